package tracee

// A tracee is woken by a recall, and even by a signal that it ignores. Most
// calls then start again by themselves. These are the ones that need help.

import (
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A resumption is a call that the monitor has started again. Its thread stops
// at the end of each call until that one is over.
type resumption struct {
	deadline time.Duration     // of a sleep with a time limit
	short    *kernel.Registers // of a transfer, as it fell short
}

// resumeSleep restarts a call that fails with EINTR whether or not a handler
// runs. How long it had slept is not known, so its time limit runs from now.
func (tr *Tracer) resumeSleep(t *Task, regs *kernel.Registers) {
	if tr.filter.Sleeper(regs.Call()) == "" {
		return
	}
	limit, expired := tr.timeLimit(t, regs)
	if t.resumed != nil && tr.hold.Now() >= t.resumed.deadline {
		t.resumed = nil
		regs.SetResult(expired)
		return
	}
	if t.resumed == nil && limit > 0 {
		t.resumed = &resumption{deadline: tr.hold.Now() + limit}
	}
	regs.SetInterruption(kernel.RestartQuiet)
}

// timeLimit returns how long a call may sleep, if not for ever, and what it then returns.
func (tr *Tracer) timeLimit(t *Task, regs *kernel.Registers) (limit time.Duration, expired int64) {
	args := regs.Args()
	at := func(addr uint64) time.Duration {
		var spec unix.Timespec
		_ = t.Memory().Read(addr, kernel.Bytes(&spec)) // a null address is no limit
		return time.Duration(spec.Nano())
	}
	const tryAgain = -int64(unix.EAGAIN)
	switch tr.filter.Sleeper(regs.Call()) {
	case "epoll_wait", "epoll_pwait":
		return time.Duration(int32(args[3])) * time.Millisecond, 0
	case "epoll_pwait2":
		return at(args[3]), 0
	case "rt_sigtimedwait":
		return at(args[2]), tryAgain
	case "semtimedop":
		return at(args[3]), tryAgain
	case "semop":
		return 0, 0
	}
	if fd, err := tr.Borrow(t, int(int32(args[0]))); err == nil {
		limit = SocketTimeLimit(fd, t.Last.Polls[0].Events)
	}
	return limit, tryAgain
}

// SocketTimeLimit returns how long a call may wait for events, or 0 if for ever.
func SocketTimeLimit(fd int, events int16) time.Duration {
	option := unix.SO_SNDTIMEO
	if events == unix.POLLIN {
		option = unix.SO_RCVTIMEO
	}
	limit, err := unix.GetsockoptTimeval(fd, unix.SOL_SOCKET, option)
	if err != nil {
		return 0
	}
	return time.Duration(limit.Nano())
}

// resumeTransfer goes on with a blocking write, or a receive with MSG_WAITALL,
// that came back short though no handler is to run.
func (tr *Tracer) resumeTransfer(t *Task, regs *kernel.Registers, sig unix.Signal) {
	args, moved := regs.Args(), regs.Result()
	switch call := regs.Call(); {
	case moved <= 0 || uint64(moved) >= args[2] || t.Last.Number != call || t.Last.Polls[0].Events == 0:
		return
	case call != unix.SYS_WRITE && call != unix.SYS_SENDTO && (call != unix.SYS_RECVFROM || args[3] != unix.MSG_WAITALL):
		return
	}
	if own, err := tr.Borrow(t, int(int32(args[0]))); err != nil || !kernel.Blocking(own) || !isStream(own) {
		return
	}
	if sig != 0 {
		if s, err := kernel.ReadStatus(t.ID()); err != nil || s.Caught.Has(sig) {
			return
		}
	}
	if short := *regs; regs.Advance() {
		t.resumed = &resumption{short: &short}
	}
}

// isStream reports whether a transfer on fd can be taken up where it stopped.
func isStream(fd int) bool {
	if kind, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE); err == nil {
		return kind == unix.SOCK_STREAM
	}
	var s unix.Stat_t
	return unix.Fstat(fd, &s) == nil && s.Mode&unix.S_IFMT != unix.S_IFREG
}

// leaveCall runs at the stop at the end of a call. That stop takes the place of
// a recall's, so a call that may have been broken off is given another.
func (tr *Tracer) leaveCall(t *Task, result int64) {
	halted := t.halted
	if t.halted = false; !halted && t.resumed == nil && result != -int64(unix.EINTR) {
		return
	}
	regs, err := t.Registers()
	if err != nil {
		return
	}
	cause, r := regs.Interruption(), t.resumed
	broken := cause == unix.EINTR || r != nil && r.short != nil && (regs.Result() > 0 || cause == kernel.RestartSys || cause == kernel.RestartAlways)
	if r != nil && r.short != nil {
		r.short.SetResult(r.short.Result() + max(regs.Result(), 0))
		_ = t.SetRegisters(r.short) // fails only if t has been killed
	}
	if r != nil && (r.short != nil || !broken) {
		t.resumed = nil
	}
	if broken || halted && r == nil && result > 0 && t.Last.Number == regs.Call() {
		_ = t.Interrupt() // as above
	} else if r != nil {
		t.Last = Blocker{} // it failed, and its SIGPIPE must not start it once more
	}
}
