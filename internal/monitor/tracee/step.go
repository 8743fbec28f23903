package tracee

// A filter is permanent, but a tracer chooses anew at each stop whether a thread
// is to stop at its calls. So the filter lets some calls through unless they bear
// a mark, which a thread that is being stepped is given as it enters one.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// Mark goes in the sixth argument, which none of those calls has. A program that
// puts it there itself is only trapped.
const Mark = 0x1ab5afe

// PassCall runs at a stop at either end of a call, and reports whether it is the exit.
func (tr *Tracer) PassCall(t *Task, mark bool) (left bool) {
	var info kernel.CallInfo
	err := t.CallInfo(&info)
	switch {
	case err != nil:
	case info.Leaving():
		if t.marked {
			t.marked, err = false, t.SetLastArg(t.lastArg)
		}
		tr.leaveCall(t, info.Value)
	case mark && tr.filter.Markable(int(int32(info.Value))):
		t.marked, t.lastArg, err = true, info.Args[5], t.SetLastArg(Mark)
	}
	if err != nil && err != unix.ESRCH {
		_ = unix.Kill(t.leader, unix.SIGKILL) // a tracee, so the ID is still its own
	}
	return info.Leaving()
}
