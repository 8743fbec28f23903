package setlabel

import (
	"ixlab/internal/files/outside"
	"ixlab/internal/wire"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// attempts bounds how often an edit is worked out again because another
// process changed the label between reading it and setting it.
const attempts = 5

func (ed *Editor) inSession(t Target) Result {
	fd, e, r := ed.open(t)
	if e == nil {
		return r
	}
	defer t.Close(fd)
	ed.changing.Lock()
	defer ed.changing.Unlock()
	if !e.needsOld() && !ed.Report {
		return Result{Err: ed.unseen(fd, e), Idle: idle(fd, e.given(e.Label))}
	}
	old, err := ix.Describe(fd)
	if err != nil {
		return Result{Err: err}
	}
	for range attempts {
		if r = ed.seen(fd, e, old); r.Err == nil || r.After != r.Before {
			break
		}
		if old, err = ix.Describe(fd); err != nil || old.Full == r.Before.Full {
			break
		}
	}
	return r
}

// seen edits a file whose label has been read.
func (ed *Editor) seen(fd int, e *Edit, old ix.FileInfo) Result {
	// Rules, imports and dumps never lower unless told to, whatever the license.
	want, vetting, err := e.plan(&old, ed.Downgrade || e.Op == Set, ed.Bulk)
	old.Problem = nil
	r := Result{Before: old, After: old}
	// What is wanted was worked out from the old label, and must not undo a raise since.
	setLabel := func(fd int, want outside.Want, after *ix.FileInfo) error {
		if !want.Downgrade {
			return ed.setLabel(fd, want, nil, after)
		}
		return ed.setLabel(fd, want, &old.Full, after)
	}
	steps := [...]func(int, outside.Want, *ix.FileInfo) error{ed.setModes, setLabel}
	if old.Trusted() { // its modes cannot change until its privileges are gone
		steps[0], steps[1] = steps[1], steps[0]
	}
	for _, step := range steps {
		if err == nil {
			err = step(fd, want, &r.After)
		}
	}
	if r.Err = err; err == nil && vetting {
		r.Err = ErrVetting
	} else if want.Label != nil {
		r.Idle = idle(fd, e.given(*want.Label))
	}
	return r
}

// idle returns those of the privileges that do not count where the file is.
func idle(fd int, given label.Priv) label.Priv {
	if given == 0 {
		return 0
	}
	reply, err := wire.Call(wire.Request{Op: wire.Labmount, FD: fd})
	if err != nil {
		return 0 // only a warning is lost
	}
	return given &^ reply.Mask
}

// unseen edits a file without reading its label.
func (ed *Editor) unseen(fd int, e *Edit) error {
	if e.Op == Modes {
		return ed.setModes(fd, outside.Want{Append: e.Mode.Append, Blind: e.Mode.Blind, Transmute: e.Mode.Transmute}, new(ix.FileInfo))
	}
	l, _ := e.next(label.Full{})
	want := outside.Want{Label: &l}
	if self, _, err := ix.Status(); ed.Downgrade || err == nil && self.Caps.Has(label.Extern) {
		// Only the monitor knows whether this lowers the label.
		_, err := wire.Call(wire.Request{Op: wire.Setflab, FD: fd, Label: &l, DryRun: true})
		want.Downgrade = err != nil
	}
	return ed.setLabel(fd, want, nil, new(ix.FileInfo))
}

func (ed *Editor) setLabel(fd int, want outside.Want, old *label.Full, after *ix.FileInfo) error {
	if want.Label == nil {
		return nil
	}
	reply, err := wire.Call(wire.Request{Op: wire.Setflab, FD: fd, Label: want.Label, Old: old, Downgrade: want.Downgrade, Reason: []byte(ed.Reason), DryRun: ed.DryRun})
	if err == nil {
		after.Full = reply.Label
	}
	return err
}

func (ed *Editor) setModes(fd int, want outside.Want, after *ix.FileInfo) error {
	if want.Append == nil && want.Blind == nil && want.Transmute == nil {
		return nil
	}
	if _, err := wire.Call(wire.Request{Op: wire.Setmode, FD: fd, Append: want.Append, Blind: want.Blind, Transmute: want.Transmute, DryRun: ed.DryRun}); err != nil {
		return err
	}
	if want.Append != nil {
		after.Append = *want.Append
	}
	if want.Blind != nil {
		after.Blind = *want.Blind
	}
	if want.Transmute != nil {
		after.Transmute = *want.Transmute
	}
	return nil
}
