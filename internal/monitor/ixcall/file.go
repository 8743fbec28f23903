package ixcall

// The calls that read and change the label of a file.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/files/policy"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func (c Call) getflab(e *object.Entry, _ *wire.Request, reply *wire.Reply) error {
	o := e.In
	if e.Out.Exit != nil && !e.Readable && o.Disk == nil {
		// What was written to an inherited pipe is no concern of one who only writes.
		reply.Label = label.Full{Label: c.rooms.World.Terms.Output, Fix: label.Rigid}
		return nil
	}
	if err := c.act.AuditUse(audit.Inodes, o); err != nil {
		return err
	}
	if err := c.act.Retrieve(o); err != nil {
		return err
	}
	reply.Label, reply.Append, reply.Blind = o.Full, o.Append, o.Blind
	if o.Disk != nil {
		reply.Label, reply.Transmute = o.Disk.Info.Full, o.Disk.Info.Transmute
		if o.Disk.Info.Problem != nil {
			reply.Cause = o.Why
		}
	}
	return nil
}

func (c Call) labmount(e *object.Entry, _ *wire.Request, reply *wire.Reply) error {
	if e.Inode.Disk == nil {
		reply.Ceiling = label.Yes
		return nil
	}
	err := c.rooms.Paths.Refresh(e.Inode)
	reply.Ceiling, reply.Mask = e.Inode.Ceiling, e.Inode.Disk.Info.Mask
	return err
}

func (c Call) setflab(e *object.Entry, r *wire.Request, reply *wire.Reply) (err error) {
	change := flow.Relabelling{ModesOnly: r.Op == wire.Setmode, Append: r.Append, Blind: r.Blind, Transmute: r.Transmute, Downgrade: r.Downgrade, Reason: string(r.Reason), DryRun: r.DryRun}
	if r.Label != nil {
		change.Want = *r.Label
	} else if !change.ModesOnly {
		return unix.EINVAL
	}
	o := e.In
	if o.Disk == nil {
		if err := policy.CheckReason(c.rooms.Dir, change.Reason, o.Label, change.Want.Label); err != nil && !change.ModesOnly {
			return c.act.RelabelVerdict(err, o)
		} else if change.Reason != "" {
			change.Detail = record.Release("", change.Reason)
		}
		reply.Label, err = c.act.RelabelStream(e, change)
		return err
	}
	if err := c.rooms.Hold.Lock(); err != nil {
		return err
	}
	if _, err := c.rooms.Labels.Handle(o); err != nil {
		return err
	}
	if err := cmp.Or(o.Disk.Refresh(), c.rooms.Labels.Reread(o)); err != nil {
		return err
	}
	if r.Old != nil {
		if err := c.act.ExpectLabel(o, *r.Old); err != nil {
			return err
		}
	}
	if !change.DryRun && !change.Downgrade {
		own, err := c.caller.OwnCopy(e)
		if err != nil {
			return err
		}
		if own != o {
			c.rooms.Reporter.AnnounceOwnCopy(c.act.P, o)
		}
		o = own
	}
	reply.Label, err = c.relabel(o, change)
	return err
}

// relabel is setflab of a file on disk. The lock is held, and o is current.
func (c Call) relabel(o *object.Object, change flow.Relabelling) (label.Full, error) {
	if c.act.KeepsStill(o) { // --withhold keeps this file within the first process's reach
		if err := c.act.Assign(o); err != nil {
			return label.Full{}, err
		}
	}
	if err := c.rooms.Rules.For(c.act).UseOpen(o.Disk.FD, check.MaySetattr, "relabel"); err != nil {
		return label.Full{}, err
	}
	next, err := c.decide(o, change)
	if err != nil {
		return label.Full{}, c.act.RelabelVerdict(err, o)
	}
	if change.Reason != "" && !change.DryRun && check.Lowers(o.Disk.Info.Label, next.Label) {
		c.rooms.World.RecallObject(c.act.T, o.Key()) // so that no write is under way
		if change.Detail, err = policy.Release(&o.Disk.File, change.Reason); err != nil {
			return label.Full{}, err
		}
	}
	return c.act.RelabelFile(o, next, change, c.rooms.Dir.Reconsider)
}

// decide asks IX's checks and the site's policy what a file's entry is to become.
func (c Call) decide(o *object.Object, change flow.Relabelling) (state.Entry, error) {
	p, d := c.act.P, o.Disk
	actor := policy.Actor{Process: p.Process, Session: c.rooms.Ledger.Session, PID: p.PID, Program: p.Program, Reason: change.Reason}
	switch {
	case c.rooms.Labels.IsTool(o):
		return state.Entry{}, rule.Tool.Refusal()
	case change.ModesOnly:
		return policy.DecideModes(&p.Process, &d.File, d.Info, policy.Modes{Append: change.Append, Blind: change.Blind, Transmute: change.Transmute})
	case change.Downgrade:
		return policy.DecideDowngrade(c.rooms.Dir, actor, &d.File, d.Info, change.Want)
	}
	return policy.Decide(c.rooms.Dir, actor, &d.File, d.Info, change.Want)
}

// CopyLabel is setflab as cp -a and the like ask for it, by setting the attribute. The
// function ownCopy does for the file what Caller.OwnCopy does for a descriptor.
func (c Call) CopyLabel(o *object.Object, given label.Full, ownCopy func() (*object.Object, error)) error {
	if o.Disk == nil {
		return unix.EPERM
	}
	if err := c.rooms.Hold.Lock(); err != nil {
		return err
	}
	if err := c.rooms.Labels.Reread(o); err != nil {
		return err
	}
	now := o.Disk.Info.Full
	want := rule.CopiedLabel(c.act.P.Label, now, given)
	if want != now {
		own, err := ownCopy()
		if err != nil {
			return err
		}
		if own != o {
			return c.CopyLabel(own, given, ownCopy)
		}
	}
	if want != given {
		r := c.rooms.Ledger.RecordOf(c.act.P, audit.Explicit, c.act.Name, c.rooms.Ledger.Node(o))
		r.Before, r.After, r.Outcome, r.Detail = &now, &now, audit.Ignored, "asked for "+c.rooms.Reporter.Spell(given.Label)
		if err := c.act.RecordIf(r); err != nil {
			return err
		}
	}
	if want == now {
		return nil
	}
	_, err := c.relabel(o, flow.Relabelling{Want: want, Copied: true})
	return err
}
