package flow

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Exclusive is P.
func (a *Act) Exclusive(d *object.Description) error {
	if !a.world.AnyExclusive() {
		return nil
	}
	return a.Verdict(check.P(a.world.PexOf(a.P, d)), "use", d.In)
}

// How a call uses a descriptor's seek pointer.
const (
	AtPointer = true
	AtOffset  = false
)

// ReadThrough is P and READ, for a call that the kernel is to run.
func (a *Act) ReadThrough(e *object.Entry, seeks bool) error {
	if err := a.Use(e, false); err != nil {
		return err
	}
	at := a.world.Position(e.Description)
	if !a.world.Settled(a.P, e, false) {
		if err := a.checkRead(e, at, seeks || e.Pointer == nil); err != nil {
			return err
		}
	}
	f := &a.T.Flight
	f.Reads, f.Pointers[0], f.Sockets[0] = e.In, at, e.Socket
	return a.Witness.Read(a.P, e.Description)
}

func (a *Act) checkRead(e *object.Entry, at *object.Pointer, seeks bool) error {
	if e.Under != nil {
		if err := a.Visit(e.Under); err != nil {
			return err
		}
	}
	o, d := e.In, e.View(at, seeks)
	after, refusal := a.read(&d, o)
	if err := a.Verdict(refusal, "read", o); err != nil {
		return err
	}
	if err := a.auditOverride(o, !o.Label.Leq(after.Process)); err != nil {
		return err
	}
	if err := a.RaiseProcess(after.Process, at.Cause(a.P, o), "read"); err != nil {
		return err
	}
	if err := a.followGlance(o); err != nil {
		return err
	}
	if d.Seekable {
		a.SetPointer(at, after.Seek)
	}
	if refusal == nil && seeks {
		e.SafeRead = a.world.Tick()
	}
	return nil
}

// read is READ. Under --flows data no directory is blind.
func (a *Act) read(d *check.Descriptor, o *object.Object) (check.Labels, error) {
	file := o.File
	file.Blind = file.Blind && !a.terms.DataOnly
	return check.Read(&a.P.Process, d, &file)
}

// MeasureThrough is R and RS, for a call that tells how much there is to read or to
// be sent. Either end of a stream can ask.
func (a *Act) MeasureThrough(e *object.Entry) error {
	at := a.world.Position(e.Description)
	f := &a.T.Flight
	f.Reads, f.Pointers[0], f.Sockets[0] = e.In, at, e.Socket
	if err := cmp.Or(a.AuditUse(audit.Inodes, e.In), a.Retrieve(e.In)); err != nil {
		return err
	}
	if err := a.readPointer(e, at); err != nil || e.Socket == nil || e.Socket.Peer == nil || a.terms.DataOnly {
		return err
	}
	f.Pointers[1] = &e.Socket.Peer.Taken
	if e.Out.Exit == nil && e.Out != e.In { // a datagram lies in its receiver's queue
		if err := a.Retrieve(e.Out); err != nil {
			return err
		}
	}
	return a.readPointer(e, f.Pointers[1])
}

// readPointer is RS.
func (a *Act) readPointer(e *object.Entry, at *object.Pointer) error {
	d := e.View(at, AtPointer)
	l, refusal := check.RS(&a.P.Process, &d)
	if err := a.Verdict(refusal, "read the seek pointer of", e.In); err != nil {
		return err
	}
	return a.RaiseProcess(l, at.Cause(a.P, e.In), "looked at")
}

// WriteThrough is P and WRITE. It leaves SIGPIPE to its caller.
func (a *Act) WriteThrough(e *object.Entry, seeks bool) error {
	if err := a.Use(e, true); err != nil {
		return err
	}
	if !a.world.Settled(a.P, e, true) {
		if err := a.CheckWrite(e, e.Out, seeks); err != nil {
			return err
		}
		if !a.terms.Permissive && !e.Out.Append && e.Out.Proc == nil && (seeks || e.Pointer == nil) {
			e.SafeWrite = a.world.Tick()
		}
	}
	f := &a.T.Flight
	f.Writes, f.Pointers[1], f.Sockets[1] = e.Out, e.Pointer, e.Socket
	return a.Witness.Write(a.P, e.Description, e.Out)
}

// CheckWrite is WRITE of o through e, which for a datagram may lead elsewhere.
func (a *Act) CheckWrite(e *object.Entry, o *object.Object, seeks bool) error {
	d := e.View(e.Pointer, seeks)
	after, refusal := check.Write(&a.P.Process, &d, &o.File)
	if refusal == nil && o.Proc != nil {
		refusal = writableProc(a.P, o.Proc)
	}
	if err := a.Verdict(refusal, "write to", o); err != nil {
		return err
	}
	if err := a.auditOverride(o, !a.P.Label.Leq(after.File)); err != nil {
		return err
	}
	if err := a.RaiseObject(o, after.File); err != nil {
		return err
	}
	if d.Seekable {
		if !after.File.Leq(after.Seek) && o.Disk != nil && o.Label.IsLattice() && !a.P.Caps.Has(label.NoChk) && a.labels.Appends(o) { // the pointer will show the file's size
			after.Seek = after.Seek.Join(after.File)
		}
		a.SetPointer(e.Pointer, after.Seek)
	}
	if o.Append {
		return a.labels.ForceAppend(o)
	}
	return nil
}

