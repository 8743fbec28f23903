package flow

import (
	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Vouch reports whether a read of e would be allowed, and would raise and record
// nothing. If only its seek pointer would rise, and there is a mayRise that agrees, that rises now.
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
	pointerRises := d.Seekable && after.Seek != at.Label
	if pointerRises && (!a.presumesRead() || mayRise == nil || !mayRise()) || !a.Witness.PresumeRead(p, e.Description) {
		return false
	}
	if pointerRises {
		a.SetPointer(at, after.Seek)
	}
	a.world.NoteVouched(e)
	return true
}

// VouchWrite is Vouch for a write, under --flows data, where there are no seek pointers.
func (a *Act) VouchWrite(e *object.Entry) bool {
	p, o := a.P, e.Out
	if o.Proc != nil || a.world.AnyExclusive() || a.Audits(audit.Descriptors) || a.paths.Refresh(o) != nil ||
		o.Append || borrowed(o) || o.Disk != nil && o.Disk.Info.Poison != 0 {
		return false
	}
	// Open files are found by what they read, so a fall in another object's label would not recall this one.
	// That cannot matter to a writer at bottom, and the two directions of a connection can only rise.
	neverTooLow := o.Disk == nil && (p.Label == label.Bottom || e.Socket != nil && !e.Socket.Datagram())
	if o.Key() != e.In.Key() && o.Exit == nil && o.Fix == label.Loose && !neverTooLow {
		return false
	}
	after, refusal := check.Write(&p.Process, &check.Descriptor{}, &o.File)
	if refusal != nil {
		return false
	}
	if after.File != o.Label && (o.Exit == nil || o.Exit.Echo != nil && !after.File.Leq(o.Exit.Echo.Label)) {
		return false
	}
	if o.Outflow.Lacks(after.File) || !a.Witness.PresumeWrite(p, e.Description) {
		return false
	}
	a.world.NoteVouched(e)
	return true
}

// BeginPointer gives the seek pointer of a file that the caller is opening the label that its first read would.
func (a *Act) BeginPointer(s *object.Pointer) {
	if s != nil && a.P.Label != label.Bottom && a.presumesRead() {
		s.Label, s.From = a.P.Label, a.P
	}
}

// presumesRead is false for a process that could lower its label and read then, or that watches its pointers.
func (a *Act) presumesRead() bool { return a.P.Caps|a.P.Lics == 0 && !a.P.KeepsSafeBits() }
