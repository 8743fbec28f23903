// Package state keeps labels on disk, and owns the state directory: its
// tables, the lock that guards label changes, and the sockets of live
// sessions. ixlab-state(5) describes the formats.
//
// Every method of Dir but Close is safe for concurrent use, and none depends
// on the working directory.
//
// Outside programs use pkg/state, which passes the released calls on to this package.
package state

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/dangling"
	"ixlab/pkg/label"
)

// Dir is an open state directory.
type Dir struct {
	path  string // canonical
	fd    int
	self  inode
	owner uint32
	group uint32
	euid  uint32

	config         Config
	scratch        string // the session's scratch directory, if it has one
	reasonRequired bool   // a setting that the released Config has no field for
	names          *label.Names
	media          media
	mounts         []*Mount // longest path first
	places         places
	clearances     func() (clearances, error)
	warnings       []error

	lock        lock
	unwritable  error // see OpenToRead
	seen        atomic.Pointer[seenTable]
	modes       modeLock
	roster      roster
	attributes  attributeReader
	filesystems filesystemCache
	landmarks   landmarks
	view        View           // nil without a private home
	standIns    StandIns       // nil but in a session that keeps changes pending
	sweeping    sync.WaitGroup // see sweepStreams
	closed      sync.Once
}

// SystemPath is root's state directory, which serves all the users of a site.
const SystemPath = "/var/lib/ixlab"

// Locate returns the absolute path of the caller's state directory:
// $IXLAB_STATE, else /var/lib/ixlab for root, else $XDG_STATE_HOME/ixlab.
func Locate() (string, error) {
	if path := os.Getenv("IXLAB_STATE"); path != "" {
		return filepath.Abs(path)
	}
	if os.Geteuid() == 0 {
		return SystemPath, nil
	}
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		return filepath.Join(base, "ixlab"), nil
	}
	if home := homeDirectory(); home != "" {
		return filepath.Join(home, ".local/state/ixlab"), nil
	}
	return "", errors.New("cannot find the state directory: there is no home directory; set IXLAB_STATE")
}

// Open opens the state directory that Locate names.
func Open() (*Dir, error) {
	path, err := Locate()
	if err != nil {
		return nil, err
	}
	return OpenAt(path)
}

// OpenAt opens a state directory, making it on first use, and reads its
// tables. A fault in a table is reported as "path:line: cause".
func OpenAt(path string) (*Dir, error) { return openAt(path, false) }

func openAt(path string, toRead bool) (*Dir, error) {
	d := &Dir{fd: -1, euid: uint32(os.Geteuid())}
	d.seen.Store(&seenTable{new(seenPage)})
	err := d.open(path)
	if err != nil {
		err = fmt.Errorf("state directory %s: %w", safetext.Quote(path), err)
	}
	if toRead && errors.As(err, new(errUnwritable)) {
		err = d.settleForReading(path, err)
	}
	if err == nil {
		err = d.readTables()
	}
	if err != nil {
		_ = d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Dir) open(path string) error {
	const flags = unix.O_RDONLY | unix.O_DIRECTORY | unix.O_CLOEXEC
	fd, err := unix.Open(path, flags, 0)
	if errors.Is(err, unix.ENOENT) {
		if err := os.MkdirAll(path, 0o700); err != nil {
			if link := dangling.Link(path); link != nil {
				return link
			}
			return fmt.Errorf("cannot make it: %w; set IXLAB_STATE to use another", cannotWrite(errno(err)))
		}
		fd, err = unix.Open(path, flags, 0)
	}
	if err != nil {
		return err
	}
	d.fd = fd
	if d.path, err = os.Readlink(procPath(fd)); err != nil {
		return fmt.Errorf("/proc must be mounted: %w", err)
	}
	f, err := NewFile(fd, d.path)
	if err != nil {
		return err
	}
	d.self, d.owner, d.group = inodeOf(&f.Stat), f.Stat.Uid, f.Stat.Gid
	if err := d.seal(f); err != nil {
		return err
	}
	return cannotWrite(d.openLock())
}

// seal labels the directory NO, so that the sessions of other state
// directories keep out. Its own sessions keep out with or without that.
func (d *Dir) seal(f *File) error {
	no := Entry{Full: label.Full{Label: label.No}}
	if e, err := d.attributes.get(f); err == nil && e.Label == label.No {
		return nil
	}
	if d.landmarks.find(f) != ordinary {
		return errors.New("it must be a directory of its own, because no session can enter it")
	}
	if err := setAttribute(f, no); err != nil && !errors.Is(err, unix.EOPNOTSUPP) && !denied(err) {
		return fmt.Errorf("cannot label it: %w", cannotWrite(err))
	}
	return nil
}

// Path returns the directory's canonical path.
func (d *Dir) Path() string { return d.path }

// Close releases the directory. Close its Session first.
func (d *Dir) Close() (err error) {
	d.closed.Do(func() {
		d.sweeping.Wait()
		d.attributes.close()
		d.modes.close()
		err = d.lock.close()
		if d.fd >= 0 {
			unix.Close(d.fd)
		}
	})
	return err
}

func (d *Dir) join(name string) string { return d.path + "/" + name }

// within reports whether a canonical path is dir or lies under it.
func within(path, dir string) bool {
	rest, ok := strings.CutPrefix(path, dir)
	return ok && (rest == "" || rest[0] == '/' || dir == "/")
}

// makeDirectory makes a subdirectory unless it is there.
func (d *Dir) makeDirectory(name string) error {
	err := unix.Mkdirat(d.fd, name, 0o700)
	if errors.Is(err, unix.EEXIST) {
		return nil
	}
	if err != nil {
		return err
	}
	return d.adopt(name, 0o700)
}

// Subdirectory opens a directory that another package keeps in the state directory, making it if need be.
func (d *Dir) Subdirectory(name string) (*os.File, error) {
	if err := d.makeDirectory(name); err != nil {
		return nil, err
	}
	fd, err := unix.Openat(d.fd, name, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), d.join(name)), nil
}

// openFile opens a file of the directory's own, making it if need be.
func (d *Dir) openFile(name string) (int, error) {
	const flags = unix.O_RDWR | unix.O_NOFOLLOW | unix.O_CLOEXEC
	fd, err := unix.Openat(d.fd, name, flags, 0)
	if !errors.Is(err, unix.ENOENT) {
		return fd, err
	}
	if fd, err = unix.Openat(d.fd, name, flags|unix.O_CREAT, 0o600); err != nil {
		return -1, err
	}
	if err := d.adopt(name, 0o600); err != nil {
		unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

// adopt makes a new entry usable by the directory's owner, whatever the umask
// and even if root made it.
func (d *Dir) adopt(name string, mode uint32) error {
	if d.euid == 0 && d.owner != 0 {
		return unix.Fchownat(d.fd, name, int(d.owner), int(d.group), unix.AT_SYMLINK_NOFOLLOW)
	}
	return unix.Fchmodat(d.fd, name, mode, 0)
}

// errno strips the operation and path from an error, where they would name
// /proc/self/fd or repeat the caller's message.
func errno(err error) error {
	if e, ok := errors.AsType[unix.Errno](err); ok {
		return e
	}
	return err
}

func denied(err error) bool { return errors.Is(err, unix.EACCES) || errors.Is(err, unix.EPERM) }
