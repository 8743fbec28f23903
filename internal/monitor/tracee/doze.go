package tracee

// A call that the monitor has received cannot be woken by a signal, so one that is kept
// waiting has to be looked at again and again. A thread that will wait long dozes instead:
// its call is started again, and changed as it enters into a ppoll of nothing. When a
// signal or the monitor ends that, it is changed back into the first call, broken off.
// The kernel then does as it would have: runs a handler, and fails or restarts the call.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

type doze struct {
	entered *kernel.Registers // as the thread entered its own call; nil until it has
	ended   func()
}

// Doze precedes failing t's call with kernel.RestartSys. Unless Rouse comes first,
// ended is called when a signal, a halt or the thread's death ends the doze.
func (t *Task) Doze(ended func()) {
	t.doze = &doze{ended: ended}
	_ = t.Interrupt() // fails only if it has been killed
}

// Rouse has a thread that dozes make its call again.
func (t *Task) Rouse() {
	if t.dozing() {
		t.doze.ended = func() {}
		_ = t.Interrupt() // as above
	} else {
		t.doze = nil
	}
}

// dozing reports whether t is in the ppoll, and will stop before it runs its own code.
func (t *Task) dozing() bool { return t.doze != nil && t.doze.entered != nil }

func (t *Task) endDoze() {
	if d := t.doze; d != nil {
		t.doze = nil
		d.ended()
	}
}

// passDoze runs at each stop of a thread that is to doze, or does. It reports whether it has resumed it.
func (t *Task) passDoze(status unix.WaitStatus) bool {
	var info kernel.CallInfo
	atCall := status.StopSignal() == kernel.SyscallStop && t.CallInfo(&info) == nil
	switch {
	case t.dozing():
		t.killIf(t.BreakOff(t.doze.entered))
		_ = t.Interrupt() // so that the kernel acts on that even if another thread takes the signal
	case atCall && info.Leaving(), kernel.Event(status) == unix.PTRACE_EVENT_STOP && status.StopSignal() == unix.SIGTRAP:
		return false // on its way
	case atCall && !t.halted:
		regs, err := t.Registers()
		if err == nil {
			// With no descriptors the first argument is unused. It stays, as arm64 keeps a copy that no tracer can change.
			t.doze.entered, err = &regs, t.ReplaceCall(regs, unix.SYS_PPOLL, [6]uint64{info.Args[0]})
		}
		t.killIf(err)
		t.Resume(0, true)
		return true
	}
	t.endDoze()
	return false
}
