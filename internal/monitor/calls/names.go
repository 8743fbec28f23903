package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// beforeNaming runs, with the lock held, before the caller moves something into
// dir or takes the directory gone, if not nil, out of it.
func (c *call) beforeNaming(dir *object.Directory, gone *object.Object) error {
	l := label.Bottom
	if gone != nil {
		l = gone.Label.Join(c.paths.LostIn(gone))
	}
	if dir.Blind {
		l = l.Join(c.P.Label)
	}
	c.paths.LoseNames(c.T, dir.Key().ID, l)
	if !dir.Blind || c.terms.DataOnly || l == label.Bottom {
		return nil // whatever a higher process does there raises dir
	}
	return c.Warn(dir.Object, l)
}

// writeName is the W part of WRD, which --flows data leaves out. Blindness does
// not excuse a symbolic link, since nothing but its directory holds its label.
func (c *call) writeName(pl *flow.Plan, at *resolve.Place, fileType uint32) error {
	if c.terms.DataOnly {
		return nil
	}
	if l, refusal := check.WRD(&c.P.Process, &at.Dir.File); refusal == nil && l == at.Dir.Label && fileType != unix.S_IFLNK {
		return nil
	}
	// A call that is bound to fail raises nothing.
	if err := c.tracer.Access(c.T.Creds, at.DirFD, unix.W_OK); err != nil {
		return err
	}
	return pl.Assign(c.paths.ParentOf(at), "write a name in")
}

// newName checks the making of a file where there is none.
func (c *call) newName(at *resolve.Place, fileType uint32) error {
	if at.File != nil {
		return unix.EEXIST
	}
	if at.Dir.Proc || at.Slash && fileType != unix.S_IFDIR {
		return unix.ENOENT
	}
	if fileType != unix.S_IFREG { // which open checks together with its flags
		if err := c.rules().Make(at, fileType); err != nil {
			return err
		}
	}
	if err := c.view().OwnName(at); err != nil {
		return err
	}
	if c.holdsLabel(fileType) || transmuted(at.Dir, fileType) {
		if err := c.beforeBirth(at.Dir); err != nil {
			return err
		}
	}
	pl := c.NewPlan()
	if err := c.writeName(&pl, at, fileType); err != nil {
		return err
	}
	return pl.Commit()
}

// holdsLabel reports whether a new file of that type is born at its creator's label.
func (c *call) holdsLabel(fileType uint32) bool {
	return fileType == unix.S_IFREG || fileType == unix.S_IFDIR && !c.terms.DataOnly
}

// beforeBirth refuses a file that could not be labelled, and keeps other
// sessions from reading its label until it has one.
func (c *call) beforeBirth(dir *object.Directory) error {
	if c.P.Label == label.Bottom && !transmuted(dir, unix.S_IFREG) {
		return nil
	}
	_, refusal := check.W(&c.P.Process, &check.File{Ceiling: dir.Ceiling})
	if err := c.Verdict(refusal, "make a file in", dir.Object); err != nil {
		return err
	}
	return c.hold.Lock()
}

// born is W on a file that has just been made, and cannot be made again.
func (c *call) born(fd int, dir *object.Directory, name string) (*object.Object, error) {
	f, err := state.NewFile(fd, dir.Child(name))
	if err != nil {
		return nil, err
	}
	c.rules().Created(f)
	c.view().Made(f)
	o := c.labels.OnDisk(f)
	if err := c.AuditUse(audit.Descriptors, o); err != nil || c.P.Label == label.Bottom && !transmuted(dir, f.Type()) {
		return o, err
	}
	o.Disk.Newborn = true
	defer func() { o.Disk.Newborn = false }()
	pl := c.NewPlan()
	if c.holdsLabel(f.Type()) {
		err = pl.Assign(o, "make")
	}
	if err == nil {
		err = pl.Commit()
	}
	if err != nil {
		return nil, err
	}
	return o, c.Transmute(o, dir)
}

// transmuted reports whether a new file of that type takes a label from dir, or from a directory above it.
func transmuted(dir *object.Directory, fileType uint32) bool {
	return (fileType == unix.S_IFREG || fileType == unix.S_IFDIR || fileType == unix.S_IFIFO) && dir.Transmutation() != nil
}

// makeNode makes a directory or a special file, and labels it if it can hold a label.
func (c *call) makeNode(name operand, fileType uint32, create func(dir int, name string) error) answer {
	at, err := c.locate(name)
	if err != nil {
		return done(err)
	}
	c.pending = fileType == unix.S_IFDIR && c.rules().Holds(&at) // no program obeys an empty directory
	return c.makeNodeAt(at, fileType, create)
}

