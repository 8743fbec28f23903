package witness

// The acts that are over at once: a look, a copy in the kernel, and what becomes of a labelled file's names.

import (
	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// Took records that p learns something of the file o, as by running it or reading an attribute.
func (w *Witness) Took(p *object.Process, o *object.Object) error {
	if !w.wanted(p) || !labelled(o.Label) || o.Kind != object.KindFile {
		return nil
	}
	q, node := w.processOf(p), w.ledger.Node(o)
	if q.flows[flowKey{node.ID, reads}] != nil {
		return nil
	}
	w.round++
	s := search{Witness: w, level: p.Label, budget: searchBudget}
	s.outputsOf(q)
	r := w.recordOf(p, record.CallFlowOnce, &node, w.ledger.ProcessNode(p), w.spell(o.Label))
	r.Subject = r.Subject.Join(o.Label)
	return w.write(p, r)
}

// SetAttribute records that p writes an extended attribute of o.
func (w *Witness) SetAttribute(p *object.Process, o *object.Object) error {
	if !w.wanted(p) || p.Label == label.Bottom || o.Disk == nil {
		return nil
	}
	return w.write(p, w.recordOf(p, record.CallFlowOnce, new(w.ledger.ProcessNode(p)), w.ledger.Node(o), record.InAttribute))
}

// Copy precedes a copy that the kernel makes for p from one open file to another, and that p does not see.
func (w *Witness) Copy(p *object.Process, from, to *object.Description) error {
	if !w.wanted(p) {
		return nil
	}
	if err := w.Write(p, to, to.Out); err != nil { // p chooses what is copied
		return err
	}
	q, pair := w.processOf(p), [2]*object.Description{from, to}
	if q.copying == pair {
		return nil
	}
	source, target := w.ledger.Node(from.In), w.ledger.Node(to.Out)
	named := w.rename(&target, to.Out)
	w.noteOverlay(p, from.In, source)
	w.round++
	s := search{Witness: w, level: p.Label.Join(from.In.Label), budget: searchBudget}
	s.readersOf(target.ID)
	r := w.recordOf(p, record.CallFlowCopy, &source, target, w.ledger.ProcessNode(p).ID)
	r.Subject = s.level
	if !named {
		w.batch = append(w.batch, r)
		r.Call, r.Source, r.Before, r.Detail = record.CallRemoved, nil, new(to.Out.Full), record.Nameless
	} else if real := w.files.KeptAt(target.Name); real != "" {
		w.batch = append(w.batch, r)
		r.Call, r.Detail = record.CallFlowOnce, record.KeptAt+real
	}
	if err := w.write(p, r); err != nil {
		return err
	}
	q.copying = pair
	return nil
}

// Copied records that the monitor has copied a file for p.
func (w *Witness) Copied(p *object.Process, from, to *object.Object) error {
	if !w.wanted(p) || !labelled(from.Label) {
		return nil
	}
	r := w.recordOf(p, record.CallFlowOnce, new(w.ledger.Node(from)), w.ledger.Node(to), "")
	r.Subject = r.Subject.Join(from.Label)
	return w.write(p, r)
}

// A Change is to a file, and is recorded once it has been made. If it cannot be recorded it is passed over,
// since answers then name more: the file keeps its sources, or is reported as lost.
type Change struct {
	witness *Witness
	process *object.Process
	record  audit.Record
}

// Removing precedes the removal of one name of o.
func (w *Witness) Removing(p *object.Process, o *object.Object) Change {
	c := w.change(p, o, record.CallRemoved)
	if c.witness != nil && o.Disk.Stat.Nlink <= 1 {
		c.record.Detail = record.Nameless
	}
	return c
}

// Linking precedes giving o another name.
func (w *Witness) Linking(p *object.Process, o *object.Object, path string) Change {
	c := w.change(p, o, record.CallLinked)
	c.record.Object.Name = path
	return c
}

// Emptying precedes the truncation of o to nothing.
func (w *Witness) Emptying(p *object.Process, o *object.Object) Change {
	return w.change(p, o, record.CallEmptied)
}

func (w *Witness) change(p *object.Process, o *object.Object, call string) Change {
	if o == nil || o.Disk == nil || o.Kind != object.KindFile || !labelled(o.Label) || !w.wanted(p) {
		return Change{}
	}
	r := w.recordOf(p, call, nil, w.ledger.Node(o), "")
	r.Before = new(o.Full)
	return Change{w, p, r}
}

// Made records the change.
func (c Change) Made() {
	w := c.witness
	if w == nil {
		return
	}
	if c.record.Call == record.CallEmptied { // it forgets its sources only if nobody has it open
		w.round++
		s := search{Witness: w, level: c.process.Label.Join(c.record.Before.Label), budget: searchBudget}
		s.readersOf(c.record.Object.ID)
		if q := w.processes[c.process]; q != nil {
			s.outputsOf(q)
		}
	}
	_ = w.write(c.process, c.record) // it has been reported
}
