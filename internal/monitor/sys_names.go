package monitor

// Calls that make and remove names.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// writeName is the W part of WRD, which --flows data leaves out. Blindness does
// not excuse a symbolic link, since nothing but its directory holds its label.
func (pl *plan) writeName(at *place, fileType uint32) error {
	c := pl.call
	if c.m.DataOnly {
		return nil
	}
	if l, refusal := check.WRD(&c.p.Process, &at.dir.File); refusal == nil && l == at.dir.Label && fileType != unix.S_IFLNK {
		return nil
	}
	// A call that is bound to fail raises nothing.
	if err := c.access(c.t.creds, at.dirFD, unix.W_OK); err != nil {
		return err
	}
	return pl.assign(c.holder(at), "write a name in")
}

// newName checks the making of a file where there is none.
func (c *call) newName(at *place, fileType uint32) error {
	if at.file != nil {
		return unix.EEXIST
	}
	if at.dir.proc || at.slash && fileType != unix.S_IFDIR {
		return unix.ENOENT
	}
	if c.holdsLabel(fileType) {
		if err := c.beforeBirth(at.dir); err != nil {
			return err
		}
	}
	pl := plan{call: c}
	if err := pl.writeName(at, fileType); err != nil {
		return err
	}
	return pl.commit()
}

// holdsLabel reports whether a new file of that type is born at its creator's label.
func (c *call) holdsLabel(fileType uint32) bool {
	return fileType == unix.S_IFREG || fileType == unix.S_IFDIR && !c.m.DataOnly
}

// beforeBirth refuses a file that could not be labelled, and keeps other
// sessions from reading its label until it has one.
func (c *call) beforeBirth(dir *directory) error {
	if c.p.Label == label.Bottom {
		return nil
	}
	_, refusal := check.W(&c.p.Process, &check.File{Ceiling: dir.Ceiling})
	if err := c.verdict(refusal, "make a file in", dir.object); err != nil {
		return err
	}
	return c.m.lock()
}

// born is W on a file that has just been made, and cannot be made again.
func (c *call) born(fd int, path string) (*object, error) {
	f, err := state.NewFile(fd, path)
	if err != nil {
		return nil, err
	}
	o := c.m.onDisk(f)
	if err := c.auditUse(audit.Descriptors, o); err != nil || c.p.Label == label.Bottom {
		return o, err
	}
	o.disk.newborn = true
	defer func() { o.disk.newborn = false }()
	pl := plan{call: c}
	if err := pl.assign(o, "make"); err != nil {
		return nil, err
	}
	return o, pl.commit()
}

// makeNode makes a directory or a special file, and labels it if it can hold a label.
func (c *call) makeNode(name operand, fileType uint32, create func(dir int, name string) error) answer {
	at, err := c.locate(name)
	if err == nil {
		err = c.newName(&at, fileType)
	}
	if err == nil {
		err = c.creating(func() error { return create(at.dirFD, at.last) })
	}
	if err != nil || !c.holdsLabel(fileType) || c.p.Label == label.Bottom {
		return done(err)
	}
	fd, err := c.m.keep(unix.Openat(at.dirFD, at.last, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0))
	if err == nil {
		_, err = c.born(fd, at.dir.child(at.last))
	}
	if err != nil && unix.Unlinkat(at.dirFD, at.last, 0) == unix.EISDIR {
		_ = unix.Unlinkat(at.dirFD, at.last, unix.AT_REMOVEDIR) // else an empty one stays
	}
	return done(err)
}

func mkdirs(name operand) handler {
	return func(c *call) answer {
		return c.makeNode(name, unix.S_IFDIR, func(dir int, last string) error {
			return unix.Mkdirat(dir, last, uint32(c.args[name.rest()]))
		})
	}
}

func mknods(name operand) handler {
	return func(c *call) answer {
		mode := uint32(c.args[name.rest()])
		fileType := mode & unix.S_IFMT
		switch fileType {
		case 0:
			fileType = unix.S_IFREG
		case unix.S_IFCHR, unix.S_IFBLK:
			return done(c.forbid("make", thing("a device file"), "devices are labelled by their paths"))
		}
		return c.makeNode(name, fileType, func(dir int, last string) error { return unix.Mknodat(dir, last, mode, 0) })
	}
}

func symlinks(name operand) handler {
	return func(c *call) answer {
		text, err := c.loadString(c.args[0])
		if err == nil {
			err = c.beforeRedirect()
		}
		if err != nil {
			return done(err)
		}
		return c.makeNode(name, unix.S_IFLNK, func(dir int, last string) error { return unix.Symlinkat(text, dir, last) })
	}
}

// beforeRedirect precedes a call that can change where a path leads. It waits
// for the few calls whose path the kernel traces again, here and in other
// sessions. Taking the lock also ends what any session knows of directories.
func (c *call) beforeRedirect() error {
	c.m.recall(c.t, func(t *thread) bool { return t.flight.execs })
	return c.m.lock()
}

// removeName checks taking the file at a place out of its directory.
func (pl *plan) removeName(at *place, verb string) (*object, error) {
	c := pl.call
	t, err := c.targetOf(*at)
	if err != nil {
		return nil, err
	}
	dir, file := at.dir.File, t.inode.File
	dir.Blind, file.Owner = dir.Blind && !c.m.DataOnly, at.file.Stat.Uid
	if err := c.verdict(check.Unlink(&c.p.Process, &dir, &file), verb, t.inode); err != nil {
		return nil, err
	}
	if at.last != "." && at.last != ".." && c.m.isAnchored(at.file) {
		return nil, c.forbid(verb, thing(at.file.Path), "ixlab's state, tools or tables depend on where it is")
	}
	pl.stirObject(t.inode)
	return t.inode, pl.writeName(at, 0)
}

func sysUnlinkat(c *call) answer { return c.unlink(byPathAt(0), c.int(2)) }

func (c *call) unlink(name operand, flags int) answer {
	at, err := c.locate(name)
	if err != nil {
		return done(err)
	}
	if at.file == nil {
		return done(unix.ENOENT)
	}
	// Programs try one kind of removal and then the other; the kernel refuses the wrong one.
	isDir := at.file.Type() == unix.S_IFDIR
	if isDir != (flags&unix.AT_REMOVEDIR != 0) {
		if isDir {
			return done(unix.EISDIR)
		}
		return done(unix.ENOTDIR)
	}
	if isDir {
		if err := c.beforeRedirect(); err != nil {
			return done(err)
		}
	}
	pl := plan{call: c}
	removed, err := pl.removeName(&at, "remove")
	if err == nil {
		err = pl.commit()
	}
	if err == nil && isDir {
		err = c.beforeNaming(at.dir, removed)
	}
	if err == nil {
		err = c.asCaller(func() error { return unix.Unlinkat(at.dirFD, at.lastName(), flags) })
	}
	if err == nil && !isDir && at.file.Stat.Nlink == 1 {
		c.m.dir.Forget(at.file)
	}
	return done(err)
}
