package monitor

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/label"
)

// logged is a record that a call has made, and need not make at its next attempt.
type logged struct {
	class audit.Mask
	node  audit.Node
}

// audits reports whether any of the classes is recorded for p.
func (m *monitor) audits(p *process, classes audit.Mask) bool {
	return (p.mask|m.log.Global())&classes != 0
}

func (c *call) audits(classes audit.Mask) bool { return c.m.audits(c.p, classes) }

func (m *monitor) recordOf(p *process, class audit.Mask, call string, object audit.Node) audit.Record {
	return audit.Record{
		Class: class, UID: p.UID, Session: m.session.ID(), PID: p.pid, Program: p.program,
		Subject: p.Label, Call: call, Object: object, Outcome: audit.Done,
	}
}

// record writes records of an act of p's, which must not go ahead if it fails.
func (m *monitor) record(p *process, records ...audit.Record) error {
	if len(records) == 0 || len(records) == 1 && records[0].Class == 0 {
		return nil
	}
	if err := m.log.Write(records...); err != nil {
		m.sayOnce(p, "audit", p.String()+" was refused, because its audit record cannot be written: "+err.Error())
		return &refused{errno: unix.EACCES, cause: "the audit record cannot be written: " + err.Error()}
	}
	return nil
}

// recordIf writes a record of the caller's, if it is of a class that is wanted.
func (c *call) recordIf(r audit.Record) error {
	if !c.audits(r.Class) {
		return nil
	}
	return c.m.record(c.p, r)
}

// audit records that the caller uses something, if class is wanted.
func (c *call) audit(class audit.Mask, node audit.Node) error {
	if !c.audits(class) || slices.Contains(c.logged, logged{class, node}) {
		return nil
	}
	c.logged = append(c.logged, logged{class, node})
	return c.m.record(c.p, c.m.recordOf(c.p, class, c.name, node))
}

// auditSelf is audit for a call that concerns only the caller.
func (c *call) auditSelf(class audit.Mask) error {
	if !c.audits(class) {
		return nil
	}
	return c.audit(class, c.m.processNode(c.p))
}

// auditUse is audit for an object. One with a poison class counts as traced.
func (c *call) auditUse(class audit.Mask, o *object) error {
	if o.disk != nil && o.disk.info.Poison != 0 {
		class |= audit.Traced
	}
	if !c.audits(class) {
		return nil
	}
	return c.audit(class, c.m.node(o))
}

// poisons reports whether naming any file can add to a process's audit mask.
func (m *monitor) poisons() bool {
	for class := range uint8(audit.PoisonClasses) {
		if m.log.Poison(class) != 0 {
			return true
		}
	}
	return false
}

// poison gives the caller the audit mask of a file that it has named.
func (c *call) poison(o *object) error {
	if o.disk == nil {
		return nil
	}
	c.p.mask |= c.m.log.Poison(o.disk.info.Poison)
	if o.disk.info.Poison == 0 {
		return nil
	}
	if err := c.auditUse(audit.Traced, o); err != nil || !c.audits(audit.Names) {
		return err
	}
	return c.audit(audit.Names, c.m.node(o)) // the walk may have been too early to record it
}

// auditOverride records a use of nochk, given that labels alone would not do.
func (c *call) auditOverride(o *object, needed bool) error {
	if !needed || !c.p.Caps.Has(label.NoChk) {
		return nil
	}
	return c.auditUse(audit.Privilege, o)
}

// A glance is a rise that came from a stat.
type glance struct {
	at     objectKey
	before label.Full
}

// followGlance restates the caller's last rise if it now reads the file that it
// only looked at, since a person asking why wants to know that the data followed.
func (c *call) followGlance(o *object) error {
	g := c.p.glance
	if g == nil || g.at != o.key() {
		return nil
	}
	c.p.glance, c.p.since = nil, "it read "+c.m.display(o)
	r := c.m.recordOf(c.p, audit.Changes, c.name, c.m.processNode(c.p))
	r.Before, r.After, r.Source, r.Detail = &g.before, new(c.p.Full), new(c.m.node(o)), "it rose on looking at the file"
	return c.recordIf(r)
}
