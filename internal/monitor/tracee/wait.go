package tracee

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A stop is a thread that ptrace has stopped, and that the monitor has yet to resume.
type stop struct {
	t      *Task
	status unix.WaitStatus
}

// Collect takes in every stop and death that the kernel has to report.
func (tr *Tracer) Collect() {
	for tr.collectOne(false) {
	}
}

// collectOne brings the records of who exists up to date at once, because it
// also runs in the middle of a call. Stopped threads stay so until eachStop.
func (tr *Tracer) collectOne(block bool) bool {
	tid, status, err := kernel.Wait(block)
	if tid <= 0 || err != nil {
		return false
	}
	t := tr.tasks[tid]
	switch {
	case t == nil && status.Stopped():
		tr.unborn[tid] = status
	case t == nil:
		delete(tr.unborn, tid)
	case status.Stopped():
		tr.noteStop(t, status)
	case tid == t.leader: // a leader's death is reported last
		tr.removeProcess(t)
		tr.observer.Exited(tid, status)
	default:
		tr.remove(t)
		tr.observer.Died(t)
		if leader := tr.tasks[t.leader]; leader != nil && leader.Lingers && !tr.hasSiblings(leader) {
			tr.Release(leader)
		}
	}
	if tr.lostBirth && len(tr.unborn) > 0 {
		tr.killOrphansOfFork()
	}
	return true
}

func (tr *Tracer) noteStop(t *Task, status unix.WaitStatus) {
	if t.doze != nil && t.passDoze(status) {
		return
	}
	if t.watched && status.StopSignal() == kernel.SyscallStop {
		tr.passWatch(t)
	}
	t.vforked, t.straggles = 0, false
	switch kernel.Event(status) {
	case unix.PTRACE_EVENT_SECCOMP: // it is past the moment for its mark
		t.watched = false
	case unix.PTRACE_EVENT_FORK, unix.PTRACE_EVENT_VFORK, unix.PTRACE_EVENT_CLONE:
		tr.noteBirth(t, kernel.Event(status) == unix.PTRACE_EVENT_VFORK)
	case unix.PTRACE_EVENT_EXEC:
		t = tr.noteExec(t)
	}
	tr.observer.Landed(t)
	t.stopped = true
	tr.stops = append(tr.stops, stop{t, status})
}

func (tr *Tracer) noteBirth(parent *Task, vfork bool) {
	tid, err := parent.EventMessage()
	regs, err2 := parent.Registers()
	if err != nil || err2 != nil {
		tr.lostBirth = true
		return
	}
	flags := kernel.CloneFlags(regs.Call(), regs.Args()[0])
	t := &Task{Tracee: kernel.Tracee(tid), leader: tid, Creds: parent.Creds, credsChanged: parent.credsChanged, credsStale: parent.credsStale}
	if flags&unix.CLONE_THREAD != 0 {
		t.leader, t.group = parent.leader, parent.group
	} else if flags&unix.CLONE_CHILD_CLEARTID != 0 {
		t.ClearTID = regs.Args()[kernel.CloneChildTID]
	}
	status, reported := tr.unborn[tid]
	delete(tr.unborn, tid)
	if !reported && !kernel.Unreaped(tid) { // killed at birth
		return
	}
	tr.add(t)
	tr.paceBirth(parent, t)
	tr.observer.Born(parent, t, flags)
	if vfork {
		parent.vforked, t.group.awaitedBy = t.leader, parent
	}
	if reported {
		tr.noteStop(t, status)
	}
}

// noteExec returns the one task that an exec leaves, which has taken the leader's ID.
func (tr *Tracer) noteExec(leader *Task) *Task {
	t := leader
	if former, err := leader.EventMessage(); err == nil && tr.tasks[former] != nil {
		t = tr.tasks[former]
	}
	survivor := &Task{Tracee: leader.Tracee, leader: leader.leader, Creds: t.Creds, credsChanged: t.credsChanged, credsStale: t.credsChanged}
	tr.removeProcess(leader)
	tr.add(survivor)
	tr.paceExec(t, survivor)
	tr.observer.Execed(t, survivor)
	return survivor
}

// killOrphansOfFork kills children whose parent was killed before it could
// report them, so that nothing can be known of them.
func (tr *Tracer) killOrphansOfFork() {
	for _, t := range tr.tasks {
		if tr.observer.Doing(t).Forks {
			return
		}
	}
	for tid := range tr.unborn {
		if s, err := kernel.ReadStatus(tid); err == nil && s.Process == tid {
			_ = unix.Kill(tid, unix.SIGKILL) // a tracee, so the ID is still its own
		}
	}
}

// HasStops reports whether any task waits to be resumed.
func (tr *Tracer) HasStops() bool { return len(tr.stops) > 0 }

// EachStop has handle resume each stopped task. One for which it reports false is kept for the next time.
func (tr *Tracer) EachStop(handle func(t *Task, status unix.WaitStatus) (resumed bool)) {
	var kept []stop
	for len(tr.stops) > 0 {
		s := tr.stops[0]
		tr.stops = slices.Delete(tr.stops, 0, 1)
		if !s.t.Dead && !handle(s.t, s.status) {
			kept = append(kept, s)
		}
		tr.hold.Finish()
	}
	tr.stops = append(tr.stops, kept...)
}

// GoOn resumes a stopped task with sig, or none if that is 0. With stepCalls it stops again around each call.
func (t *Task) GoOn(sig unix.Signal, stepCalls bool) {
	t.stopped = false
	t.Resume(sig, stepCalls || t.watched || t.doze != nil || t.resumed != nil || t.marked != nil || t.diverted != nil)
}

// StayStopped leaves a task to job control.
func (t *Task) StayStopped() {
	t.stopped = false
	t.Listen()
}
