package monitor

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// An opening is a call of open, with its path traced.
type opening struct {
	*call
	place
	flags int
	mode  uint32
	fresh bool // it makes the file above bottom, where its name has that label too
}

func opens(name operand) handler {
	return func(c *call) answer { return c.openCall(name, c.int(name.rest()), uint32(c.args[name.rest()+1])) }
}

func (c *call) openCall(name operand, flags int, mode uint32) answer {
	if flags&unix.O_PATH != 0 {
		flags &= unix.O_PATH | unix.O_CLOEXEC | unix.O_DIRECTORY | unix.O_NOFOLLOW
	}
	if held := c.wait.fifo; held != nil {
		o := opening{call: c, place: *held, flags: flags}
		return o.fifo(c.m.onDisk(o.file))
	}
	at, path, err := c.nameOf(name)
	if err != nil {
		return done(err)
	}
	const fresh = unix.O_CREAT | unix.O_EXCL
	end := follow
	if flags&fresh == fresh {
		end = nameOnly
	} else if flags&unix.O_NOFOLLOW != 0 {
		end = noFollow
	}
	o := opening{call: c, flags: flags, mode: mode}
	if o.place, err = c.walk(at, path, end); err != nil {
		return done(err)
	}
	switch {
	case flags&unix.O_CREAT == 0 && o.file == nil:
		return done(unix.ENOENT)
	case flags&unix.O_TMPFILE == unix.O_TMPFILE:
		return o.temporary()
	case flags&unix.O_CREAT == 0:
	case flags&unix.O_DIRECTORY != 0:
		return done(unix.EINVAL)
	case o.slash:
		return done(unix.EISDIR)
	case o.file == nil:
		return o.create()
	case flags&unix.O_EXCL != 0:
		return done(unix.EEXIST)
	case o.file.Type() == unix.S_IFDIR:
		return done(unix.EISDIR)
	case o.foreignTo(c.t.creds) && (o.file.Type() == unix.S_IFREG && protected("regular") || o.file.Type() == unix.S_IFIFO && protected("fifos")):
		return done(unix.EACCES)
	}
	return o.existing()
}

func (o *opening) has(flags int) bool { return o.flags&flags != 0 }

// existing opens a file that is there. That raises nobody, unless it truncates.
func (o *opening) existing() answer {
	t, err := o.targetOf(o.place)
	if err != nil {
		return done(err)
	}
	if err := o.auditUse(audit.Descriptors, t.inode); err != nil {
		return done(err)
	}
	kind := o.file.Type()
	switch {
	case o.has(unix.O_DIRECTORY) && kind != unix.S_IFDIR:
		return done(unix.ENOTDIR)
	case o.has(unix.O_PATH):
		return o.byKernel(t.inode)
	case kind == unix.S_IFLNK:
		return done(unix.ELOOP)
	case kind == unix.S_IFCHR || kind == unix.S_IFBLK:
		return o.device()
	}
	if err := o.admit(t.inode); err != nil {
		return done(err)
	}
	if kind == unix.S_IFIFO && o.file.Path != "" {
		return o.fifo(t.inode)
	}
	fd, err := o.reopen(o.flags)
	if err != nil {
		return done(err)
	}
	d := o.describe(fd, t.inode)
	a := o.give(fd, d, o.has(unix.O_CLOEXEC))
	if a.err == nil && t.inode.disk != nil && !o.t.dead {
		o.m.remember(d, o.file.FD)
	}
	return a
}

func (o *opening) admit(inode *object) error {
	writes := o.has(unix.O_ACCMODE | unix.O_TRUNC)
	switch {
	case inode.Sealed || inode.disk == nil && inode.proc == nil && inode.Label == label.No:
		return o.mayEverUse(inode)
	case writes && o.file.Type() == unix.S_IFREG && controlsKernel(o.file, inode) || tracesKernel(o.file):
		return o.forbid("open", thing(o.file.Path), "it controls the kernel")
	case !writes || o.file.Type() != unix.S_IFREG:
		return nil
	case inode.Append:
		o.flags = o.flags&^unix.O_TRUNC | unix.O_APPEND
	case o.has(unix.O_TRUNC) && inode.disk != nil:
		return o.truncate(inode)
	}
	return nil
}

// mayEverUse refuses to open what could never be read or written, so that even
// the opening has no effect outside.
func (o *opening) mayEverUse(x *object) error {
	_, refusal := check.R(&o.p.Process, &x.File)
	return o.verdict(refusal, "open", x)
}

// truncate is creat of a file that exists: W, unless it is empty already.
func (o *opening) truncate(inode *object) error {
	if err := o.exclusive(&description{id: o.file.ID(), in: inode}); err != nil {
		return err
	}
	if o.file.Stat.Size == 0 {
		if l, refusal := check.W(&o.p.Process, &inode.File); refusal != nil || l != inode.Label {
			o.flags &^= unix.O_TRUNC // which would still change its time
		}
		return nil
	}
	if err := o.access(o.t.creds, o.file.FD, unix.W_OK); err != nil {
		return err
	}
	pl := plan{call: o.call}
	if err := pl.assign(inode, "truncate"); err != nil {
		return err
	}
	return pl.commit()
}

