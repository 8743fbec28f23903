package state

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// modeLock keeps two callers from widening a mode at once, when the second
// would restore the first one's wider mode. It is apart from the label lock,
// whose holder may be waiting for the very session that wants to read a label.
// Nothing waits for anything while it holds this one.
type modeLock struct {
	sync.Mutex
	fd     int
	opened bool
}

func (m *modeLock) close() {
	if m.opened {
		unix.Close(m.fd)
	}
}

// WithModes runs fn while no file's mode is widened by any user of the state
// directory, so that a chmod in fn is not undone. fn must not call d.
func (d *Dir) WithModes(fn func() error) error {
	m := &d.modes
	m.Lock()
	defer m.Unlock()
	if !m.opened {
		fd, err := d.openFile("modes.lock")
		if err != nil {
			return fmt.Errorf("cannot open modes.lock in the state directory: %w", err)
		}
		m.fd, m.opened = fd, true
	}
	if err := flock(m.fd, unix.LOCK_EX); err != nil {
		return fmt.Errorf("cannot lock modes.lock in the state directory: %w", err)
	}
	defer unlock(m.fd)
	return fn()
}

// widened runs fn with read and write permission for f's owner, which calls on
// a user attribute need whatever the descriptor allows. It returns EACCES if
// the caller may not change the mode.
func (d *Dir) widened(f *File, fn func() error) error {
	return d.WithModes(func() error {
		var before, after unix.Stat_t
		if err := unix.Fstat(f.FD, &before); err != nil {
			return err
		}
		narrow, wide := before.Mode&0o7777, before.Mode&0o7777|0o600
		if narrow == wide {
			return fn()
		}
		if narrow&unix.S_ISGID != 0 && !inGroup(before.Gid) {
			return fmt.Errorf("%w, and changing the mode would drop its setgid bit", unix.EACCES)
		}
		if err := unix.Chmod(procPath(f.FD), wide); err != nil {
			return unix.EACCES
		}
		err := fn()
		if unix.Fstat(f.FD, &after) == nil && after.Mode&0o7777 != wide {
			return err // someone else has set a mode meanwhile, and theirs stands
		}
		if failed := unix.Chmod(procPath(f.FD), narrow); failed != nil {
			return fmt.Errorf("cannot restore mode %04o: %s", narrow, failed.Error())
		}
		return err
	})
}

func inGroup(gid uint32) bool {
	groups, _ := os.Getgroups() // on failure the answer errs towards no
	return int(gid) == os.Getegid() || slices.Contains(groups, int(gid))
}

// mayLabel reports whether the caller could write f's attribute and read it back.
func (d *Dir) mayLabel(f *File) bool {
	switch s := &f.Stat; {
	case s.Attributes&(unix.STATX_ATTR_IMMUTABLE|unix.STATX_ATTR_APPEND) != 0:
		return false
	case d.euid == 0 || d.euid == s.Uid:
		return true
	case s.Mode&0o022 == 0, f.Type() == unix.S_IFDIR && s.Mode&unix.S_ISVTX != 0:
		return false
	}
	// Groups and access control lists are the kernel's to weigh.
	err := unix.Faccessat2(f.FD, "", unix.R_OK|unix.W_OK, unix.AT_EMPTY_PATH|unix.AT_EACCESS)
	if errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EPERM) {
		err = unix.Access(procPath(f.FD), unix.R_OK|unix.W_OK)
	}
	return err == nil
}
