package family

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/tracee"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// What the tracer reports.

// Born is for tracee.Observer.
func (fam *Tree) Born(parent, child *tracee.Task, cloneFlags uint64) {
	from := fam.world.Threads[parent.ID()]
	t := &object.Thread{Task: child, Process: from.Process, FS: from.FS}
	if cloneFlags&unix.CLONE_FS == 0 {
		t.FS = from.FS.Copy()
	}
	if cloneFlags&unix.CLONE_THREAD == 0 {
		t.Process = fam.fork(from.Process, child.ID(), cloneFlags&unix.CLONE_VM != 0)
	} else if p := from.Process; p.MayHaveClosed() && len(p.Threads) == 1 { // nobody sleeps on what it has closed so far
		fam.DropClosed(from, func(fd int) bool { return p.Files[fd].In.Shared })
	}
	fam.world.AddThread(t)
}

// Execed is for tracee.Observer.
func (fam *Tree) Execed(caller, survivor *tracee.Task) {
	from := fam.world.Threads[caller.ID()]
	p := from.Process
	if p.Loading != nil {
		p.Loading.Done = true
	}
	fam.removeThreads(p)
	t := &object.Thread{Task: survivor, Process: p, FS: from.FS.Copy()}
	fam.world.AddThread(t)
	p.Awaited = nil
	p.ForgetSafeBits()
	p.Leave()
	p.Join(new(object.Space))
	fam.DropClosed(t, func(int) bool { return true })
}

// Landed is for tracee.Observer.
func (fam *Tree) Landed(t *tracee.Task) { fam.world.Threads[t.ID()].Land() }

// Died is for tracee.Observer.
func (fam *Tree) Died(t *tracee.Task) {
	if fam.cwd.task == t {
		fam.DropWorkingDirectory()
	}
	fam.world.RemoveThread(fam.world.Threads[t.ID()])
}

func (fam *Tree) removeThreads(p *object.Process) {
	for len(p.Threads) > 0 {
		fam.Died(p.Threads[0].Task)
	}
}

// Exited is for tracee.Observer.
func (fam *Tree) Exited(pid int, status unix.WaitStatus) {
	p := fam.world.Processes[pid]
	fam.ledger.RecordExit(p, status)
	fam.reporter.RepeatUnseen(p)
	fam.removeProcess(p)
	if p.Visit != nil {
		p.Visit.NoteExit(p, fam.statusFor(p.Visit.Output, p, status))
	} else if p == fam.world.Root {
		fam.rootStatus, fam.rootEnded = fam.statusFor(fam.terms.Output, p, status), max(fam.hold.Now(), 1)
	}
}

// statusFor returns p's status as a caller outside may see it, who can be sent up to output.
func (fam *Tree) statusFor(output label.Label, p *object.Process, status unix.WaitStatus) unix.WaitStatus {
	if status = cmp.Or(p.TrueStatus, status); status != 0 && rule.Censors(fam.terms) && check.Wait(output, p.Label) {
		return censoredStatus
	}
	return status
}

// Doing is for tracee.Observer.
func (fam *Tree) Doing(t *tracee.Task) tracee.Activity {
	f := &fam.world.Threads[t.ID()].Flight
	return tracee.Activity{Forks: f.Forks, Execs: f.Execs, Splices: f.Reads != nil && f.Writes != nil}
}
