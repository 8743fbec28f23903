package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/trapped"
	"ixlab/pkg/check"
)

// trap returns what acts on the waiting caller. The functions below are short for its methods.
func (c *call) trap() trapped.Call { return c.traps.Call(&c.Act, c.id) }

func (c *call) load(addr uint64, b []byte) error       { return c.trap().Load(addr, b) }
func (c *call) loadString(addr uint64) (string, error) { return c.trap().LoadString(addr) }
func (c *call) store(addr uint64, b []byte) error      { return c.trap().Store(addr, b) }
func (c *call) run() (int, error)                      { return c.trap().Run() }
func (c *call) abort(err error)                        { c.trap().Abort(err) }

// storeResult is store for a call that returns the length of what it stored.
func (c *call) storeResult(addr uint64, b []byte) answer { return result(len(b), c.store(addr, b)) }

// An operand says which arguments of a call name a file, and how.
type operand struct {
	dir, path, flags int // positions, or none
	end              resolve.Ending
}

const none = -1

// The ways in which calls name a file.
func byFD(fd int) operand { return operand{dir: fd, path: none, flags: none} }

func byPath(path int) operand { return operand{dir: none, path: path, flags: none} }

func byPathAt(dir int) operand { return operand{dir: dir, path: dir + 1, flags: none} }

func (o operand) ending(e resolve.Ending) operand { o.end = e; return o }

func (o operand) flagged(at int) operand { o.flags = at; return o }

// rest returns the position of the first argument after the name.
func (o operand) rest() int { return max(o.dir, o.path) + 1 }

func (c *call) flagsOf(o operand) int {
	if o.flags == none {
		return 0
	}
	return c.int(o.flags)
}

// nameOf returns the directory descriptor that o names, and a copy of its path.
func (c *call) nameOf(o operand) (at int, path string, err error) {
	if at = unix.AT_FDCWD; o.dir != none {
		at = c.int(o.dir)
	}
	if o.path == none {
		return at, "", nil
	}
	path, err = c.trap().LoadPath(c.args[o.path], c.flagsOf(o)&unix.AT_EMPTY_PATH != 0)
	return at, path, err
}

// locate traces the path of a call that is about a name.
func (c *call) locate(o operand) (resolve.Place, error) {
	at, path, err := c.nameOf(o)
	if err != nil {
		return resolve.Place{}, err
	}
	return c.walker().Walk(at, path, resolve.NameOnly)
}

// A target is an existing file that a call is about.
type target struct {
	resolve.Place                // only its File is set, if the call names a descriptor
	inode         *object.Object // with a current label
	entry         *object.Entry  // the descriptor that the call names, if any
}

// path leads the monitor to the very file, even if that is a symbolic link.
func (t *target) path() string { return kernel.FDPath(t.File.FD) }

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
		o.end = resolve.NoFollow
	}
	return c.targetAt(at, path, o.end)
}

func (c *call) targetAt(at int, path string, end resolve.Ending) (target, error) {
	pl, err := c.walker().Walk(at, path, end)
	if err != nil {
		return target{}, err
	}
	return c.targetOf(pl)
}

// targetOf returns the file that a walk has found, and reads its label unless the call needs none.
func (c *call) targetOf(pl resolve.Place) (target, error) {
	if pl.File == nil {
		return target{}, unix.ENOENT
	}
	t := target{Place: pl, inode: c.paths.InodeOf(&pl)}
	if c.incurious && !c.ledger.Poisons() && !c.Audits(audit.Traced) {
		return t, nil
	}
	if err := c.paths.Refresh(t.inode); err != nil {
		return t, err
	}
	return t, c.Poison(t.inode)
}

// targetOpen finds the file behind a descriptor. Only calls that take a path
// as well accept one opened with O_PATH.
func (c *call) targetOpen(fd int, anyKind bool) (target, error) {
	e, err := c.entry(fd)
	if err != nil {
		return target{}, err
	}
	if !anyKind && !e.Readable && !e.Writable {
		return target{}, unix.EBADF
	}
	t := target{entry: e, inode: e.Inode}
	t.File, err = c.walker().FileOf(e, fd)
	if err != nil {
		return t, err
	}
	return t, c.paths.Refresh(t.inode)
}

// examine is R for a call such as stat.
func (c *call) examine(t *target) error { return c.Examine(t.inode, t.entry) }

// alter is W for a call such as chmod. A symbolic link's label is its directory's.
func (c *call) alter(t *target) error {
	if err := c.mayTouch(t, check.MaySetattr, "change"); err != nil {
		return err
	}
	return c.alterLabel(t)
}

func (c *call) alterLabel(t *target) error {
	if err := c.ownTarget(t, true); err != nil {
		return err
	}
	if err := c.AuditUse(audit.Inodes, t.inode); err != nil {
		return err
	}
	if t.File.Type() != unix.S_IFLNK || t.Dir == nil || t.Dir.Proc || t.Via != nil {
		return c.AssignInode(t.inode)
	}
	return c.AssignInode(c.paths.ParentOf(&t.Place))
}