// reopen opens the very file that was checked, with the caller's rights.
func (o *opening) reopen(flags int) (fd int, err error) {
	flags = flags&^(unix.O_CREAT|unix.O_NOFOLLOW) | unix.O_CLOEXEC | unix.O_NOCTTY
	rights := o.t.creds
	if o.file.Type() == unix.S_IFDIR {
		rights = o.rightsIn(o.file.Path)
	}
	err = o.m.as(rights, func() (err error) {
		for fd, err = -1, unix.EINTR; err == unix.EINTR; {
			fd, err = o.m.keep(unix.Openat(o.m.ownFDs, itoa(o.file.FD), flags, 0))
		}
		return err
	})
	return fd, err
}

// reopenAtOnce is reopen for what could otherwise keep the monitor waiting.
func (o *opening) reopenAtOnce() (int, error) {
	fd, err := o.reopen(o.flags | unix.O_NONBLOCK)
	if err == nil && !o.has(unix.O_NONBLOCK) {
		err = unix.SetNonblock(fd, false)
	}
	return fd, err
}

func (o *opening) finish(fd int, inode *object, err error) answer {
	if err != nil {
		return done(err)
	}
	return o.give(fd, o.describe(fd, inode), o.has(unix.O_CLOEXEC))
}

func (o *opening) describe(fd int, inode *object) *description {
	if o.via != nil && o.file.Path == "" {
		return o.m.reach(newDescription(o.file, o.flags), o.via.in, o.via.out)
	}
	d := o.m.opened(fd, o.file, inode, o.flags)
	d.unchosen = o.fresh
	if d.under = o.dir.protection(); o.via != nil {
		if d.under = o.via.under; inode.disk != nil && o.via.inode.disk != nil {
			inode.disk.limit, inode.disk.expires = o.via.inode.disk.limit, 0
		}
	}
	return d
}

// byKernel is for the two things that the monitor cannot do for a caller: an
// O_PATH descriptor, and taking a controlling terminal. Neither call can change
// a file, so the kernel makes it, and what it really opened is judged.
func (o *opening) byKernel(inode *object) answer {
	return o.make(func(own int) (*description, error) {
		f, err := state.NewFile(own, "")
		if err != nil {
			return nil, err
		}
		if f.ID() != o.file.ID() || f.Stat.Mnt_id != o.file.Stat.Mnt_id {
			if f, _, err = o.m.fileAt(own); err != nil || !o.has(unix.O_PATH) || f.Path == "" || o.m.inProc(f) {
				return nil, errSwapped
			}
			if o.dir, err = o.m.nearestDirectory(f.Path); err == nil {
				err = o.visitFrom(o.dir.guard)
			}
			if err != nil {
				return nil, errSwapped
			}
			o.file, o.via, inode = f, nil, o.m.inodeAt(f)
		}
		return o.describe(own, inode), nil
	})
}

var errSwapped = errors.New("its path led elsewhere by the time the kernel read it")

func (o *opening) create() answer {
	if err := o.newName(&o.place, unix.S_IFREG); err != nil {
		return done(err)
	}
	o.m.listener.Pin(o.id)
	fd, err := o.createIn(o.dirFD, o.last, unix.O_EXCL|unix.O_NOFOLLOW)
	if err == unix.EEXIST && !o.has(unix.O_EXCL) { // made meanwhile from outside
		return done(errAgain)
	} else if err != nil {
		return done(err)
	}
	inode, err := o.born(fd, o.dir.child(o.last))
	if err != nil {
		_ = unix.Unlinkat(o.dirFD, o.last, 0) // else an empty file stays
		return done(err)
	}
	o.file, o.fresh = &inode.disk.File, o.p.Label != label.Bottom && !o.dir.Blind
	return o.finish(fd, inode, nil)
}

// temporary is O_TMPFILE, which writes no name.
func (o *opening) temporary() answer {
	if o.file == nil {
		return done(unix.EINVAL)
	}
	dir, err := o.enter(o.file.FD)
	if err == nil {
		err = o.beforeBirth(dir)
	}
	if err != nil {
		return done(err)
	}
	fd, err := o.createIn(o.file.FD, ".", 0)
	if err != nil {
		return done(err)
	}
	inode, err := o.born(fd, dir.child("#"))
	if err != nil {
		return done(err)
	}
	o.dir, o.file, o.via = dir, &inode.disk.File, nil
	return o.finish(fd, inode, nil)
}

func (o *opening) createIn(dir int, name string, flags int) (fd int, err error) {
	err = o.creating(func() (err error) {
		fd, err = o.m.keep(unix.Openat(dir, name, o.flags|flags|unix.O_CLOEXEC, o.mode))
		return err
	})
	return fd, err
}