func (c *call) makeNodeAt(at resolve.Place, fileType uint32, create func(dir int, name string) error) answer {
	var err error
	if fileType == unix.S_IFREG && at.File == nil {
		err = c.rules().Make(&at, fileType)
	}
	if err == nil {
		err = c.newName(&at, fileType)
	}
	if err == nil {
		err = c.creating(func() error { return create(at.DirFD, at.Last) })
	}
	if err == nil && fileType == unix.S_IFDIR {
		err = c.view().MadeDirectory(&at)
	}
	if err != nil || (!c.holdsLabel(fileType) || c.P.Label == label.Bottom) && !transmuted(at.Dir, fileType) {
		return done(err)
	}
	fd, err := c.hold.Keep(unix.Openat(at.DirFD, at.Last, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0))
	if err == nil {
		_, err = c.born(fd, at.Dir, at.Last)
	}
	if err != nil && unix.Unlinkat(at.DirFD, at.Last, 0) == unix.EISDIR {
		_ = unix.Unlinkat(at.DirFD, at.Last, unix.AT_REMOVEDIR) // else an empty one stays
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
			return done(c.Forbid(rule.DeviceFile, nil))
		}
		return c.makeNode(name, fileType, func(dir int, last string) error { return unix.Mknodat(dir, last, mode, 0) })
	}
}

func symlinks(name operand) handler {
	return func(c *call) answer {
		text, err := c.loadString(c.args[0])
		if err == nil && text == "" {
			err = unix.ENOENT
		}
		if err == nil {
			err = c.beforeRedirect()
		}
		if err != nil {
			return done(err)
		}
		at, err := c.locate(name)
		if err == nil {
			err = c.mayLeadTo(&at, text)
		}
		if err == nil {
			err = c.holdIf(at.File == nil && c.rules().Holds(&at), &at)
		}
		if err != nil {
			return done(err)
		}
		return c.makeNodeAt(at, unix.S_IFLNK, func(dir int, last string) error {
			if c.pending {
				return c.confinement.Holder().Symlink(at.Dir.Child(last), text)
			}
			return unix.Symlinkat(text, dir, last)
		})
	}
}

// beforeRedirect precedes a call that can change where a path leads. It waits
// for the few calls whose path the kernel traces again, here and in other
// sessions. Taking the lock also ends what any session knows of directories.
func (c *call) beforeRedirect() error {
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Execs })
	return c.hold.Lock()
}

// removeName checks taking the file at a place out of its directory.
func (c *call) removeName(pl *flow.Plan, at *resolve.Place, verb string) (*object.Object, error) {
	t, err := c.targetOf(*at)
	if err != nil {
		return nil, err
	}
	dir, file := at.Dir.File, t.inode.File
	dir.Blind, file.Owner = dir.Blind && !c.terms.DataOnly, at.File.Stat.Uid
	if err := c.Verdict(check.Unlink(&c.P.Process, &dir, &file), verb, t.inode); err != nil {
		return nil, err
	}
	if at.Last != "." && at.Last != ".." && c.labels.IsAnchored(at.File) {
		return nil, c.Verdict(rule.Anchored.Refusal(), verb, object.Thing(at.File.Path))
	}
	if err := pl.Pin(t.inode); err != nil {
		return nil, err
	}
	if err := c.sockets.MayUnname(&c.Act, t.File, verb); err != nil {
		return nil, err
	}
	pl.StirObject(t.inode)
	return t.inode, c.writeName(pl, at, 0)
}

func sysUnlinkat(c *call) answer { return c.unlink(byPathAt(0), c.int(2)) }

func (c *call) unlink(name operand, flags int) answer {
	at, err := c.locate(name)
	if err != nil {
		return done(err)
	}
	if at.File == nil {
		return done(unix.ENOENT)
	}
	// Programs try one kind of removal and then the other; the kernel refuses the wrong one.
	isDir := at.File.Type() == unix.S_IFDIR
	if isDir != (flags&unix.AT_REMOVEDIR != 0) {
		if isDir {
			return done(unix.EISDIR)
		}
		return done(unix.ENOTDIR)
	}
	if err := c.holdIf(c.rules().Holds(&at), &at); err != nil {
		return done(err)
	}
	if err := c.rules().Remove(at.File, "remove"); err != nil {
		return done(err)
	}
	if isDir {
		if err := c.beforeRedirect(); err != nil {
			return done(err)
		}
	}
	forget, err := c.beforeRemoval(&at)
	if err != nil {
		return done(err)
	}
	pl := c.NewPlan()
	removed, err := c.removeName(&pl, &at, "remove")
	if err == nil {
		err = pl.Commit()
	}
	if err == nil && isDir {
		err = c.beforeNaming(at.Dir, removed)
	}
	removal := c.Witness.Removing(c.P, removed)
	if err == nil {
		err = c.removeNow(&at, flags)
	}
	if err == nil {
		removal.Made()
		forget()
		c.rules().Moved(at.File, "")
		c.floors().Left(at.File, "")
	}
	if err == nil && !isDir && at.File.Stat.Nlink == 1 {
		c.dir.Forget(at.File)
	}
	return done(err)
}
