package state

import (
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// role says which default a directory has by its place in the system.
type role uint8

const (
	ordinary role = iota
	shared        // the root and home directories: a rise would reach every session
	blind         // the temporary directories
)

// landmarks knows the directories that have a role, by inode, so that the
// path taken to one does not matter.
type landmarks struct {
	once sync.Once
	list atomic.Pointer[[]landmark]
}

type landmark struct {
	inode
	role role
}

func (l *landmarks) load() {
	l.list.Store(new([]landmark))
	for _, path := range [...]string{"/tmp", "/var/tmp", "/dev/shm"} {
		l.add(path, blind)
	}
	l.add("/", shared)
	l.add(homeDirectory(), shared)
}

func (l *landmarks) add(path string, r role) {
	var s unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, path, 0, StatxMask, &s) != nil {
		return
	}
	for {
		old := l.list.Load()
		next := append((*old)[:len(*old):len(*old)], landmark{inodeOf(&s), r})
		if l.list.CompareAndSwap(old, &next) {
			return
		}
	}
}

func (l *landmarks) find(f *File) role {
	if f.Type() != unix.S_IFDIR {
		return ordinary
	}
	l.once.Do(l.load)
	n := inodeOf(&f.Stat)
	for _, m := range *l.list.Load() {
		if m.inode == n {
			return m.role
		}
	}
	return ordinary
}

// AddHome treats an absolute path as a home directory besides the caller's,
// for a session that root runs as another user.
func (d *Dir) AddHome(path string) {
	d.landmarks.once.Do(d.landmarks.load)
	d.landmarks.add(path, shared)
}

// homeDirectory returns the caller's home directory, or "".
func homeDirectory() string {
	if home := os.Getenv("HOME"); filepath.IsAbs(home) {
		return home
	}
	for _, a := range readAccounts() {
		if int(a.uid) == os.Geteuid() && filepath.IsAbs(a.home) {
			return a.home
		}
	}
	return ""
}
