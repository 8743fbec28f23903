package resolve

import (
	"cmp"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
)

// A Caller is whoever has given a path.
type Caller interface {
	// Visit is RD, IX's check on going through one directory. It may raise the caller.
	Visit(dir *object.Object) error
	// LookUp applies the path rules to finding a name.
	LookUp(file string) error
	Descriptor(t *object.Thread, fd int) (*object.Entry, error)
	Audit(class audit.Mask, node audit.Node) error
}

// A Walker traces paths for one call.
type Walker struct {
	*Resolver
	t  *object.Thread
	p  *object.Process
	by Caller
}

// WalkerFor returns one for a call of t's.
func (rs *Resolver) WalkerFor(t *object.Thread, by Caller) Walker {
	return Walker{rs, t, t.Process, by}
}

func (sk Walker) audits(classes audit.Mask) bool { return sk.ledger.Audits(sk.p, classes) }

// A Place is where a path leads. Its descriptors last for the event in hand,
// and the call is carried out on them, never on the path again.
type Place struct {
	Dir   *object.Directory
	DirFD int
	Last  string // the final component
	Slash bool   // it was followed by one

	ThroughProc  bool    // the way there depends on who asks
	ThroughLevel bool    // the kernel would not find that way
	Layers       *Layers // if the name is in a multilevel place, and the caller has a level

	File *state.File         // nil if the name is not there
	Via  *object.Description // if a link in /proc/PID/fd led to it
}

// LastName is the name to give the kernel, which has rules for a final slash.
func (pl *Place) LastName() string {
	if pl.Slash {
		return pl.Last + "/"
	}
	return pl.Last
}

// Ending says what a walk does with a final symbolic link.
type Ending uint8

const (
	Follow   Ending = iota
	NoFollow        // unless a slash comes after it
	NameOnly        // never: the call is about the name
	NewName         // the same, for a call that fails unless the name is free when it is made
)

// A walker traces one path, and applies RD to every directory on the way.
type walker struct {
	Walker
	Place
	rest  string
	links int
	end   Ending
	fell  bool               // the last leap found no such directory
	known **object.Directory // where the directory that it starts from is remembered
}

// Walk traces path from the directory descriptor at, with the caller's rights. If only
// the final component is missing, that is no error: the Place has no File.
func (sk Walker) Walk(at int, path string, end Ending) (Place, error) {
	if path == "" {
		return Place{}, unix.ENOENT
	}
	w := walker{Walker: sk, rest: path, end: end}
	err := w.begin(at)
	if w.fell {
		err = sk.missing(path)
	}
	for finished := false; err == nil && !finished; {
		finished, err = w.step(end)
	}
	if err == nil && w.File != nil && w.Slash && end < NameOnly && w.File.Type() != unix.S_IFDIR {
		err = unix.ENOTDIR
	}
	if err == nil && w.File != nil {
		err = sk.hold.Freshen(w.File)
	}
	if sk.audits(audit.Names) && !hold.Again(err) {
		err = cmp.Or(w.auditName(path, err == nil), err)
	}
	return w.Place, err
}

// auditName records the use of a path: where it led, or else as it was given.
func (w *walker) auditName(path string, traced bool) error {
	node := audit.Node{Kind: "file", Name: path}
	if traced && w.File != nil {
		node = w.ledger.Node(w.labels.OnDisk(w.File))
	} else if traced {
		node.Name = w.Dir.Child(w.Last)
	}
	return w.by.Audit(audit.Names, node)
}

// begin finds the directory that the path starts from, and leaps from there.
func (w *walker) begin(at int) (err error) {
	switch {
	case w.rest[0] == '/':
		w.DirFD = w.hold.RootFD
	case at == unix.AT_FDCWD:
		w.DirFD, err = w.family.WorkingDirectory(w.t)
		w.known = &w.t.FS.Directory
	default:
		err = w.beginAt(at)
	}
	if err != nil {
		return err
	}
	return w.leap()
}

// beginAt needs no proof that a directory's number is still its own: nothing that
// could have taken it unseen has names to look up.
func (w *walker) beginAt(fd int) (err error) {
	e := w.p.Files[fd]
	if e == nil || e.FileType != unix.S_IFDIR {
		if e, err = w.by.Descriptor(w.t, fd); err != nil {
			return err
		}
	}
	w.known = &e.Directory
	w.DirFD, err = w.tracer.Borrow(w.t.Task, fd)
	return err
}

// leap goes straight to the last directory if the way is only downward. The
// directories passed are then all above it, and RD covers those anyway.
func (w *walker) leap() error {
	w.rest = strings.TrimLeft(w.rest, "/")
	cut := strings.LastIndexByte(strings.TrimRight(w.rest, "/"), '/')
	if cut < 0 || strings.Contains(w.rest[:cut], "..") {
		return nil
	}
	var fd int
	err := w.tracer.As(w.t.Creds, func() (err error) {
		fd, err = w.hold.Lookup(w.DirFD, w.rest[:cut], downward, hold.AsCaller)
		return err
	})
	w.fell = err == unix.ENOENT
	switch err {
	case nil:
		w.land(fd, w.rest[cut+1:])
	case hold.ErrWaiting:
		return err
	}
	return nil // it is left to the steps
}

var downward = unix.OpenHow{Flags: unix.O_DIRECTORY, Resolve: unix.RESOLVE_NO_SYMLINKS}

// descend opens a directory by a path that holds no symbolic link.
func (rs *Resolver) descend(from int, path string) (int, error) {
	return rs.hold.Lookup(from, path, downward, hold.AsMonitor)
}

