package hold

import (
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/state"
)

// TooDeep ends the path of a directory that the kernel cannot name.
const TooDeep = "/..."

// deepPath returns as much of such a directory's path as the tables could match.
func (h *Event) deepPath(fd int) (link string, err error) {
	for err = unix.ENAMETOOLONG; err == unix.ENAMETOOLONG; {
		if fd, err = h.Keep(unix.Openat(fd, "..", unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)); err != nil {
			return "", unix.ENAMETOOLONG
		}
		link, err = kernel.Readlink(h.OwnFDs, strconv.Itoa(fd))
	}
	return link + TooDeep, err
}

// Lstat identifies the file at path, and reports whether it is a symbolic link.
func Lstat(path string) (id state.ID, link, ok bool) {
	var s unix.Stat_t
	ok = unix.Lstat(path, &s) == nil
	return state.ID{Dev: s.Dev, Ino: s.Ino}, s.Mode&unix.S_IFMT == unix.S_IFLNK, ok
}

// FileAt describes one of the monitor's descriptors. Its Path is "" unless it
// is in a file system; link is then what /proc calls it.
func (h *Event) FileAt(fd int) (f *state.File, link string, err error) {
	if f, err = h.NewFile(fd, ""); err == nil {
		link, err = h.Name(f)
	}
	return f, link, err
}

// NewFile is state.NewFile by Examine.
func (h *Event) NewFile(fd int, path string) (*state.File, error) {
	f := &state.File{FD: fd, Path: path}
	if err := h.Examine(f); err != nil {
		return nil, err
	}
	return f, nil
}

// Name fills in f's Path, and returns what /proc calls it.
func (h *Event) Name(f *state.File) (link string, err error) {
	if link, err = kernel.Readlink(h.OwnFDs, strconv.Itoa(f.FD)); err == unix.ENAMETOOLONG {
		link, err = h.deepPath(f.FD)
	}
	if strings.HasPrefix(link, "/") {
		f.Path = link
		if f.Stat.Nlink == 0 {
			f.Path = strings.TrimSuffix(link, " (deleted)")
		}
	}
	return link, err
}

// Reopen finds a file by a path that it had.
func (h *Event) Reopen(path string, id state.ID) (*state.File, error) {
	f, err := h.OpenPath(path)
	if err == nil && f.ID() != id {
		return nil, unix.ESTALE
	}
	return f, err
}

// OpenPath opens a path that the kernel has given, and so holds no link.
func (h *Event) OpenPath(path string) (*state.File, error) {
	how := unix.OpenHow{Flags: unix.O_PATH | unix.O_NOFOLLOW | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS}
	fd, err := h.Keep(unix.Openat2(unix.AT_FDCWD, path, &how))
	if err != nil {
		return nil, err
	}
	return state.NewFile(fd, path)
}

// Whereabouts returns the file fd and the directory that it is now in, or nil if that is not known.
func (h *Event) Whereabouts(fd int) []state.ID {
	f, _, err := h.FileAt(fd)
	if err != nil {
		return nil
	}
	if f.Path == "" {
		return []state.ID{f.ID()}
	}
	if dir, _, ok := Lstat(path.Dir(f.Path)); ok {
		return []state.ID{f.ID(), dir}
	}
	return nil
}

// MostLinks is how many symbolic links the kernel follows in one path.
const MostLinks = 40
