package calls

// Package multilevel says which file a raised process is to change in a multilevel
// place. These functions put its answers in a handler's hands, or in the caller's table.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/floor"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/multilevel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// levelNotes holds the owners of what the paths table says. Each is made when it is first needed.
type levelNotes struct {
	floors *floor.Keeper
	places *multilevel.Places
}

// view returns the multilevel places as the caller sees them.
func (c *call) view() multilevel.View {
	if c.levels.places == nil {
		c.levels.places = multilevel.New(c.dir, c.hold, c.tracer, c.labels, c.terms)
	}
	return c.levels.places.ViewOf(c.T, levelCaller{c})
}

// A levelCaller is a call as a multilevel.Caller.
type levelCaller struct{ *call }

func (c levelCaller) Enter(fd int) (*object.Directory, error) { return c.walker().Enter(fd) }

func (c levelCaller) MayMakeIn(dir *object.Directory) error { return c.beforeBirth(dir) }

func (c levelCaller) MayCopy(f *state.File) error { return c.mayUse(f, check.MayRead, "copy") }

func (c levelCaller) Copied(from, to *object.Object) error { return c.Witness.Copied(c.P, from, to) }

func (c levelCaller) Inode(at resolve.Place) (*object.Object, error) {
	t, err := c.targetOf(at)
	return t.inode, err
}

func (t *target) inLevels() multilevel.Target {
	return multilevel.Target{Place: t.Place, Inode: t.inode, Entry: t.entry}
}

// ownTarget makes t the caller's own copy, if t is a shared file that it is about to change.
func (c *call) ownTarget(t *target, contents bool) error {
	if !contents {
		return c.divert(t, multilevel.ToTruncate)
	}
	return c.divert(t, multilevel.ToChange)
}

func (c *call) divert(t *target, purpose multilevel.Purpose) error {
	own, err := c.view().Own(t.inLevels(), purpose)
	if own == nil || err != nil {
		return err
	}
	r, err := c.view().AfterChange(t.inLevels(), own)
	if r != nil {
		err = c.swap(t.entry, r)
	}
	if err == nil {
		*t, err = c.targetOf(*own)
	}
	return err
}

// seenInLevel makes t its twin, if t is a public directory that has one in the caller's level.
func (c *call) seenInLevel(t *target) error {
	twin, err := c.view().Twin(t.inLevels())
	if twin != nil && err == nil {
		*t, err = c.targetOf(resolve.Place{File: twin})
	}
	return err
}

// renumber keeps the inode number of a file that the caller opened before it rose.
func (c *call) renumber(s *unix.Statx_t, t *target) {
	if t.Layers == nil {
		return
	}
	c.view().Renumber(s, t.inLevels(), func(id state.ID) bool {
		for fd, e := range c.P.Files {
			if e.ID == id && c.family.StillOpen(c.P, fd) {
				return true
			}
		}
		return false
	})
}

// watchInLevel makes t the directory in which the caller's own names come and go.
func (c *call) watchInLevel(t *target) error {
	own, err := c.view().Watched(t.inLevels())
	if own != nil && err == nil {
		*t, err = c.targetOf(*own)
	}
	return err
}

// flagsInLevel makes the ioctls of chattr and lsattr on the caller's own copy, if they concern one.
func (c *call) flagsInLevel(fd int, request uint32) (a answer, ok bool) {
	sets := request == unix.FS_IOC_SETFLAGS
	if !c.labels.Layers(c.P) || !sets && request != unix.FS_IOC_GETFLAGS {
		return a, false
	}
	t, err := c.targetOpen(fd, false)
	if err != nil || t.inode.Disk == nil {
		return a, false
	}
	if !sets {
		err = c.seenInLevel(&t)
	} else if err = c.mayChangeOpen(fd); err == nil {
		err = c.ownTarget(&t, true)
	}
	if err != nil || t.entry != nil {
		return done(err), err != nil
	}
	var flags int32
	if sets {
		if err = c.load(c.args[2], kernel.Bytes(&flags)); err == nil {
			err = c.AssignInode(t.inode)
		}
	}
	if err != nil {
		return done(err), true
	}
	own, err := c.walker().Reopen(t.File, unix.O_RDONLY)
	if err != nil {
		return done(err), true
	}
	if sets {
		return done(c.asCaller(func() error { return unix.IoctlSetPointerInt(own, uint(request), int(flags)) })), true
	}
	got, err := unix.IoctlGetUint32(own, uint(request))
	return done(c.reveal(&t, c.args[2], kernel.Bytes(&got), err)), true
}

// ownFile is ownTarget for an opening: in a multilevel place, a raised process that
// opens a shared file for writing is led to a copy in its own level.
func (o *opening) ownFile(t *target) error {
	if o.File.Type() != unix.S_IFREG || !o.has(unix.O_ACCMODE|unix.O_TRUNC) || !o.view().Shared(o.File, t.inode) {
		return nil
	}
	err := o.tracer.Access(o.T.Creds, o.File.FD, unix.W_OK)
	if err == nil {
		err = o.ownTarget(t, !o.has(unix.O_TRUNC))
	}
	o.Place = t.Place
	return err
}

// ownDescriptor leads fd to the caller's own copy, if it was opened for writing before the caller rose.
func (c *call) ownDescriptor(fd int, e *object.Entry) error {
	if !c.labels.Layers(c.P) { // every read and write comes here
		return nil
	}
	r, err := c.view().BeforeWrite(fd, e)
	if r == nil {
		return err
	}
	return c.swap(e, r)
}

// swap opens a copy, and puts it in the place of all the caller's descriptors
// for e's open file.
func (c *call) swap(e *object.Entry, r *multilevel.Replacement) error {
	own, err := c.targetOf(r.Place)
	if err != nil {
		return err
	}
	fd, err := r.Open(c.walker().Reopen)
	if err != nil {
		return err
	}
	d := c.fds.OpenedAt(fd, &r.Place, own.inode, r.Flags)
	flow.TakeOverPointer(d, e.Description, own.inode)
	return c.trap().Replace(e.Description, fd, d)
}

// sysGetdents is a read, which the monitor makes if the caller's level has a say in it.
func sysGetdents(c *call) answer {
	e, err := c.read(c.int(0), flow.AtPointer)
	if err != nil || !c.view().Merges(e) {
		return unless(err)
	}
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	batch, err := c.view().List(fd, int(uint32(c.args[2])))
	if err != nil || batch == nil {
		return unless(err)
	}
	c.listener.Pin(c.id)
	if err = c.store(c.args[1], batch.Entries); err == nil {
		_, err = unix.Seek(fd, batch.Next, unix.SEEK_SET)
	}
	return result(len(batch.Entries), err)
}
