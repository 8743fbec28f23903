package flow

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Relabelling is a request for setflab, or for a change of modes.
type Relabelling struct {
	Want          label.Full
	ModesOnly     bool
	Append, Blind *bool // nil leaves a mode as it is
	Transmute     *bool
	Downgrade     bool   // the label is to go by way of NO
	Reason        string // why it is to fall, if the caller says
	Detail        string // for its record
	DryRun        bool
	Copied        bool // the label is another file's, so the caller is its source
}

// ExpectLabel is R on a file on disk, and fails unless the file still has the label that the caller saw.
func (a *Act) ExpectLabel(o *object.Object, seen label.Full) error {
	if err := a.Retrieve(o); err != nil || seen == o.Disk.Info.Full {
		return err
	}
	return &explain.Refused{Errno: unix.EAGAIN, Cause: "its label was changed meanwhile"}
}

// RelabelVerdict is Verdict for a change of label, which --permissive does not let through.
func (a *Act) RelabelVerdict(err error, o *object.Object) error {
	refusal, ok := errors.AsType[*check.Refusal](err)
	if !ok {
		return err
	}
	a.Strict = true
	err = a.Verdict(err, "relabel", o)
	if r, ok := errors.AsType[*explain.Refused](err); ok && refusal.Rule == check.RuleLower && !a.P.Caps.Has(label.Extern) {
		r.Cause += a.reporter.LoweringHint()
	}
	return err
}

// RelabelFile gives a file on disk the entry next, which the site's policy has allowed, and
// returns the label that the file then has. The lock is held, and o is current. If the
// label falls, reconsider is called first, to lower what is remembered of the file's path.
func (a *Act) RelabelFile(o *object.Object, next state.Entry, change Relabelling, reconsider func(path string, l label.Label) error) (label.Full, error) {
	if err := a.labels.Storable(o); err != nil {
		return label.Full{}, a.Cannot("label", o, err)
	}
	if change.DryRun {
		return next.Full, nil
	}
	watchers := a.NewPlan()
	watchers.StirObject(o)
	if err := watchers.Commit(); err != nil {
		return label.Full{}, err
	}
	before := o.Disk.Info.Entry
	rises := !change.ModesOnly && !next.Label.Leq(before.Label) && next.Label != before.Label
	if change.ModesOnly { // like chmod, it is W as well
		if err := a.Assign(o); err != nil {
			return label.Full{}, err
		}
		next.Label = o.Label
	} else if rises {
		if err := a.Warn(o, next.Label); err != nil {
			return label.Full{}, err
		}
		pl := a.NewPlanBeside(o.Disk.ID)
		if err := pl.Follow(o, next.Label); err != nil {
			return label.Full{}, err
		}
	}
	// A lower label or a new mode raises nobody, but it can end another session's right to write without a trap.
	// So the other sessions are told of those too, and check their writers again.
	if next != before && !rises {
		if err := a.labels.Warn(o, next.Label); err != nil {
			return label.Full{}, a.Cannot("label", o, err)
		}
	}
	if err := a.recordRelabel(o, before.Full, next.Full, change); err != nil {
		return label.Full{}, err
	}
	var err error
	if !before.Label.Leq(next.Label) && before.Label != label.No {
		// A downgrade goes by way of NO, so that a crash leaves no less than that.
		hidden := before
		hidden.Label = label.No
		err = a.labels.StoreLabel(o, hidden)
	}
	if err == nil && check.Lowers(before.Label, next.Label) {
		err = reconsider(o.Disk.Path, next.Label)
	}
	if err == nil {
		err = a.labels.StoreLabel(o, next)
	}
	if err != nil {
		return label.Full{}, a.Cannot("label", o, err)
	}
	a.Relabelled(o)
	return next.Full, nil
}

// RelabelStream is setflab of a pipe, socket, terminal or device. The change
// lasts while the object is open, and holds only in this session.
func (a *Act) RelabelStream(e *object.Entry, change Relabelling) (label.Full, error) {
	o := e.In
	if change.ModesOnly || o != e.Out || o == a.world.Public || o == a.world.StrayEvents || o.Kind == object.KindFile {
		return label.Full{}, a.Forbid(rule.RelabelStream, o)
	}
	if err := a.paths.Refresh(o); err != nil {
		return label.Full{}, err
	}
	file := o.File
	if change.Downgrade && !file.Label.Leq(change.Want.Label) {
		hidden := file.Full
		hidden.Label = label.No
		hidden, refusal := check.Setflab(&a.P.Process, &file, hidden)
		if refusal != nil {
			return label.Full{}, a.RelabelVerdict(refusal, o)
		}
		file.Full = hidden
	}
	next, refusal := check.Setflab(&a.P.Process, &file, change.Want)
	if refusal != nil || change.DryRun {
		return next, a.RelabelVerdict(refusal, o)
	}
	pl := a.NewPlan()
	if err := pl.Follow(o, next.Label); err != nil {
		return label.Full{}, err
	}
	if err := a.recordRelabel(o, o.Full, next, change); err != nil {
		return label.Full{}, err
	}
	o.Full = next
	a.Relabelled(o)
	return next, nil
}

func (a *Act) recordRelabel(o *object.Object, before, after label.Full, change Relabelling) error {
	r := a.ledger.RecordOf(a.P, audit.Explicit|audit.Changes, "setflab", a.ledger.Node(o))
	r.Before, r.After, r.Detail = &before, &after, change.Detail
	if a.P.Label != label.Bottom && !after.Label.Leq(a.P.Label.Join(before.Label)) {
		a.reporter.LabelsChosen = true
	}
	if !before.Label.Leq(after.Label) && after.Label != label.No || before.Trusted() || after.Trusted() || change.Blind != nil {
		r.Class |= audit.Privilege
	}
	switch {
	case change.ModesOnly:
		r.Class, r.Call = r.Class&^audit.Changes, "setmode"
	case change.Copied && after.Label.Leq(a.P.Label):
		r.Source = new(a.ledger.ProcessNode(a.P))
	}
	return a.RecordIf(r)
}
