package witness

// Finding the flows that have ended, so that what is read later is not taken to pass through them.

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/record"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

const (
	regular   = unix.S_IFREG
	directory = unix.S_IFDIR

	// searchBudget is how many flows one new flow may have looked at.
	searchBudget = 32
	// mostFlows is how many a process may have before the files that it has read are forgotten.
	mostFlows = 1 << 16
)

// A search follows standing flows from where new data is about to be, and ends those that are closed.
type search struct {
	*Witness
	level  label.Label // of the process whose act caused the search
	budget int
}

func (s *search) outputsOf(q *process) {
	for i := len(q.outputs) - 1; i >= 0 && s.budget > 0; i-- {
		if i >= len(q.outputs) { // the search has come round to q, and ended some
			continue
		}
		if f := q.outputs[i]; s.stands(f) {
			s.readersOf(f.node.ID)
		}
	}
}

func (s *search) readersOf(id string) {
	readers := s.readers[id]
	for _, f := range slices.Clone(readers[max(0, len(readers)-s.budget):]) {
		if s.stands(f) {
			s.outputsOf(f.process)
		}
	}
}

// stands reports whether the search is to go on through f. It ends f if that is closed.
func (s *search) stands(f *flow) bool {
	if f.ended || f.round == s.round || s.budget == 0 {
		return false
	}
	f.round = s.round
	s.budget--
	if s.open(f) {
		return true
	}
	q := f.process
	from, to := f.node, s.ledger.ProcessNode(q.Process)
	if f.direction == writes {
		from, to = to, from
	}
	r := s.recordOf(q.Process, record.CallFlowEnd, &from, to, "")
	r.Subject = r.Subject.Join(s.level) // the moment tells of the other process
	s.batch = append(s.batch, r)
	s.forget(f)
	return false
}

// open reports whether data can still pass through f.
func (w *Witness) open(f *flow) bool {
	q := f.process
	if f.key == w.mapping {
		return true
	}
	// A thread can go on waiting in a call on a stream that another has closed.
	if f.inode == 0 && !f.mapped && len(q.Threads) > 1 && f.direction == reads {
		return true
	}
	for _, d := range f.through {
		held := false
		w.world.HoldersOf(d, func(p *object.Process, fd int, _ *object.Entry) bool {
			held = slices.Contains(q.Space.Processes, p) && w.family.StillOpen(p, fd)
			return !held
		})
		if held {
			return true
		}
	}
	mp, mapped := q.Space.Mappings[f.key]
	if !mapped || f.direction == writes && !f.mapped {
		return false
	}
	return shown(q.Process, &mp)
}

// shown reports whether p may still have a mapping. It halts nobody, so it trusts p not to move that meanwhile.
func shown(p *object.Process, mp *object.Mapping) bool {
	t := p.LiveThread()
	if t == nil || slices.ContainsFunc(p.Threads, func(t *object.Thread) bool { return t.Flight.Maps }) {
		return true
	}
	regions, err := kernel.ReadMaps(t.ID())
	return err != nil || slices.ContainsFunc(regions, mp.ShownAs)
}

// listed reports whether q's table has d. It makes no system call.
func (w *Witness) listed(q *process, d *object.Description) (held bool) {
	w.world.HoldersOf(d, func(p *object.Process, _ int, _ *object.Entry) bool {
		held = slices.Contains(q.Space.Processes, p)
		return !held
	})
	return held
}

func (w *Witness) forget(f *flow) {
	q, id := f.process, f.node.ID
	f.ended = true
	delete(q.flows, flowKey{id, f.direction})
	isIt := func(other *flow) bool { return other == f }
	if f.direction == writes {
		q.outputs = slices.DeleteFunc(q.outputs, isIt)
	} else if w.readers[id] = slices.DeleteFunc(w.readers[id], isIt); len(w.readers[id]) == 0 {
		delete(w.readers, id)
	}
}

// prune bounds what is kept about a process that runs for long. A use that is forgotten is
// found again by its object's ID, and a flow that is forgotten stands until the process ends.
func (w *Witness) prune(q *process) {
	if len(q.uses) <= q.pruneAt {
		return
	}
	maps.DeleteFunc(q.uses, func(u use, f *flow) bool {
		if u.through == nil {
			return f.ended
		}
		return f.ended || u.object != u.through.In && u.object != u.through.Out || !w.listed(q, u.through)
	})
	q.pruneAt = 2*len(q.uses) + 256
	if len(q.flows) > mostFlows {
		for _, f := range q.flows {
			if f.direction == reads {
				w.forget(f)
			}
		}
	}
}

// Ended follows the end of p, or an exec in which it drops its label and so keeps no data.
func (w *Witness) Ended(p *object.Process) {
	if w == nil || w.processes[p] == nil {
		return
	}
	q := w.processes[p]
	q.outputs = nil
	for _, f := range q.flows {
		w.forget(f)
	}
	delete(w.processes, p)
	_ = w.write(p, w.recordOf(p, record.CallFlowEnd, nil, w.ledger.ProcessNode(p), "")) // else they seem to stand
}
