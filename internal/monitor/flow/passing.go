package flow

// A descriptor that is sent in a message arrives without a trap, so the monitor cannot
// tell which open file it is. All such files share the world's "stray" labels.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// Pass prepares for d to turn up in another process. A pipe or a socket can be
// recognized there by its inode, and is given to expect.
func (a *Act) Pass(d *object.Description, expect func(*object.Description)) error {
	wo := a.world
	wo.Passing = true
	wo.RecallTrapped(a.T, func(t *object.Thread) bool { return t.Flight.Receives })
	switch {
	case d.In.Shared || d.In.Watches != nil:
		return a.Forbid(rule.SendShared, d.In)
	case d.FileType == unix.S_IFSOCK || d.FileType == unix.S_IFIFO:
		expect(d)
	case d.Eventfd && d.In != wo.StrayEvents:
		if err := a.RaiseObject(wo.StrayEvents, d.In.Label); err != nil {
			return err
		}
		wo.RecallObject(a.T, d.In.Key())
		wo.Reach(d, wo.StrayEvents, wo.StrayEvents)
	}
	if d.Writable && d.Out.Disk != nil {
		wo.PassedWriter = d.Out
		if err := a.StirAll(); err != nil {
			return err
		}
	}
	if d.Under != nil && !d.Under.Label.Leq(wo.StrayUnder.Label) {
		wo.StrayUnder.Label = wo.StrayUnder.Label.Join(d.Under.Label)
	}
	if d.Pointer != nil && d.Pointer != wo.StrayPointer {
		wo.RecallPointer(a.T, d.Pointer)
		a.SetPointer(wo.StrayPointer, wo.StrayPointer.Label.Join(d.Pointer.Label))
		d.Pointer, d.Changed = wo.StrayPointer, wo.Tick()
	}
	return nil
}

// TakeOverPointer labels the seek pointer of d, a new open file that is to stand in for old at the same offset.
func TakeOverPointer(d, old *object.Description, inode *object.Object) {
	if d.Pointer != nil {
		d.Pointer.Label = old.Pointer.Label.Join(inode.Label)
	}
}

// Disable labels o NO, so that nobody can use it again, and recalls the calls that are using it.
func (en *Engine) Disable(o *object.Object, why string) {
	o.Label, o.Changed, o.Why = label.No, en.world.Tick(), why
	en.world.RecallObject(nil, o.Key())
}
