package edit

import (
	"errors"
	"fmt"

	"ixlab/internal/direct"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// prepared is a batch whose files are open. Workers get this far in parallel,
// without the lock.
type prepared struct {
	results []Result
	changes []direct.Change
	index   []int // of each change, in the batch
}

func (ed *Editor) prepare(batch []Target) *prepared {
	p := &prepared{make([]Result, len(batch)), make([]direct.Change, 0, len(batch)), make([]int, 0, len(batch))}
	for i, t := range batch {
		fd, e, r := open(t)
		if p.results[i] = r; e == nil {
			continue
		}
		f, err := state.NewFile(fd, t.Canonical())
		if err != nil {
			t.Close(fd)
			p.results[i].Err = err
			continue
		}
		c := direct.Change{File: f, Plan: func(now state.Info) (direct.Want, error) {
			// A label that is only a default would not travel with the file.
			settled := ed.Bulk && (now.Stored || now.Label == label.Bottom || e.Op != Set)
			old := infoOf(now.Entry)
			old.Problem = now.Problem
			want, vetting, err := e.plan(&old, ed.Downgrade, settled)
			if vetting {
				p.results[i].Err = ErrVetting
			}
			return want, err
		}}
		c.Prepare()
		p.changes, p.index = append(p.changes, c), append(p.index, i)
	}
	return p
}

func (ed *Editor) apply(batch []Target, p *prepared) []Result {
	defer p.close(batch)
	ed.admin.Apply(p.changes, ed.DryRun)
	for n, i := range p.index {
		c, r := &p.changes[n], &p.results[i]
		r.Before, r.After = infoOf(c.Before), infoOf(c.After)
		if c.Err != nil {
			r.Err = ed.advise(c.Err)
		}
	}
	return p.results
}

func (p *prepared) close(batch []Target) {
	for n, i := range p.index {
		batch[i].Close(p.changes[n].File.FD)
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
	return ix.FileInfo{Full: e.Full, Append: e.Append, Blind: e.Blind}
}
