package hold

// A remote file system is one whose every answer may have to come from a server or
// from another process, as with NFS and FUSE. The monitor's thread asks only what the
// kernel has cached of it, and sends an errand for the rest.

import (
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/state"
)

var remoteTypes = []string{
	"fuse", "virtiofs", "nfs", "nfs4", "cifs", "smb3", "9p", "ceph", "afs", "coda", "lustre", "gpfs", "beegfs", "pvfs2", "vboxsf", "prl_fs",
}

type remotes struct {
	watch    kernel.MountWatch
	devices  map[uint64]bool // whether each is remote; nil until the mounts have been read
	mounted  bool            // some remote file system is
	met      bool            // the session has used one
	borrowed map[int]bool    // the event's descriptors that are open on one
	closing  atomic.Int32    // how many goroutines are closing such
}

// update reads the mounts if they have changed. If it cannot, all count as local, which is only slower for others.
func (r *remotes) update() {
	if r.devices == nil {
		r.watch, _ = kernel.WatchMounts()
	} else if !r.watch.Changed() {
		return
	}
	types, _ := kernel.MountTypes()
	r.devices, r.mounted = map[uint64]bool{}, false
	for device, kind := range types {
		r.devices[device] = slices.Contains(remoteTypes, kind)
		r.mounted = r.mounted || r.devices[device]
	}
}

// Remote reports whether a file is on such a file system.
func (h *Event) Remote(id state.ID) bool {
	if unix.Major(id.Dev) != 0 { // it is on a disk
		return false
	}
	r := &h.remotes
	remote, known := r.devices[id.Dev]
	if !known {
		r.update()
		remote = r.devices[id.Dev]
		r.devices[id.Dev] = remote
	}
	r.met = r.met || remote
	return remote
}

// AllLocal reports whether no such file system is mounted.
func (h *Event) AllLocal() bool {
	h.remotes.update()
	return !h.remotes.mounted
}

// MetRemote reports whether the session has used any.
func (h *Event) MetRemote() bool { return h.remotes.met }

// Examine is f.Refresh, from what the kernel has cached. That has the file's identity and type for certain.
func (*Event) Examine(f *state.File) error {
	return os.NewSyscallError("statx", unix.Statx(f.FD, "", unix.AT_EMPTY_PATH|unix.AT_STATX_DONT_SYNC, state.StatxMask, &f.Stat))
}

// Freshen brings f.Stat, and the kernel's cache, up to date if f is remote.
func (h *Event) Freshen(f *state.File) error {
	if !h.Remote(f.ID()) {
		return nil
	}
	found := h.Send(Errand{Kind: Stat}, f, func(own *state.File) Outcome { return Outcome{Err: own.Refresh(), Stat: own.Stat} })
	if found.Err == nil {
		f.Stat = found.Stat
	}
	return found.Err
}

// Statx is that call on f, which has been freshened.
func (h *Event) Statx(f *state.File, flags, mask int, s *unix.Statx_t) error {
	if h.Remote(f.ID()) {
		flags = flags&^unix.AT_STATX_FORCE_SYNC | unix.AT_STATX_DONT_SYNC
	}
	return unix.Statx(f.FD, "", flags|unix.AT_EMPTY_PATH, mask, s)
}

// Statfs is that call on f.
func (h *Event) Statfs(f *state.File) (unix.Statfs_t, error) {
	found := h.Send(Errand{Kind: Statfs}, f, func(own *state.File) (o Outcome) {
		o.Err = unix.Fstatfs(own.FD, &o.Space)
		return o
	})
	return found.Space, found.Err
}

// KeepBorrowed is Keep for a copy of one of a program's descriptors.
func (h *Event) KeepBorrowed(fd int, err error) (int, error) {
	if f := (state.File{FD: fd}); err == nil && h.remotes.met && h.Examine(&f) == nil && h.Remote(f.ID()) {
		h.remotes.borrowed[fd] = true
	}
	return h.Keep(fd, err)
}

// BorrowedRemote reports whether such a copy is of a remote file.
func (h *Event) BorrowedRemote(fd int) bool { return h.remotes.borrowed[fd] }

// Fstat is that call, from the kernel's cache for a borrowed remote file.
func (h *Event) Fstat(fd int, s *unix.Stat_t) error {
	if len(h.remotes.borrowed) == 0 || !h.remotes.borrowed[fd] {
		return unix.Fstat(fd, s)
	}
	f := state.File{FD: fd}
	err := h.Examine(&f)
	*s = kernel.StatOf(&f.Stat)
	return err
}

// closeAll closes descriptors, and uses up the slice. A server hears of each close of its files.
func (r *remotes) closeAll(fds []int) {
	if len(r.borrowed) > 0 {
		var remote []int
		fds = slices.DeleteFunc(fds, func(fd int) (is bool) {
			if is = r.borrowed[fd]; is {
				remote = append(remote, fd)
				delete(r.borrowed, fd)
			}
			return is
		})
		r.closeAside(func() { kernel.CloseAll(remote) })
	}
	kernel.CloseAll(fds)
}

// closeAside runs closing in a goroutine. A program's own close should be the last, so
// it waits a moment for that, unless an earlier one has shown that a server is slow.
func (r *remotes) closeAside(closing func()) {
	const moment = 2 * time.Millisecond
	closed, alone := make(chan struct{}), r.closing.Add(1) == 1
	go func() {
		closing()
		r.closing.Add(-1)
		close(closed)
	}()
	if alone {
		select {
		case <-closed:
		case <-time.After(moment):
		}
	}
}

// Lookup is openat2 with O_PATH, of a path that is absolute or else begins at the directory from.
// The descriptor lasts for the event in hand. An errand that it sends has the rights that as says.
func (h *Event) Lookup(from int, path string, how unix.OpenHow, as Rights) (int, error) {
	how.Flags |= unix.O_PATH | unix.O_CLOEXEC
	open := func(from int, path string, how unix.OpenHow, resolve uint64) (int, error) {
		how.Resolve |= resolve
		return h.Keep(unix.Openat2(from, path, &how))
	}
	if h.sender == nil {
		return open(from, path, how, 0)
	}
	const cached = 0x20 // RESOLVE_CACHED
	if fd, err := open(from, path, how, cached); err != unix.EAGAIN {
		return fd, err
	}
	if h.AllLocal() {
		return open(from, path, how, 0)
	}
	if strings.HasPrefix(path, "/") {
		from, path = h.RootFD, "."+path
	}
	for dir := (state.File{FD: from}); ; { // as far as the first remote directory
		if err := h.Examine(&dir); err != nil {
			return -1, err
		}
		if h.Remote(dir.ID()) {
			return h.Open(Errand{Kind: Lookup, Name: path, Flags: how.Flags, As: as}, &dir, func(fd int) (int, error) { return unix.Openat2(fd, path, &how) })
		}
		first, rest, _ := strings.Cut(path, "/")
		if rest = strings.TrimLeft(rest, "/"); rest == "" {
			return open(dir.FD, path, how, 0)
		}
		fd, err := open(dir.FD, path, how, unix.RESOLVE_NO_XDEV)
		if err != unix.EXDEV {
			return fd, err
		}
		dir.FD, err = open(dir.FD, first, unix.OpenHow{Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC}, how.Resolve)
		if err != nil {
			return -1, err
		}
		path = rest
	}
}
