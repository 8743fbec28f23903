package flow

import (
	"maps"
	"slices"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Setplab is the specification's setplab. A nil argument leaves that part as it is.
func (a *Act) Setplab(want *label.Full, ceiling *label.Label) error {
	p := a.P
	a.Strict = true
	q, refusal := check.Setplab(&p.Process, want, ceiling)
	if err := a.Verdict(refusal, "change", object.Thing("its own label")); err != nil {
		return err
	}
	old := p.Process
	p.Process = q
	if err := a.followSetplab(&old, &q); err != nil {
		p.Process = old
		return err
	}
	if old.Label != label.Bottom && (q.Label != old.Label || q.Ceiling != old.Ceiling) {
		a.reporter.LabelsChosen = true
	}
	a.world.SetLabel(p, q.Label)
	if q.Label != old.Label {
		p.Since = "it set its own label"
	}
	a.world.RecallTrapped(a.T, func(t *object.Thread) bool { return t.Process == p || t.TouchesProcess(p) })
	return a.Witness.Mappings(p)
}

// followSetplab checks and records a change that the caller has been given on trial.
// Whatever the caller shares must follow a rise, and must still be readable after a fall.
func (a *Act) followSetplab(old, next *check.Process) error {
	lowers := !old.Label.Leq(next.Label)
	pl := a.NewPlan()
	if err := pl.SpreadFrom(a.P); err != nil {
		return err
	}
	if lowers || old.Caps.Has(label.NoChk) && !next.Caps.Has(label.NoChk) {
		if err := a.vetMappings(); err != nil {
			return err
		}
	}
	if err := pl.Commit(); err != nil {
		return err
	}
	r := a.ledger.RecordOf(a.P, audit.Explicit, "setplab", a.ledger.ProcessNode(a.P))
	r.Before, r.After, r.Detail = &old.Full, &next.Full, "ceiling "+a.reporter.Spell(next.Ceiling)
	if next.Label != old.Label {
		r.Class |= audit.Changes
	}
	if lowers || !next.Ceiling.Leq(old.Ceiling) || !old.Lics.Has(next.Lics) {
		r.Class |= audit.Privilege
	}
	return a.RecordIf(r)
}

// vetMappings refuses a label at which the caller could not have mapped what it has.
func (a *Act) vetMappings() error {
	s, fixed := a.P.Space, a.P.Process
	fixed.Fix = label.Frozen
	for _, mp := range slices.Collect(maps.Values(s.Mappings)) {
		if _, refusal := check.R(&fixed, &mp.Object.File); refusal != nil && a.family.StillMapped(s, mp.Object.Key()) {
			return a.Verdict(refusal, "keep a mapping of", mp.Object)
		}
	}
	return nil
}
