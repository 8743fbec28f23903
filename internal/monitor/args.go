package monitor

import (
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/state"
)

func itoa(n int) string { return strconv.Itoa(n) }

func bytesOf[T comparable](v *T) []byte { return kernel.Bytes(v) }

// load copies from the caller's memory, once: it can change at any time. A
// tracee's ID stays its own until the monitor has reaped it, so the test for
// that does what seccomp_unotify(2) uses NOTIF_ID_VALID for.
func (c *call) load(addr uint64, b []byte) error {
	if c.t.dead {
		return unix.ESRCH
	}
	return c.t.memory().Read(addr, b)
}

// loadString is load for a C string.
func (c *call) loadString(addr uint64) (string, error) {
	if c.t.dead {
		return "", unix.ESRCH
	}
	return c.t.memory().String(addr)
}

// store copies to the caller's memory, after every check that the data needs.
func (c *call) store(addr uint64, b []byte) error {
	if c.t.dead {
		return unix.ESRCH
	}
	return c.t.memory().Write(addr, b)
}

// storeResult is store for a call that returns the length of what it stored.
func (c *call) storeResult(addr uint64, b []byte) answer { return result(len(b), c.store(addr, b)) }

// An operand says which arguments of a call name a file, and how.
type operand struct {
	dir, path, flags int // positions, or none
	end              ending
}

const none = -1

// The ways in which calls name a file.
func byFD(fd int) operand                 { return operand{dir: fd, path: none, flags: none} }
func byPath(path int) operand             { return operand{dir: none, path: path, flags: none} }
func byPathAt(dir int) operand            { return operand{dir: dir, path: dir + 1, flags: none} }
func (o operand) ending(e ending) operand { o.end = e; return o }
func (o operand) flagged(at int) operand  { o.flags = at; return o }

// rest returns the position of the first argument after the name.
func (o operand) rest() int { return max(o.dir, o.path) + 1 }

func (c *call) flagsOf(o operand) int {
	if o.flags == none {
		return 0
	}
	return c.int(o.flags)
}

func (c *call) nameOf(o operand) (at int, path string, err error) {
	if at = unix.AT_FDCWD; o.dir != none {
		at = c.int(o.dir)
	}
	if o.path != none && (c.args[o.path] != 0 || c.flagsOf(o)&unix.AT_EMPTY_PATH == 0) {
		path, err = c.loadString(c.args[o.path])
	}
	return at, path, err
}

// locate traces the path of a call that is about a name.
func (c *call) locate(o operand) (place, error) {
	at, path, err := c.nameOf(o)
	if err != nil {
		return place{}, err
	}
	return c.walk(at, path, nameOnly)
}

// A target is an existing file that a call is about.
type target struct {
	place         // dir is nil if it was named by a descriptor
	inode *object // with a current label
	entry *entry  // if it was
}

// path leads the monitor to the very file, even if that is a symbolic link.
func (t *target) path() string { return kernel.FDPath(t.file.FD) }

// target finds the file of a call that takes the usual AT_ flags.
func (c *call) target(o operand) (target, error) {
	at, path, err := c.nameOf(o)
	if err != nil {
		return target{}, err
	}
	flags := c.flagsOf(o)
	switch {
	case o.path == none:
		return c.targetOpen(at, false)
	case path == "" && flags&unix.AT_EMPTY_PATH != 0 && at != unix.AT_FDCWD:
		return c.targetOpen(at, true)
	case path == "" && flags&unix.AT_EMPTY_PATH != 0:
		path = "."
	}
	if flags&unix.AT_SYMLINK_NOFOLLOW != 0 {
		o.end = noFollow
	}
	return c.targetAt(at, path, o.end)
}

func (c *call) targetAt(at int, path string, end ending) (target, error) {
	pl, err := c.walk(at, path, end)
	if err != nil {
		return target{}, err
	}
	return c.targetOf(pl)
}

func (c *call) targetOf(pl place) (target, error) {
	if pl.file == nil {
		return target{}, unix.ENOENT
	}
	t := target{place: pl}
	if pl.via != nil && pl.via.inode.disk == nil {
		t.inode = pl.via.inode
	} else {
		t.inode = c.m.inodeAt(pl.file)
	}
	if c.incurious && !c.m.poisons() && !c.audits(audit.Traced) {
		return t, nil
	}
	if err := c.m.refresh(t.inode); err != nil {
		return t, err
	}
	return t, c.poison(t.inode)
}

// targetOpen finds the file behind a descriptor. Only calls that take a path
// as well accept one opened with O_PATH.
func (c *call) targetOpen(fd int, anyKind bool) (target, error) {
	e, err := c.entry(fd)
	if err != nil {
		return target{}, err
	}
	if !anyKind && !e.readable && !e.writable {
		return target{}, unix.EBADF
	}
	t := target{entry: e, inode: e.inode}
	if d := e.inode.disk; d != nil {
		if t.file = &d.File; d.FD == -1 {
			d.FD, err = c.glimpse(e, fd)
			c.m.lent = append(c.m.lent, e.inode)
		}
	} else {
		t.file = new(state.File)
		if t.file.FD, err = c.m.borrow(c.t, fd); err == nil {
			err = t.file.Refresh()
		}
	}
	if err != nil {
		return t, err
	}
	return t, c.m.refresh(t.inode)
}

// examine is R for a call such as stat, which --flows data leaves out.
func (c *call) examine(t *target) error {
	if err := c.auditUse(audit.Inodes, t.inode); err != nil || c.m.DataOnly {
		return err
	}
	if t.entry != nil && t.entry.readable { // most programs begin to read a file so
		c.name = "fstat"
		return c.retrieveAs(t.inode, "read", "read")
	}
	before := c.p.Full
	err := c.retrieve(t.inode)
	if c.p.Label != before.Label {
		c.p.glance = &glance{t.inode.key(), before}
	}
	return err
}

// alter is W for a call such as chmod. A symbolic link's label is its directory's.
func (c *call) alter(t *target) error {
	if err := c.auditUse(audit.Inodes, t.inode); err != nil {
		return err
	}
	if t.file.Type() != unix.S_IFLNK || t.dir == nil || t.dir.proc || t.via != nil {
		return c.assignInode(t.inode)
	}
	return c.assignInode(c.holder(&t.place))
}

// holder returns the directory that pl is in, as an object that can be raised.
func (c *call) holder(pl *place) *object {
	if pl.dir.proc {
		return c.m.procObject(pl.dir.path)
	}
	return c.m.onDisk(&state.File{FD: pl.dirFD, Stat: *pl.dir.stat, Path: pl.dir.path})
}
