package monitor

import (
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// A plan is all that must rise together: CHP and CHF, carried along the flows
// that need no system call, such as shared memory. If any of it is refused,
// nothing changes.
type plan struct {
	call  *call
	rises []rise
	// given marks a file whose label is changed by someone else.
	given *state.ID
}

// A rise is of one process or one object, because of one of the other kind or
// a process that shares its memory.
type rise struct {
	process     *process
	object      *object
	to          label.Label
	fromProcess *process
	fromObject  *object
	how         string
}

// raiseProcess raises the caller to l, because of what it did to source.
func (c *call) raiseProcess(l label.Label, source *object, how string) error {
	if l == c.p.Label {
		return nil
	}
	pl := plan{call: c}
	if err := pl.raiseProcess(rise{process: c.p, to: l, fromObject: source, how: how}); err != nil {
		return err
	}
	return pl.commit()
}

// raiseObject raises o to l, because the caller writes it.
func (c *call) raiseObject(o *object, l label.Label) error {
	if l.Leq(o.Label) {
		return nil
	}
	pl := plan{call: c}
	if err := pl.raiseObject(o, l, c.p); err != nil {
		return err
	}
	return pl.commit()
}

// after returns p as the plan would leave it.
func (pl *plan) after(p *process) *check.Process {
	q := p.Process
	for _, r := range pl.rises {
		if r.process == p {
			q.Label = r.to
		}
	}
	return &q
}

func (pl *plan) labelOf(o *object) label.Label {
	l := o.Label
	for _, r := range pl.rises {
		if r.object != nil && r.object.key() == o.key() {
			l = l.Join(r.to)
		}
	}
	return l
}

func (pl *plan) raiseProcess(r rise) error {
	now := pl.after(r.process).Label
	if r.to.Leq(now) {
		return nil
	}
	r.to = r.to.Join(now)
	pl.rises = append(pl.rises, r)
	return pl.spreadFrom(r.process)
}

func (pl *plan) raiseObject(o *object, l label.Label, by *process) error {
	if o.exit != nil {
		if o = o.exit.echo; o == nil {
			return nil
		}
	}
	now := pl.labelOf(o)
	if l.Leq(now) || !now.IsLattice() {
		return nil
	}
	l = l.Join(now)
	pl.rises = append(pl.rises, rise{object: o, to: l, fromProcess: by})
	return pl.spreadTo(o, l)
}

// commit makes the plan so. When it returns, the labels are on disk, and no
// call that was approved under the old ones is still running.
func (pl *plan) commit() error {
	if len(pl.rises) == 0 {
		return nil
	}
	for _, step := range []func() error{pl.warnSessions, pl.record, pl.store} {
		if err := step(); err != nil {
			return err
		}
	}
	m := pl.call.m
	for _, r := range pl.rises {
		if p := r.process; p != nil {
			m.setLabel(p, r.to)
			p.since = m.because(r)
		} else {
			r.object.Label, r.object.changed = r.to, m.tick()
			m.signalLabelChange(func(e *entry) bool { return e.in.key() == r.object.key() })
		}
	}
	m.recall(pl.call.t, pl.affects)
	return nil
}

func (m *monitor) setLabel(p *process, l label.Label) {
	p.Label, p.changed, p.glance = l, m.tick(), nil
	p.space.highest = p.space.highest.Join(l)
	m.reachHeight(l)
}

func (m *monitor) reachHeight(l label.Label) {
	if !l.Leq(m.highest) {
		m.highest = m.highest.Join(l)
		m.recall(nil, func(t *thread) bool { return t.flight.readsProc() != nil && t.flight.readsProc().fdinfo })
	}
}

func (m *monitor) because(r rise) string {
	if r.fromObject != nil {
		return "it " + r.how + " " + m.display(r.fromObject)
	}
	if r.fromProcess != nil {
		return "it shares memory with " + r.fromProcess.String()
	}
	return r.how
}

func (pl *plan) affects(t *thread) bool {
	return slices.ContainsFunc(pl.rises, func(r rise) bool {
		if r.process != nil {
			return t.touchesProcess(r.process)
		}
		return t.touchesObject(r.object.key())
	})
}

// touchesProcess reports whether t's flight could carry p's data anywhere.
func (t *thread) touchesProcess(p *process) bool {
	f := &t.flight
	if t.process == p {
		return f.writes != nil || f.protects || f.execs
	}
	file := f.readsProc()
	return file != nil && (file.process == p || file.space == p.space)
}

// touchesObject reports whether t's flight could bring it an object's data.
func (t *thread) touchesObject(key objectKey) bool {
	f := &t.flight
	file := f.readsProc()
	return f.execs || f.reads != nil && f.reads.key() == key || file != nil && file.paths
}

// files returns the rises that are this monitor's to put on disk.
func (pl *plan) files() (rises []rise) {
	for _, r := range pl.rises {
		if o := r.object; o != nil && o.disk != nil && (pl.given == nil || o.disk.id != *pl.given) {
			rises = append(rises, r)
		}
	}
	return rises
}

// warnSessions is CHF in the other sessions, which may object.
func (pl *plan) warnSessions() error {
	c := pl.call
	for _, r := range pl.files() {
		if !c.m.locked { // so the labels that were judged may be out of date
			if err := c.m.lock(); err != nil {
				return err
			}
			return errAgain
		}
		d := r.object.disk
		if _, err := c.m.handle(r.object); err != nil {
			return err
		}
		if err := c.m.dir.Storable(&d.File); err != nil {
			return c.cannot("label", r.object, err)
		}
		if !d.newborn {
			if err := c.warn(r.object, r.to); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *call) warn(o *object, to label.Label) error {
	replies, err := c.m.dir.Ask(state.Request{Kind: state.Recall, File: o.disk.id, Label: to, Cause: o.name})
	for _, reply := range replies {
		if err == nil && reply.Refused != "" {
			err = fmt.Errorf("in another session, %s", reply.Refused)
		}
	}
	if err != nil {
		return c.cannot("raise", o, err)
	}
	return nil
}

func (pl *plan) record() error {
	c, m := pl.call, pl.call.m
	var records []audit.Record
	for _, r := range pl.rises {
		subject := r.process
		if subject == nil {
			subject = r.fromProcess
		}
		if subject == nil {
			subject = c.p
		}
		if !m.audits(subject, audit.Changes) {
			continue
		}
		node, before := m.processNode(subject), subject.Full
		if r.object != nil {
			node, before = m.node(r.object), r.object.Full
		}
		after := before
		after.Label = r.to
		record := m.recordOf(subject, audit.Changes, c.name, node)
		record.Subject, record.Before, record.After = pl.after(subject).Label, &before, &after
		if r.fromObject != nil {
			record.Source = new(m.node(r.fromObject))
		} else if r.fromProcess != nil {
			record.Source = new(m.processNode(r.fromProcess))
		}
		records = append(records, record)
	}
	return m.record(c.p, records...)
}

func (pl *plan) store() error {
	c := pl.call
	for _, r := range pl.files() {
		d := r.object.disk
		entry := d.info.Entry
		entry.Label = r.to
		if err := c.m.storeLabel(r.object, entry); err != nil {
			return c.cannot("label", r.object, err)
		}
		if r.object.isDirectory() && !d.newborn {
			c.m.announceDirectory(r, pl.after(r.fromProcess).Label)
		}
	}
	return nil
}

// storeLabel puts a label on disk before any data that it covers. New bytes
// appear only with a later change to the same inode, but old ones can be
// overwritten at any time, so a file that has any is synced.
func (m *monitor) storeLabel(o *object, entry state.Entry) error {
	d := o.disk
	if err := m.dir.Store(&d.File, entry); err != nil {
		return err
	}
	d.info.Entry, d.info.Stored = entry, true
	if d.Type() == unix.S_IFDIR {
		clear(m.directories)
	}
	if d.Type() != unix.S_IFREG || d.newborn || !d.writable {
		return nil
	}
	var s unix.Stat_t
	if err := unix.Fstat(d.FD, &s); err != nil || s.Size == 0 {
		return err
	}
	err := unix.Fsync(d.FD)
	if err == unix.EBADF { // a mapping's handle is O_PATH
		var fd int
		if fd, err = m.keep(unix.Open(kernel.FDPath(d.FD), unix.O_RDONLY|unix.O_CLOEXEC, 0)); err == nil {
			err = unix.Fsync(fd)
		}
	}
	if err == unix.EINVAL { // the file system keeps nothing over a crash
		return nil
	}
	return err
}

// signalLabelChange sends SIGLAB to those who asked for it and hold a descriptor concerned.
func (m *monitor) signalLabelChange(concerned func(*entry) bool) {
	for _, p := range m.processes {
		if p.siglab == 0 {
			continue
		}
		for _, e := range p.files {
			if concerned(e) {
				_ = unix.Kill(p.pid, p.siglab) // it may just have been killed
				break
			}
		}
	}
}
