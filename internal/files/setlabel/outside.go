package setlabel

import (
	"errors"
	"fmt"
	"slices"

	"ixlab/internal/files/outside"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// workspace holds one batch. It is reused, because a batch is large and short-lived.
type workspace struct {
	results []Result
	files   []state.File
	changes []outside.Change
	index   []int // of each change, in the batch
}

// outside edits a batch. It opens and closes files beside other batches, and
// changes labels in its turn.
func (ed *Editor) outside(batch []Target, turn walk.Turn) *workspace {
	w, _ := ed.workspaces.Get().(*workspace)
	if w == nil {
		w = new(workspace)
	}
	w.results = slices.Grow(w.results[:0], len(batch))[:len(batch)]
	w.files = slices.Grow(w.files[:0], len(batch))[:len(batch)]
	w.changes, w.index = w.changes[:0], w.index[:0]
	var opened walk.Opened
	defer opened.Close()
	for i, t := range batch {
		r, f := &w.results[i], &w.files[i]
		var e *Edit
		if f.FD, e, *r = ed.open(t); e == nil {
			continue
		}
		opened.Add(t.Entry, f.FD)
		if f.Path, r.Err = t.Canonical(), f.Refresh(); r.Err == nil {
			w.changes, w.index = append(w.changes, outside.Change{File: f, Plan: ed.planner(e, r), Remember: t.Named && e.Op != Modes && e.Op != Privileges}), append(w.index, i)
			w.changes[len(w.changes)-1].Prepare()
		}
	}
	turn.Take(func() {
		ed.changing.Lock()
		defer ed.changing.Unlock()
		ed.admin.Apply(w.changes, ed.DryRun)
	})
	for n, i := range w.index {
		c, r := &w.changes[n], &w.results[i]
		r.Before, r.After = infoOf(c.Before), infoOf(c.After)
		if c.Err != nil {
			r.Err = ed.advise(c.Err)
		}
	}
	return w
}

func (ed *Editor) planner(e *Edit, r *Result) func(state.Info) (outside.Want, error) {
	return func(now state.Info) (outside.Want, error) {
		// A label that is only a default would not travel with the file.
		settled := ed.Bulk && (now.Stored && !now.Borrowed || now.Label == label.Bottom || e.Op != Set)
		old := infoOf(now.Entry)
		old.Problem = now.Problem
		want, vetting, err := e.plan(&old, ed.Downgrade, settled)
		if vetting {
			r.Err = ErrVetting
		} else if l := want.Label; l != nil {
			r.Idle = e.given(*l) &^ now.Mask
		}
		return want, err
	}
}

// advise adds what to do next to a refusal.
func (ed *Editor) advise(err error) error {
	r, ok := errors.AsType[*check.Refusal](err)
	switch {
	case !ok:
	case r.Rule == check.RuleLower && !ed.Downgrade:
		return fmt.Errorf("%w; use -a to add to it, or --downgrade to lower it", err)
	case r.Rule == check.RuleNo && !ed.Downgrade:
		return fmt.Errorf("%w; use --downgrade", err)
	}
	return err
}

func infoOf(e state.Entry) ix.FileInfo {
	return ix.FileInfo{Full: e.Full, Append: e.Append, Blind: e.Blind, Transmute: e.Transmute}
}
