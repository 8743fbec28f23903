// Package walk walks directory trees for getlab -R and setlab -R: in a stable
// order, in bounded memory, and by descriptor, so that no symbolic link or
// concurrent rename leads the walk out of the tree.
package walk

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// ErrLink reports a symbolic link where a file or directory of the tree was expected.
var ErrLink = errors.New("a symbolic link stands in the path; not following it")

// root is a file named on the command line.
type root struct {
	path      string
	canonical string // empty if unknown
}

// handle is an open file that several entries share.
type handle struct {
	fd   int // -1 if it could not be opened
	refs atomic.Int32
	root *root
	rel  string // from the root, which itself is ""

	probe   sync.Once
	isLocal bool
}

// local reports whether h is on a disk or in memory. On other file systems an
// open can be a round trip, or fetch the file.
func (h *handle) local() bool {
	h.probe.Do(func() {
		var fs unix.Statfs_t
		if unix.Fstatfs(h.fd, &fs) == nil {
			switch uint32(fs.Type) {
			case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC,
				unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
				h.isLocal = true
			}
		}
	})
	return h.isLocal
}

func newHandle(fd int, r *root, rel string) *handle {
	h := &handle{fd: fd, root: r, rel: rel}
	h.refs.Store(1)
	return h
}

func (h *handle) share() *handle {
	h.refs.Add(1)
	return h
}

func (h *handle) release() {
	if h.refs.Add(-1) == 0 && h.fd >= 0 {
		unix.Close(h.fd)
	}
}

// Entry is one file of a walk, or one failure. Its receiver must Release it.
type Entry struct {
	at   *handle
	name string // within at; "" for at itself
	// Regular reports that the directory listed the entry as a regular file.
	Regular bool
	// Err is why the file could not be reached or, for a directory's second
	// entry, why it could not be listed.
	Err error
}

// Release gives up the entry's share of an open directory.
func (e Entry) Release() { e.at.release() }

// Rel returns the path from the root of the walk, and "" for the root.
func (e Entry) Rel() string { return join(e.at.rel, e.name) }

// Path returns the path for people: the root as it was named, then Rel.
func (e Entry) Path() string { return join(e.at.root.path, e.at.rel, e.name) }

// Canonical returns the absolute path without symbolic links, or "" if the
// walk does not know it.
func (e Entry) Canonical() string {
	if e.at.root.canonical == "" {
		return ""
	}
	return join(e.at.root.canonical, e.at.rel, e.name)
}

// Depth returns the number of names in Rel.
func (e Entry) Depth() int {
	depth := 0
	if e.at.rel != "" {
		depth = strings.Count(e.at.rel, "/") + 1
	}
	if e.name != "" {
		depth++
	}
	return depth
}

// At returns the descriptor of the entry's directory and its name there. For a
// root or a directory it returns the file's own descriptor and "".
func (e Entry) At() (fd int, name string) { return e.at.fd, e.name }

// Open returns a descriptor for the file, to be passed to Close. It may be
// O_PATH, and it names the link itself if a symbolic link has replaced the file.
func (e Entry) Open() (int, error) {
	if e.Err != nil || e.name == "" {
		return e.at.fd, e.Err
	}
	return openat(e.at.fd, e.name, unix.O_PATH|unix.O_NOFOLLOW)
}

// OpenQuick is Open, but opens a regular file for reading where that is
// allowed and costs nothing. Calls on attributes take such a descriptor
// directly, and an O_PATH one only by way of /proc.
func (e Entry) OpenQuick() (int, error) {
	if e.Regular && e.at.local() {
		if fd, err := openat(e.at.fd, e.name, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_NOCTTY); err == nil {
			return fd, nil
		}
	}
	return e.Open()
}

// Close ends the use of a descriptor that Open returned.
func (e Entry) Close(fd int) {
	if e.name != "" {
		unix.Close(fd)
	}
}

// Opened collects descriptors from Entry.Open, to close them in few system calls.
type Opened struct{ fds []int }

// Add takes over from e.Close(fd).
func (o *Opened) Add(e Entry, fd int) {
	if e.name != "" {
		o.fds = append(o.fds, fd)
	}
}

// Close closes each run of consecutive descriptors at once.
func (o *Opened) Close() {
	slices.Sort(o.fds)
	for len(o.fds) > 0 {
		n := 1
		for n < len(o.fds) && o.fds[n] == o.fds[0]+n {
			n++
		}
		if unix.CloseRange(uint(o.fds[0]), uint(o.fds[n-1]), 0) != nil { // before Linux 5.9
			for _, fd := range o.fds[:n] {
				unix.Close(fd)
			}
		}
		o.fds = o.fds[n:]
	}
}

func openat(dir int, name string, flags int) (int, error) {
	for {
		fd, err := unix.Openat(dir, name, flags|unix.O_CLOEXEC, 0)
		if !errors.Is(err, unix.EINTR) {
			return fd, err
		}
	}
}

// ProcPath returns a path that names the open file fd, for calls that refuse
// an O_PATH descriptor.
func ProcPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

// join joins the parts that are not empty. Unlike path.Join it cleans nothing:
// "link/.." is not ".".
func join(parts ...string) string {
	size := len(parts)
	for _, part := range parts {
		size += len(part)
	}
	var b strings.Builder
	b.Grow(size)
	for _, part := range parts {
		if part != "" && b.Len() > 0 && !strings.HasSuffix(b.String(), "/") {
			b.WriteByte('/')
		}
		b.WriteString(part)
	}
	return b.String()
}
