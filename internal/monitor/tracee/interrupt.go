package tracee

// Supervision must not change what a signal does to a call. Here a signal with a handler is
// kept from failing a call that only waits for the monitor. Other wake-ups are in resume.go.

import (
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A Blocker is a thread's last approved call, with what it may be waiting for.
type Blocker struct {
	Number int
	Args   [6]uint64
	Polls  [2]unix.PollFd // the thread's own descriptors
	Always bool           // it can wait for something that cannot be polled
	Began  time.Duration  // if it is one of the filter's sleepers

	ControlRoom uint64 // if it is recvmsg; see Task.ControlRoom

	handled bool // a signal handler has run since, so the call is over
}

// NoteCall makes b the thread's last call. It leaves out the mark, which has gone by the time that a wake-up is seen.
func (t *Task) NoteCall(b Blocker) {
	if t.marked != nil {
		b.Args[t.marked.Arg] = t.unmarked
	}
	t.Last = b
}

// A request is a system call with its arguments.
type request struct {
	number int
	args   [6]uint64
}

// MendInterruption undoes what supervision itself would do to a call. sig is the signal that t
// is about to be given, or 0. post has the tracer's thread run a function, and may be called from any other.
func (tr *Tracer) MendInterruption(t *Task, sig unix.Signal, post func(func())) {
	regs, err := t.Registers()
	if err != nil {
		return
	}
	before := regs
	t.halted = false
	switch r := t.resumed; {
	case r == nil:
	case r.phase == armed:
		regs = r.own
	case r.phase == entersHandler:
		_ = t.RestartAfterHandler(&r.own) // if its stack is gone, so is the handler's way back
		t.endResumption()
	case regs.Call() != r.call.number: // it has gone on with its own code
		t.endResumption()
	}
	sleeper := tr.filter.Sleeper(regs.Call()) != ""
	if sleeper && !t.catches(sig) {
		tr.resume(t, &regs, post)
	} else if sig != 0 {
		t.endResumption()
		t.Last.handled = t.Last.handled || sleeper
		tr.precedeCall(t, &regs, sig)
	}
	if regs != before {
		_ = t.SetRegisters(&regs) // fails only if t has been killed
	}
}

// catches reports whether t has a handler for sig.
func (t *Task) catches(sig unix.Signal) bool {
	if sig == 0 {
		return false
	}
	s, err := kernel.ReadStatus(t.ID())
	return err != nil || s.Caught.Has(sig)
}

// precedeCall has sig come before a call that it has broken off, if that would not have been
// waiting without the monitor. The call then starts again when the handler returns.
func (tr *Tracer) precedeCall(t *Task, regs *kernel.Registers, sig unix.Signal) {
	call := request{regs.Call(), regs.Args()}
	if call.number < 0 || regs.Outcome() != -int64(kernel.RestartSys) {
		return
	}
	if tr.filter.Marking(call.number) == nil && !tr.filter.Traps(call.number, &call.args) {
		return
	}
	switch {
	case tr.wouldSleep(t, call):
		regs.SetResult(-int64(unix.EINTR))
	case tr.wouldBlock(t, call, sig):
	case kernel.ShowsCalls:
		regs.Restart(call.number, call.args)
	default:
		t.resumed = &resumption{phase: entersHandler, own: *regs}
		_ = t.Interrupt() // fails only if t has been killed
	}
}

// wouldSleep reports whether call is one that does nothing but wait, and
// would have to. A handler makes those fail, even if it asks for restarts.
func (tr *Tracer) wouldSleep(t *Task, call request) bool {
	switch tr.filter.Sleeper(call.number) {
	case "epoll_wait", "epoll_pwait", "epoll_pwait2":
		if !tr.waitsFor(t, unix.PollFd{Fd: int32(call.args[0]), Events: unix.POLLIN}) {
			return false
		}
	case "rt_sigtimedwait":
	default:
		return false
	}
	return tr.timeLimit(t, call).length != 0
}

// wouldBlock reports whether call would be waiting without the monitor.
// One that only looks like the last, but has to wait too, counts as well.
func (tr *Tracer) wouldBlock(t *Task, call request, sig unix.Signal) bool {
	byTerminal := sig == unix.SIGTTIN || sig == unix.SIGTTOU
	if b := &t.Last; call == (request{b.Number, b.Args}) {
		return b.Always || byTerminal || tr.waitsFor(t, b.Polls[0]) || tr.waitsFor(t, b.Polls[1])
	}
	x, ok := transfers[call.number]
	return ok && x.events != 0 && x.waits(call) && (byTerminal || tr.waitsFor(t, unix.PollFd{Fd: int32(call.args[x.fd]), Events: x.events}))
}

// waitsFor reports whether a descriptor of t's is a blocking one that lacks the events.
func (tr *Tracer) waitsFor(t *Task, poll unix.PollFd) bool {
	if poll.Events == 0 {
		return false
	}
	fd, err := tr.Borrow(t, int(poll.Fd))
	return err == nil && kernel.Blocking(fd) && !kernel.Ready(fd, poll.Events)
}
