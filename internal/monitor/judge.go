package monitor

// The checks of the specification, applied: each method here asks pkg/check
// about the caller and an object, and raises whatever the answer says must rise.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// How a call uses a descriptor's seek pointer.
const (
	atPointer = true
	atOffset  = false
)

// read is P and READ, for a call that the kernel is to run.
func (c *call) read(fd int, seeks bool) (*entry, error) {
	e, err := c.usable(fd, false)
	if err != nil {
		return nil, err
	}
	at := c.m.position(e.description)
	if !e.safe(e.safeRead, c.p, e.in) || at != nil && at.changed > e.safeRead || e.under != nil && !e.under.Label.Leq(c.p.Label) {
		if err := c.checkRead(e, at, seeks || e.pointer == nil); err != nil {
			return nil, err
		}
	}
	f := &c.t.flight
	f.reads, f.pointers[0], f.sockets[0] = e.in, at, e.socket
	return e, nil
}

func (c *call) checkRead(e *entry, at *pointer, seeks bool) error {
	if e.under != nil {
		if err := c.visit(e.under); err != nil {
			return err
		}
	}
	o, d := e.in, e.view(at, seeks)
	file := o.File
	file.Blind = file.Blind && !c.m.DataOnly
	after, refusal := check.Read(&c.p.Process, &d, &file)
	if err := c.verdict(refusal, "read", o); err != nil {
		return err
	}
	if err := c.auditOverride(o, !o.Label.Leq(after.Process)); err != nil {
		return err
	}
	if err := c.raiseProcess(after.Process, at.cause(c.p, o), "read"); err != nil {
		return err
	}
	if err := c.followGlance(o); err != nil {
		return err
	}
	if d.Seekable {
		c.setPointer(at, after.Seek)
	}
	if refusal == nil && seeks {
		e.safeRead = c.m.tick()
	}
	return nil
}

// cause returns what to blame for a rise in using o at s: o, or else s.
func (s *pointer) cause(p *process, o *object) *object {
	if s == nil || s.from == nil || !o.Label.Leq(p.Label) {
		return o
	}
	return &object{kind: "pointer", name: o.name, proc: &procFile{process: s.from}}
}

// measure is R and RS, for a call that tells how much there is to read or to
// be sent. Either end of a stream can ask.
func (c *call) measure(fd int) (*entry, error) {
	e, err := c.entry(fd)
	if err != nil {
		return nil, err
	}
	at := c.m.position(e.description)
	f := &c.t.flight
	f.reads, f.pointers[0], f.sockets[0] = e.in, at, e.socket
	if err := cmp.Or(c.auditUse(audit.Inodes, e.in), c.retrieve(e.in)); err != nil {
		return nil, err
	}
	if err := c.readPointer(e, at); err != nil || e.socket == nil || e.socket.peer == nil || c.m.DataOnly {
		return e, err
	}
	f.pointers[1] = &e.socket.peer.taken
	if e.out.exit == nil && e.out != e.in { // a datagram lies in its receiver's queue
		if err := c.retrieve(e.out); err != nil {
			return nil, err
		}
	}
	return e, c.readPointer(e, f.pointers[1])
}

// readPointer is RS.
func (c *call) readPointer(e *entry, at *pointer) error {
	d := e.view(at, atPointer)
	l, refusal := check.RS(&c.p.Process, &d)
	if err := c.verdict(refusal, "read the seek pointer of", e.in); err != nil {
		return err
	}
	return c.raiseProcess(l, at.cause(c.p, e.in), "looked at")
}

// write is P and WRITE. It leaves SIGPIPE to its caller.
func (c *call) write(fd int, seeks bool) (*entry, error) {
	e, err := c.usable(fd, true)
	if err != nil {
		return nil, err
	}
	if !e.safe(e.safeWrite, c.p, e.out) {
		if err := c.checkWrite(e, e.out, seeks); err != nil {
			return nil, err
		}
		if !c.m.Permissive && !e.out.Append && e.out.proc == nil && (seeks || e.pointer == nil) {
			e.safeWrite = c.m.tick()
		}
	}
	f := &c.t.flight
	f.writes, f.pointers[1], f.sockets[1] = e.out, e.pointer, e.socket
	return e, nil
}

// checkWrite is WRITE of o through e, which for a datagram may lead elsewhere.
func (c *call) checkWrite(e *entry, o *object, seeks bool) error {
	d := e.view(e.pointer, seeks)
	after, refusal := check.Write(&c.p.Process, &d, &o.File)
	if refusal == nil && o.proc != nil {
		refusal = writableProc(c.p, o.proc)
	}
	if err := c.verdict(refusal, "write to", o); err != nil {
		return err
	}
	if err := c.auditOverride(o, !c.p.Label.Leq(after.File)); err != nil {
		return err
	}
	if err := c.raiseObject(o, after.File); err != nil {
		return err
	}
	if d.Seekable {
		if !after.File.Leq(after.Seek) && c.appends(o) { // the pointer will show the file's size
			after.Seek = after.Seek.Join(after.File)
		}
		c.setPointer(e.pointer, after.Seek)
	}
	if o.Append {
		return c.forceAppend(o)
	}
	return nil
}

