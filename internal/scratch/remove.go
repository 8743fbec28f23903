package scratch

// A session's programs made these trees, and may have made them deep, closed or
// full of links. So each step starts from a descriptor and takes one name.

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
)

// stat follows no symbolic link at the end of name.
func stat(dir int, name string) (s unix.Statx_t, err error) {
	err = unix.Statx(dir, name, unix.AT_EMPTY_PATH|unix.AT_SYMLINK_NOFOLLOW, unix.STATX_BASIC_STATS|unix.STATX_BTIME, &s)
	return s, err
}

func removeAll(entries []entry) (first error) {
	for _, e := range entries {
		if err := e.remove(); err != nil && first == nil {
			first = fmt.Errorf("%q: %w", e.path, err)
		}
	}
	return first
}

// remove leaves alone whatever has taken the place of e's file.
func (e entry) remove() error {
	parent, err := unix.Open(filepath.Dir(e.path), unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return unlessGone(err)
	}
	defer unix.Close(parent)
	name := filepath.Base(e.path)
	pin, s, err := pinAt(parent, name)
	if err != nil {
		return unlessGone(err)
	}
	defer unix.Close(pin)
	switch {
	case identityOf(&s) != e.identity || s.Mode&unix.S_IFMT == unix.S_IFLNK:
		return nil
	case s.Mode&unix.S_IFMT != unix.S_IFDIR:
		return unlessGone(unix.Unlinkat(parent, name, 0))
	}
	t := tree{top: pin}
	err = t.empty(pin, 0)
	for i := 0; i < len(t.lifted); i++ {
		err = cmp.Or(err, t.remove(pin, t.lifted[i], 0))
	}
	return cmp.Or(err, unlessGone(unix.Unlinkat(parent, name, unix.AT_REMOVEDIR)))
}

func unlessGone(err error) error {
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENOTDIR) {
		return nil
	}
	return err
}

// pinAt opens a file whatever its mode, and a symbolic link as itself.
func pinAt(dir int, name string) (pin int, s unix.Statx_t, err error) {
	if pin, err = unix.Openat(dir, name, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0); err != nil {
		return -1, s, err
	}
	if s, err = stat(pin, ""); err != nil {
		unix.Close(pin)
	}
	return pin, s, err
}

// A tree is a directory that is being emptied.
type tree struct {
	top    int
	lifted []string // directories that lay too deep, and have been moved into top
}

// mostDepth bounds the descriptors that are open at once.
const mostDepth = 32

// procPath reaches the very file that pin holds.
func procPath(pin int) string { return "/proc/self/fd/" + strconv.Itoa(pin) }

// empty removes all that it can of what is in a directory, and returns the first failure.
func (t *tree) empty(pin, depth int) error {
	_ = unix.Chmod(procPath(pin), 0o700) // if that was needed, the next step fails
	dir, err := os.Open(procPath(pin))
	if err != nil {
		return errors.Unwrap(err)
	}
	names, err := dir.Readdirnames(0)
	dir.Close()
	for _, name := range names {
		err = cmp.Or(err, t.remove(pin, name, depth))
	}
	return err
}

func (t *tree) remove(dir int, name string, depth int) error {
	if err := unix.Unlinkat(dir, name, 0); !errors.Is(err, unix.EISDIR) {
		return unlessGone(err)
	}
	pin, s, err := pinAt(dir, name)
	if err != nil {
		return unlessGone(err)
	}
	defer unix.Close(pin)
	switch {
	case s.Mode&unix.S_IFMT != unix.S_IFDIR || s.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0:
		return unix.EBUSY // it has just been replaced, or holds files that are not the session's
	case depth == mostDepth:
		t.lifted = append(t.lifted, rand.Text())
		_ = unix.Chmod(procPath(pin), 0o700) // a directory must be writable to be moved
		return unix.Renameat(dir, name, t.top, t.lifted[len(t.lifted)-1])
	}
	return cmp.Or(t.empty(pin, depth+1), unlessGone(unix.Unlinkat(dir, name, unix.AT_REMOVEDIR)))
}

// RemoveTree removes a directory that a session has filled, with all that is in it.
func RemoveTree(path string) error {
	s, err := stat(unix.AT_FDCWD, path)
	if err != nil {
		return unlessGone(err)
	}
	return entry{identityOf(&s), path}.remove()
}
