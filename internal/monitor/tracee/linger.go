package tracee

// Before Linux 6.9 a process's descriptors can be borrowed only through its
// leader. So one that exits before its other threads is kept, stopped on the
// way into its exit, until they have gone.

import "ixlab/internal/kernel"

func (tr *Tracer) siblings(t *Task) (others []*Task) {
	for u := range t.group.tasks {
		if u != t {
			others = append(others, u)
		}
	}
	return others
}

func (tr *Tracer) hasSiblings(t *Task) bool { return len(t.group.tasks) > 1 }

// Linger reports whether t's exit must wait. If so, t is to be told to start the call again.
func (tr *Tracer) Linger(t *Task) bool {
	if kernel.HasThreadPidfds() || t.ID() != t.leader || !tr.hasSiblings(t) {
		return false
	}
	if !t.Lingers && t.ClearTID != 0 { // whoever joins it sees this on being woken
		_ = t.Memory().Write(t.ClearTID, make([]byte, 4)) // the kernel ignores a bad address too
		tr.Halt(tr.siblings(t))
	}
	t.Lingers, t.ClearTID = true, 0
	_ = t.Interrupt() // fails only if it has been killed
	return true
}

// Keep reports whether t, which is stopped, is a lingering leader that is to stay so.
func (tr *Tracer) Keep(t *Task) bool {
	t.kept = t.Lingers && tr.hasSiblings(t)
	return t.kept
}

// Release lets a leader that was kept go on: to its exit, or to join a stop of its process.
func (tr *Tracer) Release(leader *Task) {
	if leader.kept {
		leader.kept = false
		leader.GoOn(0, true)
	}
}
