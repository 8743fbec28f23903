// Package policy decides explicit changes of a file's label, in the same way
// inside and outside a session. It gathers the facts, asks pkg/check, and
// changes nothing: the caller holds the lock and stores the answer.
package policy

import (
	"errors"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Actor is the process that asks for the change.
type Actor struct {
	Process check.Process
	Session string // "" outside a session
	PID     int
	Program string
	Reason  string // for lowering a label, if it gives one
}

// Decide returns the entry that f is to have when a asks for want. It runs
// check.Setflab and, if the config table says so, the Trusted Extensions
// policy. A refusal is a *check.Refusal; any other error is a fact that could
// not be found out.
func Decide(d *state.Dir, a Actor, f *state.File, now state.Info, want label.Full) (state.Entry, error) {
	return decide(d, a, f, now, want)
}

// DecideDowngrade is Decide for a change that may lower the label. IX allows
// that only by way of NO, so it judges both steps, and then the policy on the
// real old and new labels. It returns the final entry. The caller may store
// that at once, or NO first: a crash between the two leaves NO, never less.
func DecideDowngrade(d *state.Dir, a Actor, f *state.File, now state.Info, want label.Full) (state.Entry, error) {
	if !now.Label.IsLattice() || !check.Lowers(now.Label, want.Label) {
		return decide(d, a, f, now, want)
	}
	no := checked(a, f, now).Full
	no.Label = label.No
	next, err := decide(d, a, f, now, no, want)
	if r, ok := errors.AsType[*check.Refusal](err); ok && r.Rule == check.RuleNo && r.Priv == label.Extern {
		// The NO that was refused is the step between, which the file never had.
		r.Reason = "lowering a label needs privilege extern (license x)"
	}
	return next, err
}

func decide(d *state.Dir, a Actor, f *state.File, now state.Info, steps ...label.Full) (state.Entry, error) {
	file := checked(a, f, now)
	if now.FloorFrom != "" {
		if err := check.KeepFloor(now.Floor, steps[len(steps)-1].Label, now.FloorFrom, d.Names()); err != nil {
			return now.Entry, err
		}
	}
	for _, want := range steps {
		full, err := check.Setflab(&a.Process, &file, want)
		if err != nil {
			return now.Entry, err
		}
		file.Full = full
	}
	if err := CheckReason(d, a.Reason, now.Label, file.Label); err != nil {
		return now.Entry, err
	}
	if err := keepZone(d, a, f, now.Label, file.Label); err != nil {
		return now.Entry, err
	}
	if d.Config().TrustedExtensions && file.Label != now.Label {
		r := check.Relabelling{Old: now.Label, New: file.Label, Ceiling: now.Ceiling}
		if err := policy(d, a, f, r, func() (label.Label, error) { return directoryLabel(d, f) }); err != nil {
			return now.Entry, err
		}
	}
	next := now.Entry
	next.Full = file.Full
	return next, nil
}

// checked lets the administrator, who works outside any session, label an
// audit repository. The state directory stays sealed.
func checked(a Actor, f *state.File, now state.Info) check.File {
	if a.Session == "" {
		now.Repository = false
	}
	return now.Checked(f)
}
