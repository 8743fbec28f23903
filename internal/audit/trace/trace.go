// Package trace works out from the audit log how a file came by its label.
//
// It reads the log once, newest record first, holding a list of open questions
// of the form "where did this node get these bits?". A record in which the node
// gained some of the bits answers for those, and passes the question on to its
// source. Memory depends on the size of the answer, and not of the log.
package trace

import (
	"time"

	"ixlab/internal/audit/record"
	"ixlab/pkg/label"
)

const (
	// MaxSteps and maxBytes bound a Trail, so that it fits one reply of the monitor.
	MaxSteps = 2000
	maxBytes = 1 << 20
	// maxRenames is how many of its latest renames a file's history shows.
	maxRenames = 3
)

// Trail is the history of one file's label.
type Trail struct {
	Label label.Label
	History
	// Steps holds each step once, newest first, though several may lead to it.
	Steps []Step
	// Truncated is set if the search stopped at the limit on size.
	Truncated bool
}

// History says how a node came by some part of its label.
type History struct {
	// Causes are indexes of Trail.Steps, newest first.
	Causes []int
	// Unexplained is the part that no record accounts for.
	Unexplained label.Label
	// Hidden is set if some causes are above what the asker may see.
	Hidden bool
	// FromPath says what gives the node's path a label, if that accounts for Unexplained.
	FromPath string `json:",omitempty"`
}

// Step is a record that matters, with the history of its source.
type Step struct {
	record.Entry
	History
}

// question asks where one node got some bits, on behalf of a step or, with
// asker -1, of the file itself.
type question struct {
	asker   int
	need    label.Label
	renames int
}

// Tracer builds a Trail from lines given newest first.
type Tracer struct {
	// Limit, unless nil, is the highest label that the trail may disclose.
	Limit *label.Label
	// From and Until, unless zero, bound the times of the records considered.
	From, Until time.Time

	trail   Trail
	open    map[string][]question // by node ID
	bytes   int
	decoder record.Decoder
	entry   record.Entry
}

// New begins a search for the file with that ID, which now has the label l.
func New(id string, l label.Label) *Tracer {
	return &Tracer{trail: Trail{Label: l}, open: map[string][]question{id: {{asker: -1, need: l}}}}
}

// Done reports whether older records could add nothing.
func (t *Tracer) Done() bool { return len(t.open) == 0 || t.trail.Truncated }

// Line considers the next older line, and reports whether to go on.
func (t *Tracer) Line(line []byte) bool {
	id, ok := record.ObjectID(line)
	if !ok || t.open[string(id)] == nil {
		return true
	}
	e := &t.entry
	if t.decoder.Decode(line, e) != nil || !Happened(&e.Record) ||
		e.Time.Before(t.From) || !t.Until.IsZero() && !e.Time.Before(t.Until) {
		return true
	}
	if t.bytes+len(line) > maxBytes || len(t.trail.Steps) == MaxSteps {
		t.trail.Truncated = true
	} else if t.answer(e) {
		t.bytes += len(line)
	}
	return !t.Done()
}

// Happened reports whether r tells of a label that was really given or moved.
func Happened(r *record.Record) bool {
	return r.Class&(record.Changes|record.Explicit) != 0 && r.After != nil &&
		(r.Outcome == record.Done || r.Outcome == record.Permitted)
}

// IsRename reports whether r tells of a file that moved with its label.
func IsRename(r *record.Record) bool {
	return r.Call == "rename" && r.Source == nil && r.Before != nil && r.After != nil && r.Before.Label == r.After.Label
}

// answer puts the open questions about e's object to e, and reports whether e became a step.
func (t *Tracer) answer(e *record.Entry) bool {
	before, after := label.Bottom, e.After.Label
	if e.Before != nil {
		before = e.Before.Label
	}
	lowered := e.Source == nil && before != after && !before.Leq(after) && after.IsLattice()
	visible := t.Limit == nil || e.Subject.Leq(*t.Limit) && after.Leq(*t.Limit)
	index, used, passed := len(t.trail.Steps), false, label.Bottom

	var still []question
	for _, q := range t.open[e.Object.ID] {
		h := t.history(q.asker)
		// Bits that the node lacked even after this record came later, off the record.
		had := common(q.need, after)
		h.Unexplained = h.Unexplained.Join(without(q.need, had))
		gained := without(had, common(had, before))
		public := q.need == label.Bottom
		q.need = without(had, gained)

		matters := gained != label.Bottom || lowered && (public || had != label.Bottom)
		if IsRename(&e.Record) && had != label.Bottom && q.renames < maxRenames {
			matters = true
			q.renames++
		}
		if matters && visible {
			h.Causes, used, passed = append(h.Causes, index), true, passed.Join(gained)
		} else if gained != label.Bottom {
			h.Hidden = true
		}
		if q.need != label.Bottom || public && before == after {
			still = append(still, q)
		}
	}
	if t.open[e.Object.ID] = still; still == nil {
		delete(t.open, e.Object.ID)
	}
	if !used {
		return false
	}
	step := Step{Entry: *e}
	if t.Limit != nil {
		// The number and the hash depend on the records of higher processes.
		step.Seq, step.Hash = 0, record.Hash{}
		if !before.Leq(*t.Limit) {
			step.Before = &label.Full{Label: label.No} // says only that the label came down
		}
	}
	t.trail.Steps = append(t.trail.Steps, step)
	if e.Source != nil && passed != label.Bottom {
		t.open[e.Source.ID] = append(t.open[e.Source.ID], question{asker: index, need: passed})
	}
	return true
}

func (t *Tracer) history(asker int) *History {
	if asker < 0 {
		return &t.trail.History
	}
	return &t.trail.Steps[asker].History
}

// Finish gives up on the questions that are still open, and returns the trail.
func (t *Tracer) Finish() *Trail {
	for _, questions := range t.open {
		for _, q := range questions {
			h := t.history(q.asker)
			h.Unexplained = h.Unexplained.Join(q.need)
		}
	}
	clear(t.open)
	return &t.trail
}

// common and without are Meet and Minus, with NO as one more bit that stands alone.
func common(a, b label.Label) label.Label {
	switch {
	case a.IsLattice() && b.IsLattice():
		return a.Meet(b)
	case a == b:
		return a
	}
	return label.Bottom
}

func without(a, b label.Label) label.Label {
	if a == b {
		return label.Bottom
	}
	return a.Minus(b)
}
