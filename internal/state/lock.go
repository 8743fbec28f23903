package state

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	lockName  = "lock"
	lockMagic = "ixlab lock 1\n\x00\x00\x00"
	lockSize  = 64
)

// lockPage is the lock file, mapped by every process that uses the directory.
type lockPage struct {
	magic      [len(lockMagic)]byte
	generation atomic.Uint64
	roster     atomic.Uint64 // counts changes to the list of sessions
	remembered atomic.Uint64 // and to the directories of the remembered paths
	notes      atomic.Uint64 // counts the paths that have been remembered
}

type lock struct {
	mu      sync.Mutex // flock does not tell goroutines apart
	fd      int
	mapping []byte
	page    *lockPage
}

func (d *Dir) openLock() error {
	if d.unwritable != nil {
		return d.unwritable
	}
	fd, err := d.openFile(lockName)
	if err == nil {
		if err = d.lock.attach(fd); err != nil {
			unix.Close(fd)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", lockName, err)
	}
	return nil
}

func (l *lock) attach(fd int) error {
	blank, err := inspectLock(fd)
	if blank || err != nil { // another process may be half way through writing it
		err = initLock(fd)
	}
	if err != nil {
		return err
	}
	mapping, err := unix.Mmap(fd, 0, lockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return err
	}
	l.fd, l.mapping, l.page = fd, mapping, (*lockPage)(unsafe.Pointer(&mapping[0]))
	return nil
}

// inspectLock reports whether the file is new, or was zeroed by a power cut.
func inspectLock(fd int) (blank bool, err error) {
	var page [lockSize]byte
	n, err := unix.Pread(fd, page[:], 0)
	switch {
	case err != nil:
		return false, err
	case page == [lockSize]byte{}:
		return true, nil
	case n < lockSize || string(page[:len(lockMagic)]) != lockMagic:
		return false, errors.New("damaged or of a later version; remove it once no session is running")
	}
	return false, nil
}

func initLock(fd int) error {
	if err := flock(fd, unix.LOCK_EX); err != nil {
		return err
	}
	defer unlock(fd)
	if blank, err := inspectLock(fd); !blank {
		return err
	}
	// Written, not truncated to size: on a full disk a store into a hole is SIGBUS.
	var page [lockSize]byte
	copy(page[:], lockMagic)
	_, err := unix.Pwrite(fd, page[:], 0)
	return err
}

func (l *lock) close() error {
	if l.mapping == nil {
		return nil
	}
	l.page = nil
	return errors.Join(unix.Munmap(l.mapping), unix.Close(l.fd))
}

func flock(fd, how int) error {
	for {
		if err := unix.Flock(fd, how); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// unlock can fail only on a descriptor that is closed, and so holds no lock.
func unlock(fd int) { _ = flock(fd, unix.LOCK_UN) }

// Generation is odd while the lock is held and grows with every change. A
// label read between two equal, even values is good until the next value.
// If a holder dies, it stays odd until somebody takes and releases the lock.
func (d *Dir) Generation() uint64 { return d.lock.page.generation.Load() }

// Lock takes the lock that guards all label changes, against other goroutines
// as well as other processes. It is not reentrant.
func (d *Dir) Lock() error {
	d.lock.mu.Lock()
	return d.lock.acquire(unix.LOCK_EX)
}

// TryLock is Lock without waiting. It reports whether it took the lock.
func (d *Dir) TryLock() (bool, error) {
	if d.unwritable != nil || !d.lock.mu.TryLock() {
		return false, d.unwritable
	}
	err := d.lock.acquire(unix.LOCK_EX | unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return false, nil
	}
	return err == nil, err
}

func (l *lock) acquire(how int) error {
	if err := flock(l.fd, how); err != nil {
		l.mu.Unlock()
		return fmt.Errorf("cannot lock the state directory: %w", err)
	}
	// The next odd number, even if the last holder died and left an odd one.
	l.page.generation.Store((l.page.generation.Load() + 1) | 1)
	return nil
}

// Unlock releases the lock. Any goroutine may call it.
func (d *Dir) Unlock() {
	d.lock.page.generation.Add(1)
	unlock(d.lock.fd)
	d.lock.mu.Unlock()
}

// Relabel runs fn under the lock, for a tool outside a session. It then has
// live sessions check their open files again, even if fn failed half way.
func (d *Dir) Relabel(fn func() error) error { return d.RelabelFiles(nil, fn) }

// RelabelFiles is Relabel for an fn that changes the labels of those files
// only. It need not wait for a stopped session that has never met them.
// If one that has met them stays stopped, fn is not run.
func (d *Dir) RelabelFiles(files []ID, fn func() error) error {
	if err := d.noneHeldUp(files); err != nil {
		return err
	}
	if err := d.Lock(); err != nil {
		return err
	}
	defer d.Unlock()
	err := fn()
	if failed := d.announce(Request{Kind: Recheck}, files); failed != nil {
		return errors.Join(err, failed)
	}
	return err
}