// Use applies P to a descriptor that is open for the purpose, so that a call
// which is bound to fail raises nothing.
func (a *Act) Use(e *object.Entry, writing bool) error {
	o, open := e.In, e.Readable
	if writing {
		o, open = e.Out, e.Writable
	}
	if !open {
		return unix.EBADF
	}
	if err := a.paths.Refresh(o); err != nil {
		return err
	}
	if err := a.AuditUse(audit.Descriptors, o); err != nil {
		return err
	}
	return a.Exclusive(e.Description)
}

// Retrieve is R, the check on looking at o. It may raise the caller.
func (a *Act) Retrieve(o *object.Object) error { return a.RetrieveAs(o, "look at", "looked at") }

// RetrieveAs is Retrieve in other words.
func (a *Act) RetrieveAs(o *object.Object, verb, past string) error {
	if err := a.paths.Refresh(o); err != nil {
		return err
	}
	l, refusal := check.R(&a.P.Process, &o.File)
	if err := a.Verdict(refusal, verb, o); err != nil {
		return err
	}
	if l == a.P.Label {
		return nil
	}
	if err := a.RaiseProcess(l, o, past); err != nil {
		return err
	}
	return a.Witness.Took(a.P, o)
}

// Visit is RD on one directory, whose label is current if it is on disk.
func (a *Act) Visit(dir *object.Object) error {
	if dir.Proc != nil {
		if err := a.paths.Refresh(dir); err != nil {
			return err
		}
	}
	if err := a.Poison(dir); err != nil {
		return err
	}
	if a.Deferred != nil {
		return a.Loads(a.Deferred, dir, "go through")
	}
	l, refusal := check.RD(&a.P.Process, &dir.File)
	if err := a.Verdict(refusal, "go through", dir); err != nil {
		return err
	}
	return a.RaiseProcess(l, dir, "went through")
}

// Assign is W, the check on changing o. It may raise o.
func (a *Act) Assign(o *object.Object) error {
	pl := a.NewPlan()
	if err := pl.Assign(o, "change"); err != nil {
		return err
	}
	return pl.Commit()
}

// Assign adds W to a plan, so that a call with several can refuse as a whole.
func (pl *Plan) Assign(o *object.Object, verb string) error {
	a := pl.act
	if err := a.paths.Refresh(o); err != nil {
		return err
	}
	l, refusal := check.W(&a.P.Process, &o.File)
	if l != o.Label && o.Disk != nil && (!a.labels.MayLabel(a.T, o) || a.KeepsStill(o)) {
		frozen := o.File
		frozen.Fix = label.Frozen
		if l, refusal = check.W(&a.P.Process, &frozen); a.KeepsStill(o) {
			o.Why = "--withhold keeps it within the first process's reach; --flows data allows this"
		}
	}
	if refusal == nil && o.Proc != nil {
		refusal = writableProc(a.P, o.Proc)
	}
	if err := a.Verdict(refusal, verb, o); err != nil {
		return err
	}
	pl.StirObject(o)
	return pl.raiseObject(o, l, a.P)
}

// AssignInode is W for a call such as chmod. Under --flows data a directory is
// asked only whether it may be changed at all.
func (a *Act) AssignInode(o *object.Object) error {
	if !a.terms.DataOnly || !o.IsDirectory() && o != a.world.Public {
		return a.Assign(o)
	}
	if err := a.paths.Refresh(o); err != nil {
		return err
	}
	low := a.P.Process
	low.Label = label.Bottom
	_, refusal := check.W(&low, &o.File)
	return a.Verdict(refusal, "change", o)
}

// SetPointer is CHS.
func (a *Act) SetPointer(s *object.Pointer, l label.Label) {
	if s.Label == l {
		return
	}
	s.Label, s.Changed, s.From = l, a.world.Tick(), a.P
	a.world.ReachHeight(l)
	a.world.RecallPointer(a.T, s)
	a.SignalLabelChange(func(e *object.Entry) bool { return e.Pointer == s })
}

// writableProc is the part of W and WRITE that only the monitor can see to: the
// label of a process file can be higher than that of what a write would reach.
func writableProc(p *object.Process, f *object.ProcFile) error {
	q := f.Process
	switch {
	case q == nil || q.Staff && q != p:
		return rule.OutsideProcess.Refusal()
	case q.Space != f.Space:
		return rule.FormerProgram.Refusal()
	}
	_, err := check.W(&p.Process, &check.File{Full: q.Full, Ceiling: label.Top, ProcFile: true})
	q.Tuned = q.Tuned || err == nil && p.Label != label.Bottom // as by oom_score_adj
	return err
}

// Loads is R in the process that the exec will make.
func (a *Act) Loads(l *object.Loading, o *object.Object, verb string) error {
	if o.Label == label.Bottom && !o.Sealed {
		return nil
	}
	_, _, refusal := check.Exec(&a.P.Process, check.Image{File: &o.File})
	if err := a.Verdict(refusal, verb, o); err != nil {
		return err
	}
	if o.Disk != nil && a.Audits(audit.Changes) {
		o = &object.Object{File: o.File, Kind: o.Kind, Name: o.Name, Identity: a.ledger.Node(o).ID}
	}
	l.Sources = append(l.Sources, o)
	return nil
}

// Address is W on something that does not rise, such as a place on the network: an address is data too.
// It differs from Assign only in the verb that a refusal uses.
func (a *Act) Address(o *object.Object, verb string) error {
	pl := a.NewPlan()
	if err := pl.Assign(o, verb); err != nil {
		return err
	}
	return pl.Commit()
}
