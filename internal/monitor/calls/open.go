package calls

import (
	"errors"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// An opening is a call of open, with its path traced.
type opening struct {
	*call
	resolve.Place
	flags  int
	mode   uint32
	fresh  bool // it makes the file above bottom, where its name has that label too
	judged bool // the path rules have allowed it
}

func opens(name operand) handler {
	return func(c *call) answer { return c.openCall(name, c.int(name.rest()), uint32(c.args[name.rest()+1])) }
}

func (c *call) openCall(name operand, flags int, mode uint32) answer {
	if flags&unix.O_PATH != 0 {
		flags &= unix.O_PATH | unix.O_CLOEXEC | unix.O_DIRECTORY | unix.O_NOFOLLOW
	}
	if held := c.wait.fifo; held != nil {
		o := opening{call: c, Place: *held, flags: flags}
		return o.fifo(c.labels.OnDisk(o.File))
	}
	at, path, err := c.nameOf(name)
	if err != nil {
		return done(err)
	}
	const fresh = unix.O_CREAT | unix.O_EXCL
	end := resolve.Follow
	if flags&fresh == fresh || flags&unix.O_CREAT != 0 && strings.HasSuffix(path, "/") {
		end = resolve.NewName
	} else if flags&unix.O_NOFOLLOW != 0 {
		end = resolve.NoFollow
	}
	o := opening{call: c, flags: flags, mode: mode}
	if o.Place, err = c.seek().Walk(at, path, end); err != nil {
		return done(err)
	}
	if c.wait.creating {
		o.File = nil
	}
	switch {
	case flags&unix.O_CREAT == 0 && o.File == nil:
		return done(unix.ENOENT)
	case flags&unix.O_TMPFILE == unix.O_TMPFILE:
		return o.temporary()
	case flags&unix.O_CREAT == 0:
	case flags&unix.O_DIRECTORY != 0:
		return done(unix.EINVAL)
	case o.Slash:
		return done(unix.EISDIR)
	case o.File == nil:
		return o.create()
	case flags&unix.O_EXCL != 0:
		return done(unix.EEXIST)
	case o.File.Type() == unix.S_IFDIR:
		return done(unix.EISDIR)
	case o.ForeignTo(c.T.Creds) && (o.File.Type() == unix.S_IFREG && resolve.Protected("regular") || o.File.Type() == unix.S_IFIFO && resolve.Protected("fifos")):
		return done(unix.EACCES)
	}
	return o.existing()
}

func (o *opening) has(flags int) bool { return o.flags&flags != 0 }

// existing opens a file that is there. That raises nobody, unless it truncates.
func (o *opening) existing() answer {
	early := o.openEarly()
	t, err := o.targetOf(o.Place)
	if err != nil {
		return done(err)
	}
	if err := o.AuditUse(audit.Descriptors, t.inode); err != nil {
		return done(err)
	}
	kind := o.File.Type()
	if err := o.mayOpen(t.inode); err != nil {
		return done(err)
	}
	switch {
	case o.has(unix.O_DIRECTORY) && kind != unix.S_IFDIR:
		return done(unix.ENOTDIR)
	case o.has(unix.O_PATH):
		return o.pathOnly(&t)
	case kind == unix.S_IFLNK:
		return done(unix.ELOOP)
	case kind == unix.S_IFCHR || kind == unix.S_IFBLK:
		return o.device()
	}
	if err := o.ownFile(&t); err != nil {
		return done(err)
	}
	if err := o.admit(t.inode); err != nil {
		return done(err)
	}
	if kind == unix.S_IFIFO && o.File.Path != "" {
		return o.fifo(t.inode)
	}
	if early == -1 {
		early, err = o.reopen(o.flags)
	}
	return o.finish(early, t.inode, err)
}

// openEarly opens a local file that is only to be read, since its label is cheaper
// to read so, and no label forbids that. It returns -1 if it has not.
func (o *opening) openEarly() int {
	kind := o.File.Type()
	if o.has(unix.O_ACCMODE|unix.O_TRUNC|unix.O_PATH) || kind != unix.S_IFREG && kind != unix.S_IFDIR || o.File.Stat.Dev_major == 0 ||
		o.P.Rules != nil && !o.allows(o.File, check.MayRead) {
		return -1
	}
	fd, err := o.reopen(o.flags)
	if err != nil {
		return -1
	}
	o.File.FD, o.File.Readable = fd, true
	return fd
}

func (o *opening) admit(inode *object.Object) error {
	writes := o.has(unix.O_ACCMODE | unix.O_TRUNC)
	switch {
	case inode.Sealed || inode.Disk == nil && inode.Proc == nil && inode.Label == label.No:
		return o.mayEverUse(inode)
	case writes && o.File.Type() == unix.S_IFREG && rule.ControlsKernel(o.File, inode) || rule.TracesKernel(o.File):
		file := object.Thing(o.File.Path)
		file.Hushed = inode.Proc != nil // every JVM tries its coredump_filter, and does without
		return o.Forbid(rule.KernelFile, file)
	case !writes || o.File.Type() != unix.S_IFREG:
		return o.spareKey(inode)
	case inode.Append:
		o.flags = o.flags&^unix.O_TRUNC | unix.O_APPEND
	case o.has(unix.O_TRUNC) && inode.Disk != nil:
		return o.truncate(inode)
	}
	return nil
}

// mayEverUse refuses to open what could never be read or written, so that even
// the opening has no effect outside.
func (o *opening) mayEverUse(x *object.Object) error {
	_, refusal := check.R(&o.P.Process, &x.File)
	return o.Verdict(refusal, "open", x)
}

// truncate is creat of a file that exists: W, unless it is empty already.
func (o *opening) truncate(inode *object.Object) error {
	if err := o.Exclusive(&object.Description{ID: o.File.ID(), In: inode}); err != nil {
		return err
	}
	if o.File.Stat.Size == 0 {
		if l, refusal := check.W(&o.P.Process, &inode.File); refusal != nil || l != inode.Label {
			o.flags &^= unix.O_TRUNC // which would still change its time
		}
		return nil
	}
	if err := o.tracer.Access(o.T.Creds, o.File.FD, unix.W_OK); err != nil {
		return err
	}
	pl := o.NewPlan()
	if err := pl.Assign(inode, "truncate"); err != nil {
		return err
	}
	return pl.Commit()
}

// reopen opens the very file that was checked, with the caller's rights.
func (o *opening) reopen(flags int) (fd int, err error) {
	flags = flags&^(unix.O_CREAT|unix.O_NOFOLLOW) | unix.O_CLOEXEC | unix.O_NOCTTY
	if own := o.hold.OwnFDs; o.hold.Remote(o.File.ID()) && o.File.Type() != unix.S_IFIFO && !o.hold.HasLock() {
		errand := hold.Errand{Kind: hold.Open, Flags: uint64(flags), As: hold.AsCaller}
		return o.hold.Open(errand, o.File, func(fd int) (int, error) { return unix.Openat(own, strconv.Itoa(fd), flags, 0) })
	}
	rights := o.T.Creds
	if o.File.Type() == unix.S_IFDIR {
		rights = o.seek().RightsIn(o.File.Path)
	}
	err = o.tracer.As(rights, func() (err error) {
		for fd, err = -1, unix.EINTR; err == unix.EINTR; {
			fd, err = o.hold.Keep(unix.Openat(o.hold.OwnFDs, strconv.Itoa(o.File.FD), flags, 0))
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

func (o *opening) finish(fd int, inode *object.Object, err error) answer {
	if err != nil {
		return done(err)
	}
	d := o.describe(fd, inode)
	if !o.closesUnnoticed(d) {
		return o.give(fd, d, o.has(unix.O_CLOEXEC))
	}
	_, err = o.trap().Give(fd, d, o.has(unix.O_CLOEXEC), true)
	return ran(err)
}

// closesUnnoticed reports whether nobody could tell if d, or the directory that its
// path began at, were closed a moment late. A lock on d would have to wait for the monitor.
func (o *opening) closesUnnoticed(d *object.Description) bool {
	from := o.P.Files[o.int(0)]
	return !o.terms.FreeReads || (d.FileType == unix.S_IFREG || d.FileType == unix.S_IFDIR) && !d.Writable &&
		o.Via == nil && (from == nil || !from.Locked) && (!o.terms.DataOnly || !o.world.Watching)
}

func (o *opening) describe(fd int, inode *object.Object) *object.Description {
	if o.Via != nil && o.File.Path == "" {
		d := o.world.Reach(object.NewDescription(o.File, o.flags), o.Via.In, o.Via.Out)
		d.Eventfd = o.Via.Eventfd
		return d
	}
	d := o.fds.Opened(fd, o.File, inode, o.flags)
	if d.Unchosen = o.fresh; o.P.Rules != nil && d.Readable && o.judged {
		d.Permit(o.P.Rules, check.MayRead)
	}
	if d.Under = o.Dir.Protection(); o.Via != nil {
		if d.Under = o.Via.Under; inode.Disk != nil && o.Via.Inode.Disk != nil {
			inode.Disk.Limit, inode.Disk.Expires = o.Via.Inode.Disk.Limit, 0
		}
	}
	return d
}

// byKernel is for the two things that the monitor cannot do for a caller: an
// O_PATH descriptor, and taking a controlling terminal. Neither call can change
// a file, so the kernel makes it, and what it really opened is judged.
func (o *opening) byKernel(inode *object.Object) answer {
	if !o.has(unix.O_PATH) { // another thread could read it before it is judged
		o.world.StepFor(o.P, none)
	}
	return o.make(func(own int) (*object.Description, error) {
		f, err := state.NewFile(own, "")
		if err != nil {
			return nil, err
		}
		if f.ID() != o.File.ID() || f.Stat.Mnt_id != o.File.Stat.Mnt_id {
			if f, _, err = o.hold.FileAt(own); err != nil || !o.has(unix.O_PATH) || f.Path == "" || o.paths.InProc(f) {
				return nil, errSwapped
			}
			if o.Dir, err = o.paths.NearestDirectory(f.Path); err == nil {
				err = o.seek().VisitFrom(o.Dir.Guard)
			}
			if err != nil {
				return nil, errSwapped
			}
			o.File, o.Via, inode, o.judged = f, nil, o.paths.InodeAt(f), false
		}
		return o.describe(own, inode), nil
	})
}

var errSwapped = errors.New("its path led elsewhere by the time the kernel read it")

func (o *opening) create() answer {
	if err := o.mayCreate(o.Dir.Child(o.Last)); err != nil {
		return done(err)
	}
	if err := o.newName(&o.Place, unix.S_IFREG); err != nil {
		return done(err)
	}
	o.listener.Pin(o.id)
	fd, err := o.createIn(o.DirFD, o.Last, unix.O_EXCL|unix.O_NOFOLLOW)
	if err == unix.EEXIST && !o.has(unix.O_EXCL) { // made meanwhile from outside
		o.hold.Forget(o.Errands())
		o.wait.creating = false
		return done(hold.ErrAgain)
	} else if err != nil {
		return done(err)
	}
	inode, err := o.born(fd, o.Dir.Child(o.Last))
	if err != nil {
		_ = unix.Unlinkat(o.DirFD, o.Last, 0) // else an empty file stays
		return done(err)
	}
	o.File, o.fresh = &inode.Disk.File, o.P.Label != label.Bottom && !o.Dir.Blind
	return o.finish(fd, inode, nil)
}

// temporary is O_TMPFILE, which writes no name.
func (o *opening) temporary() answer {
	if o.File == nil {
		return done(unix.EINVAL)
	}
	dir, err := o.seek().Enter(o.File.FD)
	if err == nil {
		err = o.mayCreate(dir.Child("#"))
	}
	if err == nil {
		err = o.beforeBirth(dir)
	}
	if err != nil {
		return done(err)
	}
	fd, err := o.createIn(o.File.FD, ".", 0)
	if err != nil {
		return done(err)
	}
	inode, err := o.born(fd, dir.Child("#"))
	if err != nil {
		return done(err)
	}
	o.Dir, o.File, o.Via = dir, &inode.Disk.File, nil
	return o.finish(fd, inode, nil)
}

func (o *opening) createIn(dir int, name string, flags int) (fd int, err error) {
	flags |= o.flags | unix.O_CLOEXEC
	// A file that is labelled at birth is made under the lock, and other threads have the session's first umask.
	if mode := o.mode; o.Dir.Disk != nil && o.Dir.Disk.Remote && o.P.Label == label.Bottom && o.T.FS.Umask == o.first.Umask {
		o.wait.creating = name != "."
		errand := hold.Errand{Kind: hold.Create, Name: name, As: hold.AsCaller}
		return o.hold.Open(errand, &state.File{FD: dir, Stat: *o.Dir.Stat}, func(dir int) (int, error) { return unix.Openat(dir, name, flags, mode) })
	}
	err = o.creating(func() (err error) {
		fd, err = o.hold.Keep(unix.Openat(dir, name, flags, o.mode))
		return err
	})
	return fd, err
}
