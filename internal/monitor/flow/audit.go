package flow

import (
	"maps"
	"slices"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// logged is a record that a call has made, and need not make at its next attempt.
type logged struct {
	class audit.Mask
	node  audit.Node
}

// Audits reports whether any of the classes is recorded for the caller.
func (a *Act) Audits(classes audit.Mask) bool { return a.ledger.Audits(a.P, classes) }

// RecordIf writes a record of the caller's, if it is of a class that is wanted.
func (a *Act) RecordIf(r audit.Record) error {
	if !a.Audits(r.Class) {
		return nil
	}
	return a.ledger.Record(a.P, r)
}

// Audit records that the caller uses something, if class is wanted.
func (a *Act) Audit(class audit.Mask, node audit.Node) error {
	if !a.Audits(class) || slices.Contains(a.logged, logged{class, node}) {
		return nil
	}
	a.logged = append(a.logged, logged{class, node})
	return a.ledger.Record(a.P, a.ledger.RecordOf(a.P, class, a.Name, node))
}

// AuditSelf is audit for a call that concerns only the caller.
func (a *Act) AuditSelf(class audit.Mask) error {
	if !a.Audits(class) {
		return nil
	}
	return a.Audit(class, a.ledger.ProcessNode(a.P))
}

// AuditUse is audit for an object. One with a poison class counts as traced.
func (a *Act) AuditUse(class audit.Mask, o *object.Object) error {
	if o.Disk != nil && o.Disk.Info.Poison != 0 {
		class |= audit.Traced
	}
	if !a.Audits(class) {
		return nil
	}
	return a.Audit(class, a.ledger.Node(o))
}

// Poison gives the caller the audit mask of a file that it has named.
func (a *Act) Poison(o *object.Object) error {
	if o.Disk == nil {
		return nil
	}
	if mask := a.P.Mask | a.ledger.PoisonOf(o.Disk.Info.Poison); mask != a.P.Mask {
		a.P.Mask = mask
		a.world.Step(a.P)
	}
	if o.Disk.Info.Poison == 0 {
		return nil
	}
	if err := a.AuditUse(audit.Traced, o); err != nil || !a.Audits(audit.Names) {
		return err
	}
	return a.Audit(audit.Names, a.ledger.Node(o)) // the walk may have been too early to record it
}

// FollowAuditing runs when more may be audited than before. It steps each process whose untrapped calls
// must now be recorded, and has the flows recorded that began while none were.
func (en *Engine) FollowAuditing() {
	missed := en.Witness.TakeMissed()
	for _, p := range slices.Collect(maps.Values(en.world.Processes)) {
		if missed || en.ledger.Audits(p, audit.Descriptors) || en.ledger.AuditsLookups(p) {
			en.world.Step(p)
		}
		if missed {
			_ = en.Witness.Mappings(p) // a failure has been reported, and the mappings stand
		}
	}
}

// auditOverride records a use of nochk, given that labels alone would not do.
func (a *Act) auditOverride(o *object.Object, needed bool) error {
	if !needed || !a.P.Caps.Has(label.NoChk) {
		return nil
	}
	return a.AuditUse(audit.Privilege, o)
}

// followGlance restates the caller's last rise if it now reads the file that it
// only looked at, since a person asking why wants to know that the data followed.
func (a *Act) followGlance(o *object.Object) error {
	g := a.P.Glance
	if g == nil || g.At != o.Key() {
		return nil
	}
	a.P.Glance, a.P.Since = nil, "it read "+a.reporter.Display(o)
	r := a.ledger.RecordOf(a.P, audit.Changes, a.Name, a.ledger.ProcessNode(a.P))
	r.Before, r.After, r.Source, r.Detail = &g.Before, new(a.P.Full), new(a.ledger.Node(o)), "it rose on looking at the file"
	return a.RecordIf(r)
}

func (a *Act) recordRefusal(o *object.Object, cause string, through bool) error {
	if !a.Audits(audit.Errors) && !through {
		return nil
	}
	r := a.ledger.RecordOf(a.P, audit.Errors, a.Name, a.ledger.Node(o))
	r.Before, r.After, r.Detail, r.Outcome = new(o.Full), new(o.Full), cause, audit.Refused
	if through {
		r.Outcome = audit.Permitted
	}
	return a.ledger.Record(a.P, r)
}
