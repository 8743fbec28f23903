package monitor

import (
	"cmp"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/state"
)

// A place is where a path leads. Its descriptors last for the event in hand,
// and the call is carried out on them, never on the path again.
type place struct {
	dir   *directory
	dirFD int
	last  string // the final component
	slash bool   // it was followed by one

	throughProc bool // the way there depends on who asks

	file *state.File  // nil if the name is not there
	via  *description // if a link in /proc/PID/fd led to it
}

// lastName is the name to give the kernel, which has rules for a final slash.
func (pl *place) lastName() string {
	if pl.slash {
		return pl.last + "/"
	}
	return pl.last
}

// ending says what a walk does with a final symbolic link.
type ending uint8

const (
	follow   ending = iota
	noFollow        // unless a slash comes after it
	nameOnly        // never: the call is about the name
)

const mostLinks = 40

// A walker traces one path, and applies RD to every directory on the way.
type walker struct {
	*call
	place
	rest  string
	links int
	fell  bool        // the last leap found no such directory
	known **directory // where the directory that it starts from is remembered
}

// walk traces path from the directory descriptor at.
func (c *call) walk(at int, path string, end ending) (place, error) {
	if path == "" {
		return place{}, unix.ENOENT
	}
	w := walker{call: c, rest: path}
	err := w.begin(at)
	if w.fell {
		err = c.missing(path)
	}
	for finished := false; err == nil && !finished; {
		finished, err = w.step(end)
	}
	if err == nil && w.file != nil && w.slash && end != nameOnly && w.file.Type() != unix.S_IFDIR {
		err = unix.ENOTDIR
	}
	if c.audits(audit.Names) && !again(err) {
		err = cmp.Or(w.auditName(path, err == nil), err)
	}
	return w.place, err
}

// auditName records the use of a path: where it led, or else as it was given.
func (w *walker) auditName(path string, traced bool) error {
	node := audit.Node{Kind: "file", Name: path}
	if traced && w.file != nil {
		node = w.m.node(w.m.onDisk(w.file))
	} else if traced {
		node.Name = w.dir.child(w.last)
	}
	return w.audit(audit.Names, node)
}

func (w *walker) begin(at int) (err error) {
	switch {
	case w.rest[0] == '/':
		w.dirFD = w.m.rootFD
	case at == unix.AT_FDCWD:
		w.dirFD, err = w.m.workingDirectory(w.t)
		w.known = &w.t.fs.directory
	default:
		var e *entry
		if e, err = w.m.entryOf(w.t, at); err == nil {
			w.dirFD, err = w.glimpse(e, at)
			w.known = &e.directory
		}
	}
	if err == nil {
		w.leap()
	}
	return err
}

// leap goes straight to the last directory if the way is only downward. The
// directories passed are then all above it, and RD covers those anyway.
func (w *walker) leap() {
	w.rest = strings.TrimLeft(w.rest, "/")
	cut := strings.LastIndexByte(strings.TrimRight(w.rest, "/"), '/')
	if cut < 0 || strings.Contains(w.rest[:cut], "..") {
		return
	}
	var fd int
	err := w.asCaller(func() (err error) {
		fd, err = w.m.descend(w.dirFD, w.rest[:cut])
		return err
	})
	if w.fell = err == unix.ENOENT; err == nil {
		w.dirFD, w.rest, w.known = fd, w.rest[cut+1:], nil
	}
}

// descend opens a directory by a path that holds no symbolic link.
func (m *monitor) descend(from int, path string) (int, error) {
	how := unix.OpenHow{Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS}
	return m.keep(unix.Openat2(from, path, &how))
}

