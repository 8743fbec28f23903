package calls

// Calls that give a file another name.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/floor"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/multilevel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/witness"
	"ixlab/internal/state"
	"ixlab/pkg/label"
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

// planMove checks giving a file a new name, with WRD on where it goes. under is the
// protection of the directories that it is now in.
func (c *call) planMove(pl *flow.Plan, t *target, under label.Label, to *resolve.Place) (m move, err error) {
	if err := c.sameTree(t.File, to); err != nil {
		return m, err
	}
	m = move{file: t.File, inode: t.inode, to: to.Dir.Child(to.Last)}
	switch {
	case t.inode.Disk == nil:
	case c.terms.DataOnly:
		m.crosses = floor.Crossing(under, c.view().Protection(to))
		err = c.mayCarry(t.inode, m.crosses)
	default: // the caller has gone through both directories, and the name is its data
		err = pl.Assign(t.inode, "move")
	}
	if err == nil {
		err = pl.Pin(t.inode)
	}
	if err == nil {
		err = c.vetFloors(&m, to)
	}
	if err != nil {
		return m, err
	}
	pl.StirMoved(t.File.ID(), to.Dir.Key().ID)
	return m, c.writeName(pl, to, t.File.Type())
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
		if err := c.holdIf(at.File == nil && hasContents(t.File) && t.entry == nil && t.Via == nil && c.rules().Holds(&at), &at); err != nil {
			return done(err)
		}
		return done(c.rules().Link(t.File, &at, func() error { return c.link(&t, &at) }))
	}
}

func (c *call) link(t *target, at *resolve.Place) error {
	switch {
	case at.File != nil:
		return unix.EEXIST
	case at.Slash:
		return unix.ENOENT
	case t.File.Type() == unix.S_IFDIR:
		return unix.EPERM
	case t.entry != nil && t.entry.Under != nil:
		if err := c.Visit(t.entry.Under); err != nil {
			return err
		}
	}
	under := c.view().Protection(&t.Place).Join(t.inLevels().OpenedUnder())
	if err := c.divert(t, multilevel.ToRename); err != nil {
		return err
	}
	if err := c.view().OwnName(at); err != nil {
		return err
	}
	pl := c.NewPlan()
	m, err := c.planMove(&pl, t, under, at)
	if err == nil {
		err = pl.Commit()
	}
	if err == nil {
		err = c.keepFloors(m)
	}
	if err != nil {
		return err
	}
	if c.pending {
		return c.confinement.Holder().Copy(t.File.Path, m.to)
	}
	err = c.asCaller(func() error {
		return unix.Linkat(unix.AT_FDCWD, t.path(), at.DirFD, at.LastName(), unix.AT_SYMLINK_FOLLOW)
	})
	if err == nil {
		c.Witness.Linking(c.P, t.inode, m.to).Made()
	}
	return err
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
		if replaced, err := c.replaceMasked(&old, &at, uint(c.flagsOf(to))); err != nil {
			return done(err)
		} else if replaced {
			return c.unlink(from, 0)
		}
		if err = c.rename(&old, &at, uint(c.flagsOf(to))); err == confine.ErrDiscard {
			return c.unlink(from, 0)
		}
		return done(err)
	}
}

func (c *call) rename(old, at *resolve.Place, flags uint) error {
	exchange := flags&unix.RENAME_EXCHANGE != 0
	switch {
	case flags&^(unix.RENAME_NOREPLACE|unix.RENAME_EXCHANGE) != 0:
		return unix.EINVAL
	case isDots(old) || isDots(at) && flags&unix.RENAME_NOREPLACE == 0:
		return unix.EBUSY
	case old.File == nil || exchange && at.File == nil:
		return unix.ENOENT
	case flags&unix.RENAME_NOREPLACE != 0 && at.File != nil:
		return unix.EEXIST
	}
	if err := c.holdRename(old, at, exchange); err != nil {
		return err
	}
	if err := c.rules().Rename(old.File, at, exchange); err != nil {
		return err
	}
	if err := c.rules().Review(old, at); err != nil {
		return err
	}
	under := c.view().Protection(old)
	if err := c.view().BeforeRename(old, at, exchange); err != nil {
		return err
	}
	var there, back move
	pl := c.NewPlan()
	moved, err := c.removeName(&pl, old, "move")
	if err == nil {
		there, err = c.planMove(&pl, &target{Place: *old, inode: moved}, under, at)
	}
	var replaced *object.Object
	if err == nil && at.File != nil {
		if replaced, err = c.removeName(&pl, at, "replace"); err == nil && exchange {
			back, err = c.planMove(&pl, &target{Place: *at, inode: replaced}, c.view().Protection(at), old)
		}
	}
	if err == nil {
		err = pl.Commit()
	}
	if err == nil {
		err = c.keepFloors(there)
	}
	if err == nil && exchange {
		err = c.keepFloors(back)
	}
	if err == nil {
		err = c.recordMove(moved, at.Dir.Child(at.Last))
	}
	var removal witness.Change
	if err == nil && exchange {
		err = c.recordMove(replaced, back.to)
	} else if replaced != nil && at.File.ID() != old.File.ID() {
		removal = c.Witness.Removing(c.P, replaced)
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
	if err := c.renameNow(old, at, flags); err != nil {
		return err
	}
	removal.Made()
	c.rules().Moved(old.File, there.to)
	c.floors().Left(old.File, there.to)
	if exchange {
		c.floors().Left(at.File, back.to)
	}
	return c.view().HidePublic(old)
}

func isDots(at *resolve.Place) bool { return at.Last == "." || at.Last == ".." }

// recordMove lets getlab --why follow a labelled file by its names.
func (c *call) recordMove(o *object.Object, to string) error {
	if o.Label == label.Bottom || !c.Audits(audit.Changes) {
		return nil
	}
	r := c.ledger.RecordOf(c.P, audit.Changes, "rename", c.ledger.Node(o))
	r.Object.Name, r.Detail, r.Before, r.After = to, o.Name, new(o.Full), new(o.Full)
	return c.ledger.Record(c.P, r)
}
