package calls

// Changes that a raised process makes in a multilevel place go to its level.
// These functions only say where, and the usual checks follow.

import (
	"cmp"
	"path"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/floor"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// levelNotes are what the session remembers of recent files in multilevel places.
type levelNotes struct {
	floors *floor.Keeper
	copies map[state.ID]state.ID // the public file that each was made from
	makers map[state.ID]uint64   // the process that made each public one, under --flows data
}

func note[V state.ID | uint64](notes *map[state.ID]V, id state.ID, v V) {
	const most = 4096
	if *notes == nil || len(*notes) >= most {
		*notes = map[state.ID]V{}
	}
	(*notes)[id] = v
}

// noteMaker runs when the caller has made f.
func (c *call) noteMaker(f *state.File) {
	if c.terms.DataOnly && c.P.Label == label.Bottom && c.dir.IsMultilevel(f.Path) {
		note(&c.levels.makers, f.ID(), c.P.Serial)
	}
}

// ownDirectory moves a place to the caller's level, before a name is written there.
func (c *call) ownDirectory(at *resolve.Place) error {
	if at.Layers == nil {
		return nil
	}
	if err := c.tracer.Access(c.T.Creds, at.DirFD, unix.W_OK); err != nil {
		return err
	}
	if err := c.beforeBirth(at.Dir); err != nil {
		return err
	}
	dir, err := c.labels.LevelOf(c.T).Directory(path.Dir(at.Layers.Path))
	if err == nil {
		at.DirFD = dir.FD
		at.Dir, err = c.seek().Enter(dir.FD)
	}
	return err
}

// ownName is ownDirectory for a name that a file is about to be given.
func (c *call) ownName(at *resolve.Place) error {
	if err := c.ownDirectory(at); err != nil || at.Layers == nil {
		return err
	}
	if at.File = at.Layers.Own; at.Layers.Removed && resolve.IsRemoved(at.DirFD, at.Last) {
		return unix.Unlinkat(at.DirFD, at.Last, 0)
	}
	return nil
}

// startEmpty follows the making of a directory where the caller has removed a public one.
func (c *call) startEmpty(at *resolve.Place) error {
	if at.Layers == nil || !isDirectory(at.Layers.Public) {
		return nil
	}
	names, err := namesIn(at.Layers.Public.FD)
	for _, name := range names {
		if err == nil {
			err = unix.Symlinkat(state.Removed, at.DirFD, at.Last+"/"+name)
		}
	}
	return err
}

func isDirectory(f *state.File) bool { return f != nil && f.Type() == unix.S_IFDIR }

// shared reports whether changing f would raise a file that other levels see.
func (c *call) shared(f *state.File, inode *object.Object) bool {
	if t := f.Type(); !c.labels.Layers(c.P) || t != unix.S_IFREG && t != unix.S_IFDIR && t != unix.S_IFLNK || f.Stat.Nlink == 0 ||
		c.P.Label.Leq(inode.Label) || !inode.Label.Leq(c.P.Ceiling) || !c.P.Label.Leq(inode.Ceiling) ||
		inode.Sealed || inode.Trusted() || inode.Append || !c.dir.IsMultilevel(f.Path) {
		return false
	}
	level, _ := c.dir.LevelAt(f.Path)
	return level != c.labels.LevelOf(c.T).Path
}

// ownCopy returns the file that stands for t in the caller's level. One that is
// there already will do if keep says so.
func (c *call) ownCopy(t *target, contents bool, least label.Label, keep func(own *state.File) bool) (own target, err error) {
	if contents && t.File.Type() == unix.S_IFREG { // the copy would be free of the rules for its other names
		if err := c.mayUse(t.File, check.MayRead, "copy"); err != nil {
			return own, err
		}
	}
	// With the lock, no data that the label does not cover can enter the file.
	if err := c.labels.Secure(); err != nil {
		return own, err
	}
	if err := c.paths.Refresh(t.inode); err != nil {
		return own, err
	}
	f, err := c.hold.OpenPath(c.labels.LevelOf(c.T).Path + c.dir.Logical(t.File.Path))
	if err != nil || f.Type() != t.File.Type() || keep != nil && !keep(f) {
		l := least.Join(t.inode.Label).Join(t.openedUnder())
		if f, err = c.labels.LevelOf(c.T).Copy(t.File, l, contents); err != nil {
			return own, c.Cannot("make a copy at its label of", object.Thing(t.File.Path), err)
		}
		note(&c.levels.copies, f.ID(), t.File.ID())
	}
	parent, err := c.hold.OpenPath(path.Dir(f.Path))
	if err != nil {
		return own, err
	}
	at := resolve.Place{DirFD: parent.FD, Last: path.Base(f.Path), Slash: t.Slash, File: f}
	if at.Dir, err = c.seek().Enter(parent.FD); err != nil {
		return own, err
	}
	if t.Layers != nil {
		at.Layers = &resolve.Layers{Path: t.Layers.Path, Public: t.Layers.Public, Own: f}
	}
	return c.targetOf(at)
}

// ownTarget gives the caller its own copy of a shared file that it is about to change.
func (c *call) ownTarget(t *target, contents bool) error { return c.divert(t, contents, c.P.Label) }

// ownMoved is ownTarget for a file that only gets another name.
func (c *call) ownMoved(t *target) error { return c.divert(t, true, c.movedAt(t)) }

// movedAt is the least label of a copy that is made only to be given another name.
func (c *call) movedAt(t *target) label.Label {
	if c.terms.DataOnly {
		return c.protectionOf(&t.Place)
	}
	return c.P.Label
}

func (c *call) divert(t *target, contents bool, least label.Label) (err error) {
	if !c.labels.Layers(c.P) {
		return nil
	}
	now := *t
	if t.entry != nil { // it may have moved since it was opened
		if now.File, _, err = c.hold.FileAt(t.File.FD); err != nil {
			return err
		}
	}
	if !c.shared(now.File, t.inode) {
		return nil
	}
	if now.File.Stat.Uid != c.T.Creds.User.FS {
		if err := c.tracer.Access(c.T.Creds, now.File.FD, unix.W_OK); err != nil {
			return err
		}
	}
	*t, err = c.ownCopy(&now, contents, least, nil)
	return err
}

// ownFile is ownTarget for an opening.
func (o *opening) ownFile(t *target) error {
	if o.File.Type() != unix.S_IFREG || !o.has(unix.O_ACCMODE|unix.O_TRUNC) || !o.shared(o.File, t.inode) {
		return nil
	}
	err := o.tracer.Access(o.T.Creds, o.File.FD, unix.W_OK)
	if err == nil {
		err = o.ownTarget(t, !o.has(unix.O_TRUNC))
	}
	o.Place = t.Place
	return err
}

// ownDescriptor is for a file that was opened for writing before the caller
// rose. Its descriptors for that are made to lead to its own copy. What the
// session inherited stays, since whoever chose the file expects the output there.
func (c *call) ownDescriptor(fd int, e *object.Entry) error {
	if !c.labels.Layers(c.P) || !e.Writable || e.FileType != unix.S_IFREG || e.Out.Disk == nil || c.P.Label.Leq(e.Out.Label) {
		return nil
	}
	old, err := c.tracer.Borrow(c.T.Task, fd)
	if err != nil {
		return err
	}
	t := target{inode: e.Out, entry: e}
	if t.File, _, err = c.hold.FileAt(old); err != nil || !c.dir.IsMultilevel(t.File.Path) {
		return err
	}
	if level, _ := c.dir.LevelAt(t.File.Path); level == "" && e.Unchosen {
		return nil
	}
	if err := c.paths.Refresh(e.Out); err != nil || !c.shared(t.File, e.Out) {
		return err
	}
	flags, err := unix.FcntlInt(uintptr(old), unix.F_GETFL, 0)
	if err != nil {
		return err
	}
	// Those who share an open file write one after the other.
	whence := unix.SEEK_SET
	own, err := c.ownCopy(&t, true, c.P.Label, func(f *state.File) bool {
		keep := flags&unix.O_APPEND != 0 || c.levels.copies[f.ID()] == e.ID && !e.Readable
		if keep {
			whence = unix.SEEK_END
		}
		return keep || c.levels.copies[f.ID()] == e.ID
	})
	if err != nil {
		return err
	}
	return c.swap(e, old, &opening{call: c, Place: own.Place, flags: flags}, own.inode, whence)
}

// swap opens a copy, and puts it in the place of all the caller's descriptors
// for e's open file, of which the monitor has old.
func (c *call) swap(e *object.Entry, old int, o *opening, inode *object.Object, whence int) error {
	fd := -1
	open := func() (err error) { fd, err = o.reopen(o.flags); return err }
	err := open()
	if mode := uint32(o.File.Stat.Mode) & 0o777; err == unix.EACCES { // it was made read-only, and opened, by one call
		if err = unix.Chmod(kernel.FDPath(o.File.FD), mode|0o600); err == nil {
			err = cmp.Or(open(), unix.Chmod(kernel.FDPath(o.File.FD), mode))
		}
	}
	var offset int64
	if err == nil && whence == unix.SEEK_SET {
		offset, err = unix.Seek(old, 0, unix.SEEK_CUR)
	}
	if err == nil {
		_, err = unix.Seek(fd, offset, whence)
	}
	if err != nil {
		return err
	}
	was, d := e.Description, o.describe(fd, inode)
	if d.Pointer != nil {
		d.Pointer.Label = was.Pointer.Label.Join(inode.Label)
	}
	c.settle()
	var numbers []int
	for n, other := range c.P.Files {
		if other.Description == was {
			numbers = append(numbers, n)
		}
	}
	c.beforeChange(func(n int) bool { return slices.Contains(numbers, n) })
	for _, n := range numbers {
		entry := c.P.Files[n] // which the handler may have in hand
		if err := c.listener.Replace(c.id, c.T.ID(), n, fd); err != nil {
			return err
		}
		if c.install(n, c.P.NewEntry(d)); entry != nil && !c.T.Dead {
			*entry, c.P.Files[n] = *c.P.Files[n], entry
		}
	}
	return nil
}
