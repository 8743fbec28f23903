package audit

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// counter tells running sessions that the settings have changed, at the cost
// of one load from a shared mapping. It is odd while a change is under way, or
// if whoever was making one died; then readers go to the file every time.
type counter struct {
	path       string
	value      *atomic.Uint64
	unwritable error // see unshared
}

const counterSize = 8

func openCounter(home string) (*counter, error) {
	path := filepath.Join(home, "changes")
	open := func() (int, error) { return unix.Open(path, unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC, 0o600) }
	fd, err := open()
	if errors.Is(err, fs.ErrNotExist) {
		if err := os.Mkdir(home, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		fd, err = open()
	}
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	defer unix.Close(fd)
	var st unix.Stat_t
	if err = unix.Fstat(fd, &st); err == nil && st.Size < counterSize {
		// Unlike a write, this cannot undo another process's count; unlike a
		// hole, it cannot fault on a full disk.
		if err = unix.Fallocate(fd, 0, 0, counterSize); errors.Is(err, unix.EOPNOTSUPP) {
			err = unix.Ftruncate(fd, counterSize)
		}
	}
	var page []byte
	if err == nil {
		page, err = unix.Mmap(fd, 0, counterSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		return nil, &fs.PathError{Op: "map", Path: path, Err: err}
	}
	c := &counter{path: path, value: (*atomic.Uint64)(unsafe.Pointer(&page[0]))}
	// Not in Close, which may race with a goroutine that is reading the masks.
	runtime.AddCleanup(c, func(page []byte) { _ = unix.Munmap(page) }, page)
	return c, nil
}

// unshared stands in for a counter that cannot be opened. It is always odd.
func unshared(why error) *counter {
	c := &counter{value: new(atomic.Uint64), unwritable: why}
	c.value.Store(1)
	return c
}

func (c *counter) load() uint64 {
	defer runtime.KeepAlive(c)
	return c.value.Load()
}

// change runs fn while no other process or goroutine is changing the settings.
func (c *counter) change(fn func() error) error {
	if c.unwritable != nil {
		return c.unwritable
	}
	f, err := os.Open(c.path)
	if err != nil {
		return err
	}
	defer f.Close()
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(f.Fd()), unix.LOCK_EX)
	}
	if err != nil {
		return &fs.PathError{Op: "lock", Path: c.path, Err: err}
	}
	defer unix.Flock(int(f.Fd()), unix.LOCK_UN) //nolint:errcheck // unlocking an open file cannot fail
	defer runtime.KeepAlive(c)
	c.value.Or(1)
	defer c.value.Add(1)
	return fn()
}
