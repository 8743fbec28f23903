package tracee

// To step a process takes a halt of each of its threads. In one with many, most are asleep
// and stay so, and those are left watched: each will stop when its call ends, and that call
// was marked if it could be. So the next time they need not be woken.

import (
	"slices"

	"ixlab/internal/kernel"
)

// crowd is the number of threads from which watching them saves more stops than it adds.
const crowd = 16

// BeginStepping returns when each of threads will stop at its next call, and is in no untrapped one.
// It uses up the slice. It leaves behind what HaltPromptly does.
func (tr *Tracer) BeginStepping(threads []*Task) {
	crowded := len(threads) >= crowd
	threads = slices.DeleteFunc(threads, func(t *Task) bool { return t.watched })
	for _, t := range threads {
		t.watched = crowded && !t.stopped // one that has stopped may be past the moment for its mark
	}
	tr.HaltPromptly(threads)
}

// passWatch runs when a watched thread has stopped at either end of a call.
func (tr *Tracer) passWatch(t *Task) {
	var info kernel.CallInfo
	switch err := t.CallInfo(&info); {
	case err != nil || info.Leaving() && !t.halted:
		t.watched = false
	case !info.Leaving():
		t.killIf(tr.markCall(t, int(int32(info.Value)), &info.Args))
	}
}
