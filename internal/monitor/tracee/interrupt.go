package tracee

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A Blocker is a thread's last approved call, with what it may be waiting for.
type Blocker struct {
	Number int
	Args   [6]uint64
	Polls  [2]unix.PollFd // the thread's own descriptors
	Always bool           // it can wait for something that cannot be polled
}

// MendInterruption undoes what supervision itself would do to a call. sig is
// the signal that t is about to be given, or 0.
func (tr *Tracer) MendInterruption(t *Task, sig unix.Signal) {
	regs, err := t.Registers()
	if err != nil {
		return
	}
	before := regs
	t.halted = false
	marking := tr.filter.Marking(regs.Call())
	markable := marking != nil
	if args := regs.Args(); markable && (t.Last.Number != regs.Call() || [5]uint64(t.Last.Args[:]) != [5]uint64(args[:])) { // unseen so far
		t.Last = Blocker{Number: regs.Call(), Args: args, Polls: [2]unix.PollFd{{Fd: int32(args[0]), Events: marking.Waits}}}
	} else if markable {
		t.Last.Args = args
	}
	if r := t.resumed; r != nil && r.short != nil { // stopped again before the rest was tried
		regs, t.resumed = *r.short, nil
	}
	switch args := regs.Args(); regs.Interruption() {
	case kernel.RestartSys:
		// A signal also breaks off a call that only waits for the monitor.
		if sig != 0 && (markable || tr.filter.Traps(regs.Call(), &args)) && !tr.wasBlocked(t, regs.Call(), &args, sig) {
			regs.SetInterruption(kernel.RestartAlways)
		}
	case unix.EINTR:
		tr.resumeSleep(t, &regs)
	case 0:
		tr.resumeTransfer(t, &regs, sig)
	}
	if regs != before {
		_ = t.SetRegisters(&regs) // fails only if t has been killed
	}
}

// wasBlocked reports whether the call would be waiting without the monitor.
// One that only looks like the last, but has to wait too, counts as well.
func (tr *Tracer) wasBlocked(t *Task, number int, args *[6]uint64, sig unix.Signal) bool {
	b := &t.Last
	if b.Number != number || b.Args != *args {
		return false
	}
	if b.Always || sig == unix.SIGTTIN || sig == unix.SIGTTOU {
		return true
	}
	for _, poll := range b.Polls {
		if poll.Events == 0 {
			break
		}
		if fd, err := tr.Borrow(t, int(poll.Fd)); err == nil && kernel.Blocking(fd) && !kernel.Ready(fd, poll.Events) {
			return true
		}
	}
	return false
}
