package calls

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// takeExclusive gives the caller exclusive access to d, or takes it back.
func (c *call) takeExclusive(d *object.Description, take bool) error {
	x := c.world.PexOf(c.P, d)
	if err := c.Verdict(check.P(check.Pex{State: x.State, Holder: x.Holder}), "claim", d.In); err != nil {
		return err
	}
	switch {
	case !take:
		c.world.Release(d)
	case d.FileType == unix.S_IFDIR || d.FileType == unix.S_IFCHR && d.In.Settings == nil:
		return c.Forbid(rule.Claim, d.In)
	default:
		c.settle() // the claim ends with a close, but not with one that is past
		c.world.Claim(c.T, d)
	}
	return nil
}

func (c *call) ixGetplab(reply *wire.Reply) error {
	ceiling := object.Thing("its own ceiling")
	l, refusal := check.Getplab(&c.P.Process)
	err := c.Verdict(refusal, "read", ceiling)
	if err == nil {
		err = c.RaiseProcess(l, ceiling, "read")
	}
	if reply.Label, reply.Ceiling = c.P.Full, c.P.Ceiling; err != nil {
		reply.Ceiling = label.No
	}
	return err
}

func (c *call) ixSetplab(r *wire.Request) error {
	p := c.P
	c.Strict = true
	q, refusal := check.Setplab(&p.Process, r.Label, r.Ceiling)
	if err := c.Verdict(refusal, "change", object.Thing("its own label")); err != nil {
		return err
	}
	lowers := !p.Label.Leq(q.Label)
	// What it shares must follow a rise, and still applies after a fall.
	old := p.Process
	p.Process = q
	pl := c.NewPlan()
	err := pl.SpreadFrom(p)
	if err == nil && (lowers || old.Caps.Has(label.NoChk) && !q.Caps.Has(label.NoChk)) {
		err = c.vetMappings()
	}
	if err == nil {
		err = pl.Commit()
	}
	if err == nil {
		record := c.ledger.RecordOf(p, audit.Explicit, "setplab", c.ledger.ProcessNode(p))
		record.Before, record.After, record.Detail = &old.Full, &q.Full, "ceiling "+c.dir.Names().Format(q.Ceiling)
		if q.Label != old.Label {
			record.Class |= audit.Changes
		}
		if lowers || !q.Ceiling.Leq(old.Ceiling) || !old.Lics.Has(q.Lics) {
			record.Class |= audit.Privilege
		}
		err = c.RecordIf(record)
	}
	if err != nil {
		p.Process = old
		return err
	}
	c.reporter.LabelsChosen = c.reporter.LabelsChosen || old.Label != label.Bottom && (q.Label != old.Label || q.Ceiling != old.Ceiling)
	if c.world.SetLabel(p, q.Label); q.Label != old.Label {
		p.Since = "it set its own label"
	}
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Process == p || t.TouchesProcess(p) })
	return nil
}

// vetMappings refuses a label at which the caller could not have mapped what it has.
func (c *call) vetMappings() error {
	s, fixed := c.P.Space, c.P.Process
	fixed.Fix = label.Frozen
	for _, mp := range slices.Collect(maps.Values(s.Mappings)) {
		if _, refusal := check.R(&fixed, &mp.Object.File); refusal != nil && c.family.StillMapped(s, mp.Object.Key()) {
			return c.Verdict(refusal, "keep a mapping of", mp.Object)
		}
	}
	return nil
}

func (c *call) ixNochk(r *wire.Request, reply *wire.Reply) error {
	e, err := c.entry(r.FD)
	if err != nil {
		return err
	}
	if reply.On, e.Checked = !e.Checked, !r.On; e.Checked {
		e.SafeRead, e.SafeWrite = 0, 0
		c.world.StepFor(c.P, r.FD)
		c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Process == c.P && t.Flight.Uses(r.FD) })
	}
	return nil
}

func (c *call) ixUnsafe(r *wire.Request, reply *wire.Reply) error {
	c.keepSafeBits()
	pile := c.hold.Pile()
	for _, fd := range slices.Sorted(maps.Keys(c.P.Files)) {
		pile.Trim()
		e, err := c.fds.EntryOf(c.T, fd)
		if err == nil {
			err = c.paths.Refresh(e.In)
		}
		if err != nil {
			return err
		}
		if e.Safe(e.SafeRead, c.P, e.In) {
			reply.Read = append(reply.Read, fd)
		}
		if e.Safe(e.SafeWrite, c.P, e.Out) {
			reply.Write = append(reply.Write, fd)
		}
	}
	for fd, e := range c.P.Files {
		if check.Need(&c.P.Process, label.NoChk) != nil {
			break
		}
		if slices.Contains(r.Read, fd) {
			e.SafeRead = 0
		}
		if slices.Contains(r.Write, fd) {
			e.SafeWrite = 0
		}
	}
	return nil
}

func (c *call) ixNotify(r *wire.Request) error {
	const lastSignal = 64
	if r.On && (r.Signal < 1 || r.Signal > lastSignal) {
		return unix.EINVAL
	}
	if c.P.Siglab = 0; r.On {
		c.P.Siglab = unix.Signal(r.Signal)
		c.keepSafeBits()
	}
	return nil
}
