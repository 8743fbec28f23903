package flow

import (
	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// Vouch reports whether a read of e would be allowed, and would raise and record
// nothing. If only its seek pointer would rise, and mayRise agrees, that rises now.
func (a *Act) Vouch(e *object.Entry, mayRise func() bool) bool {
	p, o := a.P, e.In
	if o.Proc != nil || a.world.AnyExclusive() || a.Audits(audit.Descriptors) || a.paths.Refresh(o) != nil ||
		o.Disk != nil && o.Disk.Info.Poison != 0 || p.Glance != nil && p.Glance.At == o.Key() {
		return false
	}
	if e.Under != nil {
		if l, refusal := check.RD(&p.Process, &e.Under.File); refusal != nil || l != p.Label {
			return false
		}
	}
	at := a.world.Position(e.Description)
	d := e.View(at, AtPointer)
	d.Exempt = false
	after, refusal := a.read(&d, o)
	if refusal != nil || after.Process != p.Label {
		return false
	}
	if d.Seekable && after.Seek != at.Label {
		if p.Caps|p.Lics != 0 || !mayRise() { // it could lower its label, and then read
			return false
		}
		at.Label, at.Changed, at.From = after.Seek, a.world.Tick(), p
	}
	if e.Vouched = a.world.Tick(); o.Disk != nil {
		a.world.LastVouched = e.Vouched
	}
	return true
}
