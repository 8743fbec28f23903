package calls

import (
	"cmp"
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/files/policy"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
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
	o := e.In
	if e.Out.Exit != nil && !e.Readable && o.Disk == nil {
		// What was written to an inherited pipe is no concern of one who only writes.
		reply.Label = label.Full{Label: c.terms.Output, Fix: label.Rigid}
		return nil
	}
	if err := c.AuditUse(audit.Inodes, o); err != nil {
		return err
	}
	if err := c.Retrieve(o); err != nil {
		return err
	}
	reply.Label, reply.Append, reply.Blind = o.Full, o.Append, o.Blind
	if o.Disk != nil {
		if reply.Label = o.Disk.Info.Full; o.Disk.Info.Problem != nil {
			reply.Cause = o.Why
		}
	}
	return nil
}

func (c *call) ixLabmount(r *wire.Request, reply *wire.Reply) error {
	e, err := c.entry(r.FD)
	if err != nil {
		return err
	}
	if reply.Ceiling = label.Yes; e.Inode.Disk != nil {
		err = c.paths.Refresh(e.Inode)
		reply.Ceiling, reply.Mask = e.Inode.Ceiling, e.Inode.Disk.Info.Mask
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
	if e.In.Disk == nil {
		reply.Label, err = c.relabelStream(e, change)
		return err
	}
	if err := c.hold.Lock(); err != nil {
		return err
	}
	if _, err := c.labels.Handle(e.In); err != nil {
		return err
	}
	if err := cmp.Or(e.In.Disk.Refresh(), c.labels.Reread(e.In)); err != nil {
		return err
	}
	if r.Old != nil {
		if err := c.Retrieve(e.In); err != nil {
			return err
		}
		if *r.Old != e.In.Disk.Info.Full {
			return &explain.Refused{Errno: unix.EAGAIN, Cause: "its label was changed meanwhile"}
		}
	}
	t := target{Place: resolve.Place{File: &e.In.Disk.File}, inode: e.In, entry: e}
	if public := e.In; !change.dryRun && !change.downgrade {
		if err := c.ownTarget(&t, true); err != nil {
			return err
		} else if t.inode != public {
			c.reporter.SayOnce(c.P, "relabel in level", c.P.String()+" is raised, so it labels only its own copy of "+c.reporter.Display(public)+
				", which is in a multilevel place; to label the public one, run setlab outside the session")
		}
	}
	reply.Label, err = c.setflab(t.inode, change)
	return err
}

// setflab relabels a file on disk. The lock is held, and o is current.
func (c *call) setflab(o *object.Object, change relabelling) (label.Full, error) {
	d := o.Disk
	if err := c.mayRelabel(o); err != nil {
		return label.Full{}, err
	}
	next, err := c.decideFile(o, change)
	if err != nil {
		return label.Full{}, c.relabelVerdict(err, o)
	}
	if err := c.dir.Storable(&d.File); err != nil {
		return label.Full{}, c.Cannot("label", o, err)
	}
	if change.dryRun {
		return next.Full, nil
	}
	watchers := c.NewPlan()
	watchers.StirObject(o)
	if err := watchers.Commit(); err != nil {
		return label.Full{}, err
	}
	before := d.Info.Entry
	pl := c.NewPlanBeside(d.ID)
	if change.modesOnly { // like chmod, it is W as well
		if err := c.Assign(o); err != nil {
			return label.Full{}, err
		}
		next.Label = o.Label
	} else if !next.Label.Leq(before.Label) && next.Label != before.Label {
		if err := c.Warn(o, next.Label); err != nil {
			return label.Full{}, err
		}
		if err := pl.Follow(o, next.Label); err != nil {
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
		err = c.labels.StoreLabel(o, hidden)
	}
	if err == nil && check.Lowers(before.Label, next.Label) {
		err = c.dir.Reconsider(d.Path, next.Label)
	}
	if err == nil {
		err = c.labels.StoreLabel(o, next)
	}
	if err != nil {
		return label.Full{}, c.Cannot("label", o, err)
	}
	c.Relabelled(o)
	return next.Full, nil
}

func (c *call) decideFile(o *object.Object, change relabelling) (next state.Entry, err error) {
	d := o.Disk
	if c.labels.IsTool(o) {
		return next, rule.Tool.Refusal()
	}
	if change.modesOnly {
		return policy.DecideModes(&c.P.Process, &d.File, d.Info, change.append, change.blind)
	}
	actor := policy.Actor{Process: c.P.Process, Session: c.ledger.Session, PID: c.P.PID, Program: c.P.Program}
	if change.downgrade {
		return policy.DecideDowngrade(c.dir, actor, &d.File, d.Info, change.want)
	}
	return policy.Decide(c.dir, actor, &d.File, d.Info, change.want)
}

// relabelVerdict is verdict for a change of label, which --permissive does not let through.
func (c *call) relabelVerdict(err error, o *object.Object) error {
	refusal, ok := errors.AsType[*check.Refusal](err)
	if !ok {
		return err
	}
	c.Strict = true
	err = c.Verdict(err, "relabel", o)
	if r, ok := errors.AsType[*explain.Refused](err); ok && refusal.Rule == check.RuleLower && !c.P.Caps.Has(label.Extern) {
		r.Cause += "; in a session lowering needs `labsh --license x`"
	}
	return err
}

// relabelStream is setflab of a pipe, socket, terminal or device. The change
// lasts while the object is open, and holds in this session.
func (c *call) relabelStream(e *object.Entry, change relabelling) (label.Full, error) {
	o := e.In
	if change.modesOnly || o != e.Out || o == c.world.Public || o == c.world.StrayEvents || o.Kind == "file" {
		return label.Full{}, c.Forbid(rule.RelabelStream, o)
	}
	if err := c.paths.Refresh(o); err != nil {
		return label.Full{}, err
	}
	file := o.File
	if change.downgrade && !file.Label.Leq(change.want.Label) {
		hidden := file.Full
		hidden.Label = label.No
		var refusal error
		if file.Full, refusal = check.Setflab(&c.P.Process, &file, hidden); refusal != nil {
			return label.Full{}, c.relabelVerdict(refusal, o)
		}
	}
	next, refusal := check.Setflab(&c.P.Process, &file, change.want)
	if refusal != nil || change.dryRun {
		return next, c.relabelVerdict(refusal, o)
	}
	pl := c.NewPlan()
	if err := pl.Follow(o, next.Label); err != nil {
		return label.Full{}, err
	}
	if err := c.recordRelabel(o, o.Full, next, change); err != nil {
		return label.Full{}, err
	}
	o.Full = next
	c.Relabelled(o)
	return next, nil
}

func (c *call) recordRelabel(o *object.Object, before, after label.Full, change relabelling) error {
	r := c.ledger.RecordOf(c.P, audit.Explicit|audit.Changes, "setflab", c.ledger.Node(o))
	r.Before, r.After = &before, &after
	c.reporter.LabelsChosen = c.reporter.LabelsChosen || c.P.Label != label.Bottom && !after.Label.Leq(c.P.Label.Join(before.Label))
	if !before.Label.Leq(after.Label) && after.Label != label.No || before.Trusted() || after.Trusted() || change.blind != nil {
		r.Class |= audit.Privilege
	}
	switch {
	case change.modesOnly:
		r.Class, r.Call = r.Class&^audit.Changes, "setmode"
	case change.copied && after.Label.Leq(c.P.Label):
		r.Source = new(c.ledger.ProcessNode(c.P))
	}
	return c.RecordIf(r)
}
