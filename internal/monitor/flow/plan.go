package flow

import (
	"slices"

	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Plan is all that must rise together: CHP and CHF, carried along the flows
// that need no system call, such as shared memory. If any of it is refused,
// nothing changes.
type Plan struct {
	act   *Act
	rises []object.Rise
	// given marks a file whose label is changed by someone else.
	given *state.ID
	// refused is set if a process that watches by F_NOTIFY cannot rise.
	refused error
}

// NewPlan returns an empty plan.
func (a *Act) NewPlan() Plan { return Plan{act: a} }

// NewPlanBeside returns one in which the label of a file is changed by someone else.
func (a *Act) NewPlanBeside(file state.ID) Plan { return Plan{act: a, given: &file} }

// RaiseProcess raises the caller to l, because of what it did to source.
func (a *Act) RaiseProcess(l label.Label, source *object.Object, how string) error {
	if l == a.P.Label {
		return nil
	}
	pl := a.NewPlan()
	if err := pl.raiseProcess(object.Rise{Process: a.P, To: l, FromObject: source, How: how}); err != nil {
		return err
	}
	return pl.Commit()
}

// RaiseObject raises o to l, because the caller writes it.
func (a *Act) RaiseObject(o *object.Object, l label.Label) error {
	if o.Outflow.Lacks(l) {
		return a.raiseOutflow(o, l)
	}
	return a.raiseHere(o, l)
}

// raiseHere is RaiseObject, as far as this session goes.
func (a *Act) raiseHere(o *object.Object, l label.Label) error {
	if l.Leq(o.Label) && !borrowed(o) {
		return nil
	}
	pl := a.NewPlan()
	if err := pl.raiseObject(o, l, a.P); err != nil {
		return err
	}
	return pl.Commit()
}

// after returns p as the plan would leave it.
func (pl *Plan) after(p *object.Process) *check.Process {
	q := p.Process
	for _, r := range pl.rises {
		if r.Process == p {
			q.Label = r.To
		}
	}
	return &q
}

func (pl *Plan) labelOf(o *object.Object) label.Label {
	l := o.Label
	for _, r := range pl.rises {
		if r.Object != nil && r.Object.Key() == o.Key() {
			l = l.Join(r.To)
		}
	}
	return l
}

func (pl *Plan) raiseProcess(r object.Rise) error {
	now := pl.after(r.Process).Label
	if r.To.Leq(now) {
		return nil
	}
	r.To = r.To.Join(now)
	pl.rises = append(pl.rises, r)
	return pl.SpreadFrom(r.Process)
}

func (pl *Plan) raiseObject(o *object.Object, l label.Label, by *object.Process) error {
	if o.Exit != nil {
		if o = o.Exit.Echo; o == nil {
			return nil
		}
	}
	now := pl.labelOf(o)
	if l.Leq(now) || !now.IsLattice() {
		if borrowed(o) {
			return pl.Pin(o)
		}
		return nil
	}
	l = l.Join(now)
	pl.rises = append(pl.rises, object.Rise{Object: o, To: l, FromProcess: by})
	return pl.spreadTo(o, l)
}

// Follow raises whatever must rise with o, which someone else is relabelling.
func (pl *Plan) Follow(o *object.Object, l label.Label) error {
	// With the rise in the plan, a mapping of this very file needs no raising.
	pl.rises = []object.Rise{{Object: o, To: l}}
	if err := pl.spreadTo(o, l); err != nil {
		return err
	}
	pl.rises = slices.DeleteFunc(pl.rises, func(r object.Rise) bool { return r.Object != nil && r.Object.Key() == o.Key() })
	return pl.Commit()
}

// Relabelled is CHF.
func (a *Act) Relabelled(o *object.Object) {
	key := o.Key()
	o.Changed = a.world.Tick()
	_ = a.Witness.Raised(o) // a failure has been reported, and the change is made
	a.world.RecallObject(a.T, key)
	a.world.RecallTrapped(a.T, func(t *object.Thread) bool { return t.TouchesObject(key) })
	a.SignalLabelChange(func(e *object.Entry) bool { return e.In.Key() == key })
}
