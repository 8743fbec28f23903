// Package setlabel carries out setlab: it works out each file's new label, and
// applies it through the monitor or, outside a session, through package outside.
package setlabel

import (
	"errors"

	"ixlab/internal/files/outside"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// Op is a way to combine an Edit with what a file has.
type Op uint8

// The operations.
const (
	Set        Op = iota // take the label, fixity and privileges
	Add                  // join the labels and privileges; take the fixity unless it is loose
	Subtract             // remove bits and privileges, and the fixity if it is the same
	Privileges           // take the privileges only
	Value                // take the label; take the fixity unless it is loose
	Restore              // as Set, with the modes
	Modes                // take the modes only
)

// vettingLock makes a file trusted, and so unchangeable, without giving it any
// power: a file's own license for Log never counts.
const vettingLock = label.Log

// ErrVetting is the result of the first attempt to give a file capabilities.
var ErrVetting = errors.New("locked for vetting, with no capabilities yet; examine it, then run setlab again")

// Edit is a change to make to a file.
type Edit struct {
	Op    Op
	Label label.Full
	// From, if not nil, supplies Label.Label from the file at that path.
	From func(path string) (label.Label, error)
	Mode ix.Mode
}

// needsOld reports whether the outcome depends on the file's present label. In
// a session, reading that raises setlab, and so limits what it can set next.
func (e *Edit) needsOld() bool {
	return e.Op != Modes && (e.Op != Set || e.Label.Caps != 0)
}

// next returns the label that a file labelled old should have.
func (e *Edit) next(old label.Full) (l label.Full, vetting bool) {
	l, arg := old, e.Label
	switch e.Op {
	case Set, Restore:
		l = label.Full{Label: arg.Label, Fix: arg.Fix, Caps: arg.Caps, Lics: arg.Lics}
	case Add:
		l.Label, l.Caps, l.Lics = old.Label.Join(arg.Label), old.Caps|arg.Caps, old.Lics|arg.Lics
	case Subtract:
		l.Label, l.Caps, l.Lics = old.Label.Minus(arg.Label), old.Caps&^arg.Caps, old.Lics&^arg.Lics
		if arg.Fix == old.Fix {
			l.Fix = label.Loose
		}
	case Privileges:
		l.Caps, l.Lics = arg.Caps, arg.Lics
	case Value:
		l.Label = arg.Label
	case Modes:
	}
	if (e.Op == Add || e.Op == Value) && arg.Fix != label.Loose {
		l.Fix = arg.Fix
	}
	if l.Caps != 0 && !old.Trusted() && e.Op != Restore {
		old.Lics = vettingLock
		return old, true
	}
	return l, false
}

// given returns the privileges of l that e asked for.
func (e *Edit) given(l label.Full) label.Priv { return l.Caps&e.Label.Caps | l.Lics&e.Label.Lics }

// plan returns what to ask for. With settled, a file that is already as it
// should be is left out, which makes a second run over a tree quick and quiet.
func (e *Edit) plan(old *ix.FileInfo, downgrade, settled bool) (want outside.Want, vetting bool, err error) {
	if old.Problem != nil && e.Op != Set && e.Op != Restore && e.Op != Value {
		return want, false, old.Problem // there is nothing sound to add to
	}
	if e.Op == Subtract && old.Label == label.No && e.Label.Label != label.Bottom {
		return want, false, errors.New("it is labelled NO, which has no bits to subtract; give it a label with --downgrade")
	}
	if m := e.Mode.Append; m != nil && (!settled || *m != old.Append) {
		want.Append = m
	}
	if m := e.Mode.Blind; m != nil && (!settled || *m != old.Blind) {
		want.Blind = m
	}
	if m := e.Mode.Transmute; m != nil && (!settled || *m != old.Transmute) {
		want.Transmute = m
	}
	l, vetting := e.next(old.Full)
	if e.Op != Modes && (l != old.Full || !settled && l.Label != label.No) {
		want.Label, want.Downgrade = &l, downgrade && check.Lowers(old.Label, l.Label)
	}
	return want, vetting, nil
}
