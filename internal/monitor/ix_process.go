package monitor

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func (c *call) ixGetplab(reply *wire.Reply) error {
	ceiling := thing("its own ceiling")
	l, refusal := check.Getplab(&c.p.Process)
	err := c.verdict(refusal, "read", ceiling)
	if err == nil {
		err = c.raiseProcess(l, ceiling, "read")
	}
	if reply.Label, reply.Ceiling = c.p.Full, c.p.Ceiling; err != nil {
		reply.Ceiling = label.No
	}
	return err
}

func (c *call) ixSetplab(r *wire.Request) error {
	m, p := c.m, c.p
	c.strict = true
	q, refusal := check.Setplab(&p.Process, r.Label, r.Ceiling)
	if err := c.verdict(refusal, "change", thing("its own label")); err != nil {
		return err
	}
	lowers := !p.Label.Leq(q.Label)
	// What it shares must follow a rise, and still applies after a fall.
	old := p.Process
	p.Process = q
	pl := plan{call: c}
	err := pl.spreadFrom(p)
	if err == nil && (lowers || old.Caps.Has(label.NoChk) && !q.Caps.Has(label.NoChk)) {
		err = c.vetMappings()
	}
	if err == nil {
		err = pl.commit()
	}
	if err == nil {
		record := m.recordOf(p, audit.Explicit, "setplab", m.processNode(p))
		record.Before, record.After, record.Detail = &old.Full, &q.Full, "ceiling "+m.dir.Names().Format(q.Ceiling)
		if q.Label != old.Label {
			record.Class |= audit.Changes
		}
		if lowers || !q.Ceiling.Leq(old.Ceiling) || !old.Lics.Has(q.Lics) {
			record.Class |= audit.Privilege
		}
		err = c.recordIf(record)
	}
	if err != nil {
		p.Process = old
		return err
	}
	m.labelsChosen = m.labelsChosen || old.Label != label.Bottom && (q.Label != old.Label || q.Ceiling != old.Ceiling)
	if m.setLabel(p, q.Label); q.Label != old.Label {
		p.since = "it set its own label"
	}
	m.recall(c.t, func(t *thread) bool { return t.process == p || t.touchesProcess(p) })
	return nil
}

// vetMappings refuses a label at which the caller could not have mapped what it has.
func (c *call) vetMappings() error {
	s, fixed := c.p.space, c.p.Process
	fixed.Fix = label.Frozen
	for _, mp := range slices.Collect(maps.Values(s.mappings)) {
		if _, refusal := check.R(&fixed, &mp.object.File); refusal != nil && c.m.stillMapped(s, mp.object.key()) {
			return c.verdict(refusal, "keep a mapping of", mp.object)
		}
	}
	return nil
}

func (c *call) ixNochk(r *wire.Request, reply *wire.Reply) error {
	e, err := c.entry(r.FD)
	if err != nil {
		return err
	}
	if reply.On, e.checked = !e.checked, !r.On; e.checked {
		e.safeRead, e.safeWrite = 0, 0
		c.m.recall(c.t, func(t *thread) bool { return t.process == c.p && t.flight.uses(r.FD) })
	}
	return nil
}

func (c *call) ixUnsafe(r *wire.Request, reply *wire.Reply) error {
	for _, fd := range slices.Sorted(maps.Keys(c.p.files)) {
		e, err := c.m.entryOf(c.t, fd)
		if err == nil {
			err = c.m.refresh(e.in)
		}
		if err != nil {
			return err
		}
		if e.safe(e.safeRead, c.p, e.in) {
			reply.Read = append(reply.Read, fd)
		}
		if e.safe(e.safeWrite, c.p, e.out) {
			reply.Write = append(reply.Write, fd)
		}
	}
	for fd, e := range c.p.files {
		if check.Need(&c.p.Process, label.NoChk) != nil {
			break
		}
		if slices.Contains(r.Read, fd) {
			e.safeRead = 0
		}
		if slices.Contains(r.Write, fd) {
			e.safeWrite = 0
		}
	}
	return nil
}

func (c *call) ixNotify(r *wire.Request) error {
	const lastSignal = 64
	if r.On && (r.Signal < 1 || r.Signal > lastSignal) {
		return unix.EINVAL
	}
	if c.p.siglab = 0; r.On {
		c.p.siglab = unix.Signal(r.Signal)
	}
	return nil
}