func (c *call) appends(o *object) bool {
	if o.disk == nil || !o.Label.IsLattice() || c.p.Caps.Has(label.NoChk) {
		return false
	}
	fd, err := c.m.handle(o)
	flags, _ := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0) // -1, so true, if it fails
	return err != nil || o.Append || flags&unix.O_APPEND != 0
}

func (c *call) forceAppend(o *object) error {
	fd, err := c.m.handle(o)
	if err != nil {
		return err
	}
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err == nil && flags&unix.O_APPEND == 0 {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_SETFL, flags|unix.O_APPEND)
	}
	return err
}

// usable finds a descriptor that is open for the purpose, so that a call which
// is bound to fail raises nothing, and applies P.
func (c *call) usable(fd int, writing bool) (*entry, error) {
	e, err := c.entry(fd)
	if err != nil {
		return nil, err
	}
	o, open := e.in, e.readable
	if writing {
		o, open = e.out, e.writable
	}
	if !open {
		return nil, unix.EBADF
	}
	if err := c.m.refresh(o); err != nil {
		return nil, err
	}
	if err := c.auditUse(audit.Descriptors, o); err != nil {
		return nil, err
	}
	return e, c.exclusive(e.description)
}

// retrieve is R.
func (c *call) retrieve(o *object) error { return c.retrieveAs(o, "look at", "looked at") }

func (c *call) retrieveAs(o *object, verb, past string) error {
	if err := c.m.refresh(o); err != nil {
		return err
	}
	l, refusal := check.R(&c.p.Process, &o.File)
	if err := c.verdict(refusal, verb, o); err != nil {
		return err
	}
	return c.raiseProcess(l, o, past)
}

// visit is RD on one directory, whose label is current if it is on disk.
func (c *call) visit(dir *object) error {
	if dir.proc != nil {
		if err := c.m.refresh(dir); err != nil {
			return err
		}
	}
	if err := c.poison(dir); err != nil {
		return err
	}
	if c.deferred != nil {
		return c.deferred.add(c, dir, "go through")
	}
	l, refusal := check.RD(&c.p.Process, &dir.File)
	if err := c.verdict(refusal, "go through", dir); err != nil {
		return err
	}
	return c.raiseProcess(l, dir, "went through")
}

// assign is W.
func (c *call) assign(o *object) error {
	pl := plan{call: c}
	if err := pl.assign(o, "change"); err != nil {
		return err
	}
	return pl.commit()
}

// assign adds W to a plan, so that a call with several can refuse as a whole.
func (pl *plan) assign(o *object, verb string) error {
	c := pl.call
	if err := c.m.refresh(o); err != nil {
		return err
	}
	l, refusal := check.W(&c.p.Process, &o.File)
	if l != o.Label && o.disk != nil && !c.mayLabel(o) {
		frozen := o.File
		frozen.Fix = label.Frozen
		l, refusal = check.W(&c.p.Process, &frozen)
	}
	if refusal == nil && o.proc != nil {
		refusal = writableProc(c.p, o.proc)
	}
	if err := c.verdict(refusal, verb, o); err != nil {
		return err
	}
	pl.stirObject(o)
	return pl.raiseObject(o, l, c.p)
}

// assignInode is W for a call such as chmod. Under --flows data a directory is
// asked only whether it may be changed at all.
func (c *call) assignInode(o *object) error {
	if !c.m.DataOnly || !o.isDirectory() && o != c.m.public {
		return c.assign(o)
	}
	if err := c.m.refresh(o); err != nil {
		return err
	}
	low := c.p.Process
	low.Label = label.Bottom
	_, refusal := check.W(&low, &o.File)
	return c.verdict(refusal, "change", o)
}

// mayLabel reports whether the caller could store o's label with its own rights.
func (c *call) mayLabel(o *object) bool {
	d, creds := o.disk, c.t.creds
	if creds == &c.m.self || d.writable || d.Stat.Uid == creds.User.FS || creds.Has(unix.CAP_FOWNER) {
		return true
	}
	fd, err := c.m.handle(o)
	return err == nil && d.Stat.Mode&unix.S_ISVTX == 0 && c.access(creds, fd, unix.W_OK) == nil
}

func (c *call) access(creds *kernel.Credentials, fd, mode int) error {
	return c.m.as(creds, func() error { return unix.Faccessat2(fd, "", uint32(mode), unix.AT_EMPTY_PATH|unix.AT_EACCESS) })
}

// setPointer is CHS.
func (c *call) setPointer(s *pointer, l label.Label) {
	if s.label == l {
		return
	}
	s.label, s.changed, s.from = l, c.m.tick(), c.p
	c.m.reachHeight(l)
	c.m.recallPointer(c.t, s)
	c.m.signalLabelChange(func(e *entry) bool { return e.pointer == s })
}

func (m *monitor) recallPointer(caller *thread, s *pointer) {
	m.recall(caller, func(t *thread) bool { return t.flight.pointers[0] == s || t.flight.pointers[1] == s })
}