// step takes the next component.
func (w *walker) step(end ending) (finished bool, err error) {
	if known := w.known; known != nil && w.m.stillKnows(*known) {
		w.dir, err = *known, w.visitFrom((*known).guard)
	} else if w.dir, err = w.enter(w.dirFD); err == nil && known != nil {
		*known = w.dir
	}
	if w.known = nil; err != nil {
		return false, err
	}
	w.throughProc = w.throughProc || w.dir.proc
	w.last, w.rest, w.slash = strings.Cut(strings.TrimLeft(w.rest, "/"), "/")
	if w.last == "" {
		w.last = "."
	}
	last := strings.Trim(w.rest, "/") == ""
	w.file, w.via = nil, nil
	fd, err := w.lookup(unix.O_NOFOLLOW)
	if err == unix.ENOENT && last {
		return true, nil
	}
	if err != nil {
		return false, err
	}
	if w.last == "." || w.last == ".." {
		w.file, _, err = w.m.fileAt(fd)
	} else {
		w.file, err = state.NewFile(fd, w.dir.child(w.last))
	}
	if err != nil {
		return false, err
	}
	if w.file.Type() == unix.S_IFLNK && (!last || end == follow || end == noFollow && w.slash) {
		if w.links++; w.links > mostLinks {
			return false, unix.ELOOP
		}
		if !w.dir.proc || !insideProcess(w.dir.path) {
			return false, w.expand()
		}
		if err := w.jump(); err != nil {
			return false, err
		}
	}
	if !last {
		w.dirFD = w.file.FD
	}
	return last, nil
}

func (w *walker) lookup(flags int) (fd int, err error) {
	err = w.m.as(w.rightsIn(w.dir.path), func() (err error) {
		fd, err = w.m.keep(unix.Openat(w.dirFD, w.last, flags|unix.O_PATH|unix.O_CLOEXEC, 0))
		return err
	})
	return fd, err
}

// expand puts a symbolic link's text in front of the rest of the path.
func (w *walker) expand() error {
	if w.foreignTo(w.t.creds) && protected("symlinks") {
		return unix.EACCES
	}
	target, err := w.linkText(&w.place)
	if err != nil {
		return err
	}
	if w.slash {
		target += "/" + w.rest
	}
	if w.rest = target; strings.HasPrefix(target, "/") {
		w.dirFD = w.m.rootFD
	}
	w.leap()
	return nil
}

// linkText reads the symbolic link at pl as the caller would.
func (c *call) linkText(pl *place) (text string, err error) {
	switch {
	case pl.dir.proc && pl.last == "self":
		return itoa(c.p.pid), nil
	case pl.dir.proc && pl.last == "thread-self":
		return itoa(c.p.pid) + "/task/" + itoa(c.t.id()), nil
	}
	err = c.m.as(c.rightsIn(pl.dir.path), func() (err error) {
		text, err = kernel.Readlink(pl.file.FD, "")
		return err
	})
	return text, err
}

// enter applies RD to a directory and to all above it.
func (c *call) enter(fd int) (*directory, error) {
	dir, err := c.m.directoryAt(fd)
	switch {
	case err != nil:
		return nil, err
	case dir.proc:
		return dir, c.visit(c.m.procObject(dir.path))
	}
	return dir, c.visitFrom(dir.guard)
}

func (c *call) visitFrom(guard *directory) error {
	if guard == nil {
		return nil
	}
	if err := c.visitFrom(guard.above()); err != nil {
		return err
	}
	return c.visit(guard.object)
}

// foreignTo reports whether the file is someone else's in a directory like /tmp.
// The kernel protects callers from such files only when it walks the path itself.
func (pl *place) foreignTo(creds *kernel.Credentials) bool {
	const shared = unix.S_ISVTX | unix.S_IWOTH
	owner := pl.file.Stat.Uid
	return pl.dir.stat.Mode&shared == shared && owner != creds.User.FS && owner != pl.dir.stat.Uid
}

// protected reads one of the fs.protected_* settings.
func protected(what string) bool {
	setting, err := kernel.ReadFile("/proc/sys/fs/protected_" + what)
	return err != nil || !strings.HasPrefix(setting, "0")
}
