package resolve

// From a place to its file: what open(2) makes of the place, and how the monitor opens that very file.

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
)

// OpenEnding returns what an open of path, with flags, does with a final symbolic link.
func OpenEnding(path string, flags int) Ending {
	switch {
	case flags&unix.O_CREAT != 0 && (flags&unix.O_EXCL != 0 || strings.HasSuffix(path, "/")):
		return NewName
	case flags&unix.O_NOFOLLOW != 0:
		return NoFollow
	}
	return Follow
}

// OpenError returns the error that the kernel gives an open with flags for what is at pl, or is missing there.
func (sk Walker) OpenError(pl *Place, flags int) error {
	creates := flags&unix.O_CREAT != 0
	switch {
	case !creates && pl.File == nil:
		return unix.ENOENT
	case !creates || flags&unix.O_TMPFILE == unix.O_TMPFILE:
		return nil
	case flags&unix.O_DIRECTORY != 0:
		return unix.EINVAL
	case pl.Slash:
		return unix.EISDIR
	case pl.File == nil:
		return nil
	case flags&unix.O_EXCL != 0:
		return unix.EEXIST
	case pl.File.Type() == unix.S_IFDIR:
		return unix.EISDIR
	case pl.ForeignTo(sk.t.Creds) && (pl.File.Type() == unix.S_IFREG && Protected("regular") || pl.File.Type() == unix.S_IFIFO && Protected("fifos")):
		return unix.EACCES
	}
	return nil
}

// Reopen opens the very file f that a walk has found, with the caller's rights. The descriptor lasts for the event in hand.
func (sk Walker) Reopen(f *state.File, flags int) (fd int, err error) {
	flags = flags&^(unix.O_CREAT|unix.O_NOFOLLOW) | unix.O_CLOEXEC | unix.O_NOCTTY
	if own := sk.hold.OwnFDs; sk.hold.Remote(f.ID()) && f.Type() != unix.S_IFIFO && !sk.hold.HasLock() {
		errand := hold.Errand{Kind: hold.Open, Flags: uint64(flags), As: hold.AsCaller}
		return sk.hold.Open(errand, f, func(fd int) (int, error) { return unix.Openat(own, strconv.Itoa(fd), flags, 0) })
	}
	rights := sk.t.Creds
	if f.Type() == unix.S_IFDIR {
		rights = sk.RightsIn(f.Path)
	}
	err = sk.tracer.As(rights, func() (err error) {
		for fd, err = -1, unix.EINTR; err == unix.EINTR; {
			fd, err = sk.hold.Keep(unix.Openat(sk.hold.OwnFDs, strconv.Itoa(f.FD), flags, 0))
		}
		return err
	})
	return fd, err
}

// ReopenAtOnce is Reopen for a FIFO or a device, which could otherwise keep the monitor waiting.
func (sk Walker) ReopenAtOnce(f *state.File, flags int) (int, error) {
	fd, err := sk.Reopen(f, flags|unix.O_NONBLOCK)
	if err == nil && flags&unix.O_NONBLOCK == 0 {
		err = unix.SetNonblock(fd, false)
	}
	return fd, err
}

// Retrace makes pl the place of the file that is open as fd, and checks the directories above it as a walk
// would. It is for a path that has led the kernel elsewhere than the monitor, and reports whether it could.
func (sk Walker) Retrace(pl *Place, fd int) bool {
	f, _, err := sk.hold.FileAt(fd)
	if err != nil || f.Path == "" || sk.InProc(f) {
		return false
	}
	dir, err := sk.NearestDirectory(f.Path)
	if err != nil || sk.VisitFrom(dir.Guard) != nil {
		return false
	}
	pl.Dir, pl.File, pl.Via = dir, f, nil
	return true
}

// InodeOf returns the object that has the label of the file at pl. That label may not be current.
func (rs *Resolver) InodeOf(pl *Place) *object.Object {
	if pl.Via != nil && pl.Via.Inode.Disk == nil {
		return pl.Via.Inode
	}
	return rs.InodeAt(pl.File)
}

// ParentOf returns the directory that pl is in, as an object that can be raised.
func (rs *Resolver) ParentOf(pl *Place) *object.Object {
	if pl.Dir.Proc {
		return rs.ProcObject(pl.Dir.Path)
	}
	return rs.labels.OnDisk(&state.File{FD: pl.DirFD, Stat: *pl.Dir.Stat, Path: pl.Dir.Path})
}

// FileOf returns the file behind the caller's descriptor fd, which is e, with its status as it is now.
func (sk Walker) FileOf(e *object.Entry, fd int) (*state.File, error) {
	if d := e.Inode.Disk; d != nil {
		if _, err := sk.labels.Handle(e.Inode); err != nil {
			return &d.File, err
		}
		return &d.File, sk.hold.Freshen(&d.File)
	}
	own, err := sk.tracer.Borrow(sk.t.Task, fd)
	f := &state.File{FD: own}
	if err != nil {
		return f, err
	}
	return f, f.Refresh()
}
