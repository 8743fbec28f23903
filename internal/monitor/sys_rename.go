package monitor

// Calls that give a file another name.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// sameTree treats trees with entries of their own in the mounts table as
// separate file systems, so that data crosses between them only by copying.
func (c *call) sameTree(f *state.File, to *place) error {
	if f.Stat.Mnt_id != to.dir.stat.Mnt_id || c.m.dir.MountFor(f.Path) != c.m.dir.MountFor(to.dir.child(to.last)) {
		return unix.EXDEV
	}
	return nil
}

// move is W on a file that gets a new name, so that it cannot leave a
// directory's protection behind, and WRD on where it goes.
func (pl *plan) move(f *state.File, inode *object, to *place) error {
	if inode.disk != nil {
		if err := pl.assign(inode, "move"); err != nil {
			return err
		}
	}
	pl.stirMoved(f.ID(), to.dir.key().id)
	return pl.writeName(to, f.Type())
}

func links(from, to operand) handler {
	return func(c *call) answer {
		if c.flagsOf(from)&^(unix.AT_SYMLINK_FOLLOW|unix.AT_EMPTY_PATH) != 0 {
			return done(unix.EINVAL)
		}
		from := from.ending(noFollow)
		if c.flagsOf(from)&unix.AT_SYMLINK_FOLLOW != 0 {
			from.end = follow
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
		return done(c.link(&t, &at))
	}
}

func (c *call) link(t *target, at *place) error {
	switch {
	case at.file != nil:
		return unix.EEXIST
	case t.file.Type() == unix.S_IFDIR:
		return unix.EPERM
	case t.entry != nil && t.entry.under != nil:
		if err := c.visit(t.entry.under); err != nil {
			return err
		}
	}
	pl := plan{call: c}
	err := c.sameTree(t.file, at)
	if err == nil {
		err = pl.move(t.file, t.inode, at)
	}
	if err == nil {
		err = pl.commit()
	}
	if err != nil {
		return err
	}
	return c.asCaller(func() error {
		return unix.Linkat(unix.AT_FDCWD, t.path(), at.dirFD, at.lastName(), unix.AT_SYMLINK_FOLLOW)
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

func (c *call) rename(old, at *place, flags uint) error {
	exchange := flags&unix.RENAME_EXCHANGE != 0
	switch {
	case flags&^(unix.RENAME_NOREPLACE|unix.RENAME_EXCHANGE) != 0:
		return unix.EINVAL
	case old.file == nil || exchange && at.file == nil:
		return unix.ENOENT
	case flags&unix.RENAME_NOREPLACE != 0 && at.file != nil:
		return unix.EEXIST
	}
	pl := plan{call: c}
	moved, err := pl.removeName(old, "move")
	if err == nil {
		err = c.sameTree(old.file, at)
	}
	if err == nil {
		err = pl.move(old.file, moved, at)
	}
	var replaced *object
	if err == nil && at.file != nil {
		if replaced, err = pl.removeName(at, "replace"); err == nil && exchange {
			err = pl.move(at.file, replaced, old)
		}
	}
	if err == nil {
		err = pl.commit()
	}
	if err == nil {
		err = c.recordMove(moved, at.dir.child(at.last))
	}
	if replaced != nil && !replaced.isDirectory() {
		replaced = nil
	}
	if err == nil {
		err = c.beforeNaming(at.dir, replaced)
	}
	if err == nil && exchange {
		err = c.beforeNaming(old.dir, nil)
	}
	if err != nil {
		return err
	}
	clear(c.m.directories)
	return c.asCaller(func() error { return unix.Renameat2(old.dirFD, old.lastName(), at.dirFD, at.lastName(), flags) })
}

// recordMove lets getlab --why follow a labelled file by its names.
func (c *call) recordMove(o *object, to string) error {
	if o.Label == label.Bottom || !c.audits(audit.Changes) {
		return nil
	}
	r := c.m.recordOf(c.p, audit.Changes, "rename", c.m.node(o))
	r.Object.Name, r.Detail, r.Before, r.After = to, o.name, new(o.Full), new(o.Full)
	return c.m.record(c.p, r)
}
