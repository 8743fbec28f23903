package calls

// Calls that give a file another name.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// sameTree treats trees with entries of their own in the mounts table, or
// ceilings of their own, as separate file systems, so that data crosses between
// them only by copying.
func (c *call) sameTree(f *state.File, to *resolve.Place) error {
	if f.Stat.Mnt_id != to.Dir.Stat.Mnt_id || c.dir.Crosses(f.Path, to.Dir.Child(to.Last), f.Type() == unix.S_IFDIR) {
		return unix.EXDEV
	}
	return nil
}

// move is W on a file that gets a new name, so that it cannot leave a
// directory's protection behind, and WRD on where it goes.
func (c *call) move(pl *flow.Plan, f *state.File, inode *object.Object, to *resolve.Place) error {
	if err := c.sameTree(f, to); err != nil {
		return err
	}
	if inode.Disk != nil {
		if err := pl.Assign(inode, "move"); err != nil {
			return err
		}
	}
	if err := pl.Pin(inode); err != nil {
		return err
	}
	if err := c.pinBelow(f, to.Dir.Child(to.Last)); err != nil {
		return err
	}
	pl.StirMoved(f.ID(), to.Dir.Key().ID)
	return c.writeName(pl, to, f.Type())
}

func links(from, to operand) handler {
	return func(c *call) answer {
		if c.flagsOf(from)&^(unix.AT_SYMLINK_FOLLOW|unix.AT_EMPTY_PATH) != 0 {
			return done(unix.EINVAL)
		}
		from := from.ending(resolve.NoFollow)
		if c.flagsOf(from)&unix.AT_SYMLINK_FOLLOW != 0 {
			from.end = resolve.Follow
		}
		if err := c.beforeRedirect(); err != nil {
			return done(err)
		}
		t, err := c.target(from)
		if err != nil {
			return done(err)
		}
		at, err := c.locate(to)
		if err != nil {
			return done(err)
		}
		return done(c.linkRuled(&t, &at, func() error { return c.link(&t, &at) }))
	}
}

func (c *call) link(t *target, at *resolve.Place) error {
	switch {
	case at.File != nil:
		return unix.EEXIST
	case t.File.Type() == unix.S_IFDIR:
		return unix.EPERM
	case t.entry != nil && t.entry.Under != nil:
		if err := c.Visit(t.entry.Under); err != nil {
			return err
		}
	}
	if err := c.ownTarget(t, true); err != nil {
		return err
	}
	if err := c.ownName(at); err != nil {
		return err
	}
	pl := c.NewPlan()
	err := c.move(&pl, t.File, t.inode, at)
	if err == nil {
		err = pl.Commit()
	}
	if err != nil {
		return err
	}
	return c.asCaller(func() error {
		return unix.Linkat(unix.AT_FDCWD, t.path(), at.DirFD, at.LastName(), unix.AT_SYMLINK_FOLLOW)
	})
}

func renames(from, to operand) handler {
	return func(c *call) answer {
		if err := c.beforeRedirect(); err != nil {
			return done(err)
		}
		old, err := c.locate(from)
		if err != nil {
			return done(err)
		}
		at, err := c.locate(to)
		if err != nil {
			return done(err)
		}
		return done(c.rename(&old, &at, uint(c.flagsOf(to))))
	}
}

func (c *call) rename(old, at *resolve.Place, flags uint) error {
	exchange := flags&unix.RENAME_EXCHANGE != 0
	switch {
	case flags&^(unix.RENAME_NOREPLACE|unix.RENAME_EXCHANGE) != 0:
		return unix.EINVAL
	case old.File == nil || exchange && at.File == nil:
		return unix.ENOENT
	case flags&unix.RENAME_NOREPLACE != 0 && at.File != nil:
		return unix.EEXIST
	}
	if err := c.mayRename(old, at, exchange); err != nil {
		return err
	}
	if err := c.ownNames(old, at, exchange); err != nil {
		return err
	}
	pl := c.NewPlan()
	moved, err := c.removeName(&pl, old, "move")
	if err == nil {
		err = c.move(&pl, old.File, moved, at)
	}
	var replaced *object.Object
	if err == nil && at.File != nil {
		if replaced, err = c.removeName(&pl, at, "replace"); err == nil && exchange {
			err = c.move(&pl, at.File, replaced, old)
		}
	}
	if err == nil {
		err = pl.Commit()
	}
	if err == nil {
		err = c.recordMove(moved, at.Dir.Child(at.Last))
	}
	if replaced != nil && !replaced.IsDirectory() {
		replaced = nil
	}
	if err == nil {
		err = c.beforeNaming(at.Dir, replaced)
	}
	if err == nil && exchange {
		err = c.beforeNaming(old.Dir, nil)
	}
	if err != nil {
		return err
	}
	c.paths.ForgetDirectories()
	if err := c.asCaller(func() error { return unix.Renameat2(old.DirFD, old.LastName(), at.DirFD, at.LastName(), flags) }); err != nil {
		return err
	}
	return c.hidePublic(old)
}

// recordMove lets getlab --why follow a labelled file by its names.
func (c *call) recordMove(o *object.Object, to string) error {
	if o.Label == label.Bottom || !c.Audits(audit.Changes) {
		return nil
	}
	r := c.ledger.RecordOf(c.P, audit.Changes, "rename", c.ledger.Node(o))
	r.Object.Name, r.Detail, r.Before, r.After = to, o.Name, new(o.Full), new(o.Full)
	return c.ledger.Record(c.P, r)
}
