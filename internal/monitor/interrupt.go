package monitor

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A blocker is a thread's last approved call, with what it may be waiting for.
type blocker struct {
	number int
	args   [6]uint64
	polls  [2]unix.PollFd // the thread's own descriptors
	always bool           // it can wait for something that cannot be polled
}

// mayWait notes that the call blocks until fd has events.
func (c *call) mayWait(fd int, events int16) {
	slot := &c.blocker.polls[0]
	if slot.Events != 0 {
		slot = &c.blocker.polls[1]
	}
	*slot = unix.PollFd{Fd: int32(fd), Events: events}
}

// mendInterruption undoes what supervision itself would do to a call. sig is
// the signal that t is about to be given, or 0.
func (m *monitor) mendInterruption(t *thread, sig unix.Signal) {
	regs, err := t.Registers()
	if err != nil {
		return
	}
	before := regs
	if r := t.resumed; r != nil && r.short != nil { // stopped again before the rest was tried
		regs, t.resumed = *r.short, nil
	}
	switch args := regs.Args(); regs.Interruption() {
	case kernel.RestartSys:
		// A signal also breaks off a call that only waits for the monitor.
		if sig != 0 && m.traps(regs.Call(), &args) && !m.wasBlocked(t, regs.Call(), &args, sig) {
			regs.SetInterruption(kernel.RestartAlways)
		}
	case unix.EINTR:
		m.resumeSleep(t, &regs)
	case 0:
		m.resumeTransfer(t, &regs, sig)
	}
	if regs != before {
		_ = t.SetRegisters(&regs) // fails only if t has been killed
	}
}

// wasBlocked reports whether the call would be waiting without the monitor.
// One that only looks like the last, but has to wait too, counts as well.
func (m *monitor) wasBlocked(t *thread, number int, args *[6]uint64, sig unix.Signal) bool {
	b := &t.last
	if b.number != number || b.args != *args {
		return false
	}
	if b.always || sig == unix.SIGTTIN || sig == unix.SIGTTOU {
		return true
	}
	for _, poll := range b.polls {
		if poll.Events == 0 {
			break
		}
		if fd, err := m.borrow(t, int(poll.Fd)); err == nil && kernel.Blocking(fd) && !kernel.Ready(fd, poll.Events) {
			return true
		}
	}
	return false
}
