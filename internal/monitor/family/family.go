// Package family keeps the records of processes in step with the kernel through fork,
// exec and exit, reads what they have mapped, and hides a higher child's status.
package family

import (
	"maps"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/witness"
	"ixlab/pkg/label"
)

// A Tree keeps the world's processes in step with the kernel's.
type Tree struct {
	terms    object.Terms
	hold     *hold.Event
	tracer   *tracee.Tracer
	world    *object.World
	ledger   *ledger.Book
	reporter *explain.Reporter

	Witness   *witness.Witness
	Subreaper bool // a process has asked to inherit orphans

	ended   map[int]*object.Process // recently; they may be zombies
	sweepAt int

	rootStatus unix.WaitStatus
	rootEnded  time.Duration // when, or 0

	cwd workingDir // of the thread that last needed one
}

// New returns a tree that observes tr.
func New(h *hold.Event, tr *tracee.Tracer, wo *object.World, b *ledger.Book, rep *explain.Reporter) *Tree {
	fam := &Tree{terms: wo.Terms, hold: h, tracer: tr, world: wo, ledger: b, reporter: rep, ended: map[int]*object.Process{}}
	tr.Observe(fam)
	return fam
}

// FirstEnded returns when and how the first process ended. The time is 0 until it has.
func (fam *Tree) FirstEnded() (time.Duration, unix.WaitStatus) { return fam.rootEnded, fam.rootStatus }

// Knew reports whether pid is, or lately was, a process of the session.
func (fam *Tree) Knew(pid int) bool { return fam.world.Processes[pid] != nil || fam.ended[pid] != nil }

// RefreshCredentials reads t's credentials if a call may have changed them.
func (fam *Tree) RefreshCredentials(t *object.Thread) error {
	err := fam.tracer.RefreshCredentials(t.Task)
	t.Process.UID = t.Creds.User.FS
	return err
}

func (fam *Tree) removeProcess(p *object.Process) {
	fam.removeThreads(p)
	fam.Witness.Ended(p)
	p.End()
	delete(fam.world.Processes, p.PID)
	p.Leave()
	fam.world.DropTable(p)
	p.Censored = nil
	fam.ended[p.PID] = p
	if len(fam.ended) > fam.sweepAt {
		maps.DeleteFunc(fam.ended, func(pid int, _ *object.Process) bool { return !Exists(pid) })
		fam.sweepAt = 2*len(fam.ended) + 256
	}
}

// Exists reports whether the machine has a process, even a dead one, with that ID.
func Exists(pid int) bool { return unix.Kill(pid, 0) != unix.ESRCH }

// Member returns the session's process that has, or as a zombie had, a thread.
func (fam *Tree) Member(tid int) *object.Process {
	if t := fam.world.Threads[tid]; t != nil {
		return t.Process
	}
	if p := fam.ended[tid]; p != nil {
		if s, err := kernel.ReadStatus(tid); err == nil && s.Dead() && s.NoNewPrivs && s.Tracer == 0 {
			return p
		}
	}
	return nil
}

// fork returns a copy of p for its new child.
func (fam *Tree) fork(p *object.Process, pid int, sharesMemory bool) *object.Process {
	q := p.Child(pid, sharesMemory)
	fam.world.NoteFork(p, q)
	fam.world.AddProcess(q)
	delete(fam.ended, pid)

	class := audit.Processes
	if q.Label != label.Bottom {
		class |= audit.Changes
	}
	if fam.ledger.Audits(q, class) {
		r := fam.ledger.RecordOf(q, class, "fork", fam.ledger.ProcessNode(q))
		r.Source, r.Before, r.After = new(fam.ledger.ProcessNode(p)), new(label.Full), new(q.Full)
		if fam.ledger.Record(q, r) != nil || fam.Witness.Mappings(q) != nil {
			q.Kill()
		}
	}
	return q
}