// step takes the next component.
func (w *walker) step(end Ending) (finished bool, err error) {
	if known := w.known; known != nil && w.stillKnows(*known) {
		w.Dir, err = *known, w.VisitFrom((*known).Guard)
	} else {
		w.Dir, err = w.Enter(w.DirFD)
		if err == nil && known != nil {
			*known = w.Dir
		}
	}
	w.known = nil
	if err != nil {
		return false, err
	}
	w.ThroughProc = w.ThroughProc || w.Dir.Proc
	w.Last, w.rest, w.Slash = strings.Cut(strings.TrimLeft(w.rest, "/"), "/")
	if w.Last == "" {
		w.Last = "."
	}
	last := strings.Trim(w.rest, "/") == ""
	w.File, w.Via = nil, nil
	if w.p.Rules != nil && w.Last != "." && w.Last != ".." {
		if err := w.by.LookUp(w.Dir.Child(w.Last)); err != nil {
			return false, err
		}
	}
	fd, err := w.find()
	if err == unix.ENOENT && last {
		return true, nil
	}
	if err != nil {
		return false, err
	}
	if w.Last == "." || w.Last == ".." {
		w.File, _, err = w.hold.FileAt(fd)
	} else {
		w.File, err = w.hold.NewFile(fd, w.Dir.Child(w.Last))
	}
	if err != nil {
		return false, err
	}
	if w.File.Type() == unix.S_IFLNK && (!last || end == Follow || end == NoFollow && w.Slash) {
		w.links++
		if w.links > hold.MostLinks {
			return false, unix.ELOOP
		}
		if !w.Dir.Proc || !insideProcess(w.Dir.Path) {
			return false, w.expand()
		}
		if err := w.jump(); err != nil {
			return false, err
		}
	}
	if !last {
		w.DirFD = w.File.FD
	}
	return last, nil
}

func (w *walker) lookup(flags int) (fd int, err error) {
	err = w.tracer.As(w.RightsIn(w.Dir.Path), func() (err error) {
		if !w.Dir.Proc && w.Dir.Disk.Remote {
			fd, err = w.hold.Lookup(w.DirFD, w.Last, unix.OpenHow{Flags: uint64(flags)}, hold.AsCaller)
			// A call that acts on a name must judge the file that has it now. The server has just answered.
			if err == hold.ErrWaiting || w.end != NameOnly || strings.Trim(w.rest, "/") != "" {
				return err
			}
		}
		fd, err = w.hold.Keep(unix.Openat(w.DirFD, w.Last, flags|unix.O_PATH|unix.O_CLOEXEC, 0))
		return err
	})
	return fd, err
}

// expand puts a symbolic link's text in front of the rest of the path.
func (w *walker) expand() error {
	if w.ForeignTo(w.t.Creds) && Protected("symlinks") {
		return unix.EACCES
	}
	target, err := w.LinkText(&w.Place)
	if err != nil {
		return err
	}
	if w.Slash {
		target += "/" + w.rest
	}
	w.rest = target
	if strings.HasPrefix(target, "/") {
		w.DirFD = w.hold.RootFD
	}
	return w.leap()
}

// LinkText reads the symbolic link at pl as the caller would.
func (sk Walker) LinkText(pl *Place) (text string, err error) {
	switch {
	case pl.Dir.Proc && pl.Last == "self":
		return strconv.Itoa(sk.p.PID), nil
	case pl.Dir.Proc && pl.Last == "thread-self":
		return strconv.Itoa(sk.p.PID) + "/task/" + strconv.Itoa(sk.t.ID()), nil
	case sk.hold.Remote(pl.File.ID()):
		found := sk.hold.Send(hold.Errand{Kind: hold.ReadLink, As: hold.AsCaller}, pl.File, func(own *state.File) (o hold.Outcome) {
			o.Text, o.Err = kernel.Readlink(own.FD, "")
			return o
		})
		return found.Text, found.Err
	}
	err = sk.tracer.As(sk.RightsIn(pl.Dir.Path), func() (err error) {
		text, err = kernel.Readlink(pl.File.FD, "")
		return err
	})
	return text, err
}

// Enter applies RD to a directory and to all above it.
func (sk Walker) Enter(fd int) (*object.Directory, error) {
	dir, err := sk.directoryAt(fd)
	switch {
	case err != nil:
		return nil, err
	case dir.Proc:
		return dir, sk.by.Visit(sk.ProcObject(dir.Path))
	}
	return dir, sk.VisitFrom(dir.Guard)
}

// VisitFrom applies RD to guard and the guards above it, from the top down.
// The directories between them are at bottom, and need no check.
func (sk Walker) VisitFrom(guard *object.Directory) error {
	if guard == nil {
		return nil
	}
	if err := sk.VisitFrom(guard.Above()); err != nil {
		return err
	}
	return sk.by.Visit(guard.Object)
}

// ForeignTo reports whether the file is someone else's in a directory like /tmp.
// The kernel protects callers from such files only when it walks the path itself.
func (pl *Place) ForeignTo(creds *kernel.Credentials) bool {
	const shared = unix.S_ISVTX | unix.S_IWOTH
	owner := pl.File.Stat.Uid
	return pl.Dir.Stat.Mode&shared == shared && owner != creds.User.FS && owner != pl.Dir.Stat.Uid
}

// Protected reads one of the fs.protected_* settings.
func Protected(what string) bool {
	setting, err := kernel.ReadFile("/proc/sys/fs/protected_" + what)
	return err != nil || !strings.HasPrefix(setting, "0")
}
