package monitor

import (
	"cmp"
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/files/policy"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

func (c *call) ixGetflab(r *wire.Request, reply *wire.Reply) error {
	e, err := c.entry(r.FD)
	if err != nil {
		return err
	}
	o := e.in
	if e.out.exit != nil && !e.readable && o.disk == nil {
		// What was written to an inherited pipe is no concern of one who only writes.
		reply.Label = label.Full{Label: c.m.Output, Fix: label.Rigid}
		return nil
	}
	if err := c.auditUse(audit.Inodes, o); err != nil {
		return err
	}
	if err := c.retrieve(o); err != nil {
		return err
	}
	reply.Label, reply.Append, reply.Blind = o.Full, o.Append, o.Blind
	if o.disk != nil {
		if reply.Label = o.disk.info.Full; o.disk.info.Problem != nil {
			reply.Cause = o.why
		}
	}
	return nil
}

func (c *call) ixLabmount(r *wire.Request, reply *wire.Reply) error {
	e, err := c.entry(r.FD)
	if err != nil {
		return err
	}
	if reply.Ceiling = label.Yes; e.inode.disk != nil {
		err = c.m.refresh(e.inode)
		reply.Ceiling, reply.Mask = e.inode.Ceiling, e.inode.disk.info.Mask
	}
	return err
}

// A relabelling is a request for setflab, or for a change of IX's two modes.
type relabelling struct {
	want          label.Full
	modesOnly     bool
	append, blind *bool
	downgrade     bool
	dryRun        bool
	copied        bool // the label is another file's, so the caller is its source
}

func (c *call) ixSetflab(r *wire.Request, reply *wire.Reply) error {
	e, err := c.entry(r.FD)
	if err != nil {
		return err
	}
	change := relabelling{modesOnly: r.Op == wire.Setmode, append: r.Append, blind: r.Blind, downgrade: r.Downgrade, dryRun: r.DryRun}
	if r.Label != nil {
		change.want = *r.Label
	} else if !change.modesOnly {
		return unix.EINVAL
	}
	if e.in.disk == nil {
		reply.Label, err = c.relabelStream(e, change)
		return err
	}
	if err := c.m.lock(); err != nil {
		return err
	}
	if _, err := c.m.handle(e.in); err != nil {
		return err
	}
	if err := cmp.Or(e.in.disk.Refresh(), c.m.reread(e.in)); err != nil {
		return err
	}
	if r.Old != nil {
		if err := c.retrieve(e.in); err != nil {
			return err
		}
		if *r.Old != e.in.disk.info.Full {
			return &refused{errno: unix.EAGAIN, cause: "its label was changed meanwhile"}
		}
	}
	reply.Label, err = c.setflab(e.in, change)
	return err
}

// setflab relabels a file on disk. The lock is held, and o is current.
func (c *call) setflab(o *object, change relabelling) (label.Full, error) {
	m, d := c.m, o.disk
	next, err := c.decideFile(o, change)
	if err != nil {
		return label.Full{}, c.relabelVerdict(err, o)
	}
	if err := m.dir.Storable(&d.File); err != nil {
		return label.Full{}, c.cannot("label", o, err)
	}
	if change.dryRun {
		return next.Full, nil
	}
	before := d.info.Entry
	pl := plan{call: c, given: &d.id}
	if change.modesOnly { // like chmod, it is W as well
		if err := c.assign(o); err != nil {
			return label.Full{}, err
		}
		next.Label = o.Label
	} else if !next.Label.Leq(before.Label) && next.Label != before.Label {
		if err := c.warn(o, next.Label); err != nil {
			return label.Full{}, err
		}
		if err := pl.follow(o, next.Label); err != nil {
			return label.Full{}, err
		}
	}
	if err := c.recordRelabel(o, before.Full, next.Full, change); err != nil {
		return label.Full{}, err
	}
	if !before.Label.Leq(next.Label) && before.Label != label.No {
		// A downgrade goes by way of NO, so that a crash leaves no less than that.
		hidden := before
		hidden.Label = label.No
		err = m.storeLabel(o, hidden)
	}
	if err == nil {
		err = m.storeLabel(o, next)
	}
	if err != nil {
		return label.Full{}, c.cannot("label", o, err)
	}
	c.relabelled(o)
	return next.Full, nil
}

func (c *call) decideFile(o *object, change relabelling) (next state.Entry, err error) {
	d := o.disk
	if _, tool := c.m.tools[d.id]; tool {
		return next, check.Forbid("it is one of ixlab's own programs")
	}
	if change.modesOnly {
		return policy.DecideModes(&c.p.Process, &d.File, d.info, change.append, change.blind)
	}
	actor := policy.Actor{Process: c.p.Process, Session: c.m.session.ID(), PID: c.p.pid, Program: c.p.program}
	if change.downgrade {
		return policy.DecideDowngrade(c.m.dir, actor, &d.File, d.info, change.want)
	}
	return policy.Decide(c.m.dir, actor, &d.File, d.info, change.want)
}

// relabelVerdict is verdict for a change of label, which --permissive does not let through.
func (c *call) relabelVerdict(err error, o *object) error {
	refusal, ok := errors.AsType[*check.Refusal](err)
	if !ok {
		return err
	}
	c.strict = true
	err = c.verdict(err, "relabel", o)
	if r, ok := errors.AsType[*refused](err); ok && refusal.Rule == check.RuleLower && !c.p.Caps.Has(label.Extern) {
		r.cause += "; in a session lowering needs `labsh --license x`"
	}
	return err
}

// relabelStream is setflab of a pipe, socket, terminal or device. The change
// lasts while the object is open, and holds in this session.
func (c *call) relabelStream(e *entry, change relabelling) (label.Full, error) {
	o := e.in
	if change.modesOnly || o != e.out || o == c.m.public || o == c.m.strayEvents || o.kind == "file" {
		return label.Full{}, c.forbid("relabel", o, "it cannot hold a label of its own")
	}
	if err := c.m.refresh(o); err != nil {
		return label.Full{}, err
	}
	file := o.File
	if change.downgrade && !file.Label.Leq(change.want.Label) {
		hidden := file.Full
		hidden.Label = label.No
		var refusal error
		if file.Full, refusal = check.Setflab(&c.p.Process, &file, hidden); refusal != nil {
			return label.Full{}, c.relabelVerdict(refusal, o)
		}
	}
	next, refusal := check.Setflab(&c.p.Process, &file, change.want)
	if refusal != nil || change.dryRun {
		return next, c.relabelVerdict(refusal, o)
	}
	pl := plan{call: c}
	if err := pl.follow(o, next.Label); err != nil {
		return label.Full{}, err
	}
	if err := c.recordRelabel(o, o.Full, next, change); err != nil {
		return label.Full{}, err
	}
	o.Full = next
	c.relabelled(o)
	return next, nil
}

// follow raises whatever must rise with o, which someone else is relabelling.
func (pl *plan) follow(o *object, l label.Label) error {
	// With the rise in the plan, a mapping of this very file needs no raising.
	pl.rises = []rise{{object: o, to: l}}
	if err := pl.spreadTo(o, l); err != nil {
		return err
	}
	pl.rises = slices.DeleteFunc(pl.rises, func(r rise) bool { return r.object != nil && r.object.key() == o.key() })
	return pl.commit()
}

// relabelled is CHF.
func (c *call) relabelled(o *object) {
	key := o.key()
	o.changed = c.m.tick()
	c.m.recall(c.t, func(t *thread) bool {
		return t.touchesObject(key) || t.flight.writes != nil && t.flight.writes.key() == key
	})
	c.m.signalLabelChange(func(e *entry) bool { return e.in.key() == key })
}

func (c *call) recordRelabel(o *object, before, after label.Full, change relabelling) error {
	r := c.m.recordOf(c.p, audit.Explicit|audit.Changes, "setflab", c.m.node(o))
	r.Before, r.After = &before, &after
	c.m.labelsChosen = c.m.labelsChosen || c.p.Label != label.Bottom && !after.Label.Leq(c.p.Label.Join(before.Label))
	if !before.Label.Leq(after.Label) && after.Label != label.No || before.Trusted() || after.Trusted() || change.blind != nil {
		r.Class |= audit.Privilege
	}
	switch {
	case change.modesOnly:
		r.Class, r.Call = r.Class&^audit.Changes, "setmode"
	case change.copied && after.Label.Leq(c.p.Label):
		r.Source = new(c.m.processNode(c.p))
	}
	return c.recordIf(r)
}
