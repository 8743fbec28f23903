package calls

// A call on a file that other programs obey is checked like any other, and then made by the
// session's holder (confine/pending.go) instead of the kernel.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Hold gives the session its holder, which may be nil.
func (sv *Server) Hold(h confine.Holder) { sv.confinement.Hold(h) }

// holdIf makes the call the holder's if held is set, and the caller may change the directories of the places.
func (c *call) holdIf(held bool, places ...*resolve.Place) error {
	if c.pending = held; !held {
		return nil
	}
	for _, at := range places {
		if err := c.tracer.Access(c.T.Creds, at.DirFD, unix.W_OK); err != nil {
			return err
		}
	}
	return c.hold.Lock()
}

func hasContents(f *state.File) bool { return f.Type() == unix.S_IFREG || f.Type() == unix.S_IFLNK }

// holdRename decides whether a rename is the holder's.
func (c *call) holdRename(old, at *resolve.Place, exchange bool) error {
	if old.File.Type() == unix.S_IFDIR && !exchange && c.rules().HoldsMove(old.File, at) {
		if !c.confinement.Holder().HasOnlyStandIns(old.File.Path) {
			return unix.EXDEV // so the caller copies the files, each to a stand-in
		}
		return c.holdIf(true)
	}
	held := !exchange && !old.Slash && !at.Slash && hasContents(old.File) && (at.File == nil || hasContents(at.File)) &&
		(c.rules().Holds(old) || c.rules().Holds(at) || at.File == nil && c.rules().Shelters(at) && c.dir.Describe(old.File).Label == label.Bottom)
	if held && (c.rules().Inspects(old) || c.rules().Inspects(at)) {
		return unix.EXDEV
	} else if held {
		old.File.Stat.Mnt_id = old.Dir.Stat.Mnt_id // a stand-in is a mount of its own
	}
	return c.holdIf(held, old, at)
}

// renameNow makes a rename that has passed its checks.
func (c *call) renameNow(old, at *resolve.Place, flags uint) error {
	h, to := c.confinement.Holder(), at.Dir.Child(at.Last)
	if !c.pending || old.File.Type() == unix.S_IFDIR {
		err := c.asCaller(func() error { return unix.Renameat2(old.DirFD, old.LastName(), at.DirFD, at.LastName(), flags) })
		if err == nil && h != nil && old.File.Type() == unix.S_IFDIR {
			err = h.Moved(old.File.Path, to)
		}
		return err
	}
	if old.File.Path == to {
		return nil
	}
	c.pending = c.rules().Holds(old)
	if moved, err := h.Move(old.File.Path, to); err != nil || moved && !c.pending {
		return err
	}
	return c.removeNow(old, 0)
}

// removeNow takes away a name that has passed its checks. A directory is never held back: it can only be empty.
func (c *call) removeNow(at *resolve.Place, flags int) error {
	if c.pending && hasContents(at.File) && !at.Slash {
		return c.confinement.Holder().Remove(at.File.Path)
	}
	return c.view().Remove(at, flags)
}

// createNow makes a regular file that has passed its checks.
func (o *opening) createNow() (int, error) {
	if o.pending {
		return o.hold.Keep(o.confinement.Holder().Create(o.Dir.Child(o.Last), o.flags, o.mode&^uint32(o.T.FS.Umask)))
	}
	return o.createIn(o.DirFD, o.Last, unix.O_EXCL|unix.O_NOFOLLOW)
}
