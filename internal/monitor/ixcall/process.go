package ixcall

// The calls about the caller itself: its label, its safe bits, and its exclusive access.

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func (c Call) status(reply *wire.Reply) {
	p := c.act.P
	reply.Label, reply.Flows = p.Full, "all"
	if c.rooms.World.Terms.DataOnly {
		reply.Flows = "data"
	}
	if p.Label != label.Bottom {
		reply.Since = p.Since
	}
}

func (c Call) getplab(reply *wire.Reply) error {
	p, ceiling := c.act.P, object.Thing("its own ceiling")
	l, refusal := check.Getplab(&p.Process)
	err := c.act.Verdict(refusal, "read", ceiling)
	if err == nil {
		err = c.act.RaiseProcess(l, ceiling, "read")
	}
	reply.Label, reply.Ceiling = p.Full, p.Ceiling
	if err != nil {
		reply.Ceiling = label.No
	}
	return err
}

// pex gives the caller exclusive access to an open file, or takes it back.
func (c Call) pex(e *object.Entry, r *wire.Request, _ *wire.Reply) error {
	world, d := c.rooms.World, e.Description
	x := world.PexOf(c.act.P, d)
	if err := c.act.Verdict(check.P(check.Pex{State: x.State, Holder: x.Holder}), "claim", d.In); err != nil {
		return err
	}
	switch {
	case !r.On:
		world.Release(d)
	case d.FileType == unix.S_IFDIR || d.FileType == unix.S_IFCHR && d.In.Settings == nil:
		return c.act.Forbid(rule.Claim, d.In)
	default:
		c.caller.Settle() // a close ends the claim, so an earlier close must not come to light later
		world.Claim(c.act.T, d)
	}
	return nil
}

// nochk says whether the caller's nochk capability applies to a descriptor, and changes that.
func (c Call) nochk(e *object.Entry, r *wire.Request, reply *wire.Reply) error {
	reply.On, e.Checked = !e.Checked, !r.On
	if e.Checked {
		p := c.act.P
		e.SafeRead, e.SafeWrite = 0, 0
		c.rooms.World.StepFor(p, r.FD)
		c.rooms.World.RecallTrapped(c.act.T, func(t *object.Thread) bool { return t.Process == p && t.Flight.Uses(r.FD) })
	}
	return nil
}

// safeBits is IX's unsafe. It lists the descriptors that are safe to read and to
// write. Then, if the caller has nochk, it clears the bits that the request names.
func (c Call) safeBits(r *wire.Request, reply *wire.Reply) error {
	c.caller.KeepSafeBits()
	p, pile := c.act.P, c.rooms.Hold.Pile()
	for _, fd := range slices.Sorted(maps.Keys(p.Files)) {
		pile.Trim()
		e, err := c.rooms.Tables.EntryOf(c.act.T, fd)
		if err == nil {
			err = c.rooms.Paths.Refresh(e.In)
		}
		if err != nil {
			return err
		}
		if e.Safe(e.SafeRead, p, e.In) {
			reply.Read = append(reply.Read, fd)
		}
		if e.Safe(e.SafeWrite, p, e.Out) {
			reply.Write = append(reply.Write, fd)
		}
	}
	if check.Need(&p.Process, label.NoChk) != nil {
		return nil
	}
	for fd, e := range p.Files {
		if slices.Contains(r.Read, fd) {
			e.SafeRead = 0
		}
		if slices.Contains(r.Write, fd) {
			e.SafeWrite = 0
		}
	}
	return nil
}

// notify chooses the signal that stands for IX's SIGLAB, or turns it off.
func (c Call) notify(r *wire.Request) error {
	const lastSignal = 64
	switch {
	case !r.On:
		c.act.P.Siglab = 0
	case r.Signal < 1 || r.Signal > lastSignal:
		return unix.EINVAL
	default:
		c.act.P.Siglab = unix.Signal(r.Signal)
		c.caller.KeepSafeBits()
	}
	return nil
}
