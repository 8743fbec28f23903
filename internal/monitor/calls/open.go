package calls

// One open, from top to bottom. The monitor traces the path (openCall), and checks the file that is
// there (existing) or makes one (create, temporary). It opens that very file itself, with the caller's
// rights, and gives the caller the descriptor (finish). A file's label raises the caller at the
// first read, not at the open. docs/architecture.md follows one open through the other rooms.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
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

// opens returns the handler of open or openat, whose flags and mode follow the name.
func opens(name operand) handler {
	return func(c *call) answer { return c.openCall(name, c.int(name.rest()), uint32(c.args[name.rest()+1])) }
}

func (c *call) openCall(name operand, flags int, mode uint32) answer {
	if flags&unix.O_PATH != 0 {
		flags &= unix.O_PATH | unix.O_CLOEXEC | unix.O_DIRECTORY | unix.O_NOFOLLOW
	}
	if held := c.wait.fifo; held != nil { // the call has been waiting for the other end of a FIFO
		o := opening{call: c, Place: *held, flags: flags}
		return o.fifo(c.labels.OnDisk(o.File))
	}
	at, path, err := c.nameOf(name)
	if err != nil {
		return done(err)
	}
	o := opening{call: c, flags: flags, mode: mode}
	o.Place, err = c.walker().Walk(at, path, resolve.OpenEnding(path, flags))
	if err != nil {
		return done(err)
	}
	if c.wait.creating { // what is there now was made by this call, on a remote file system
		o.File = nil
	}
	if err = c.walker().OpenError(&o.Place, flags); err == nil {
		err = o.standIn()
	}
	switch {
	case err != nil:
		return done(err)
	case flags&unix.O_TMPFILE == unix.O_TMPFILE:
		return o.temporary()
	case o.File == nil:
		return o.create()
	}
	return o.existing()
}

func (o *opening) has(flags int) bool { return o.flags&flags != 0 }

// existing opens a file that is there. That raises nobody, unless it truncates.
func (o *opening) existing() answer {
	if err := o.takeMask(); err != nil {
		return done(err)
	}
	t, err := o.targetOf(o.Place)
	if err != nil {
		return done(err)
	}
	if err := o.AuditUse(audit.Descriptors, t.inode); err != nil {
		return done(err)
	}
	kind := o.File.Type()
	if err := o.obeyPathRules(t.inode); err != nil {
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
	if err := o.ownFile(&t); err != nil { // in a multilevel place, a raised writer gets a copy
		return done(err)
	}
	if err := o.admit(t.inode); err != nil {
		return done(err)
	}
	if kind == unix.S_IFIFO && o.File.Path != "" {
		return o.fifo(t.inode)
	}
	fd, err := o.walker().Reopen(o.File, o.flags)
	if err == nil && o.has(unix.O_TRUNC) && o.File.Stat.Size > 0 {
		o.Witness.Emptying(o.P, t.inode).Made()
	}
	return o.finish(fd, t.inode, err)
}

// admit makes the checks that depend on the file's label, or on what the file is. It may change the flags.
func (o *opening) admit(inode *object.Object) error {
	writes := o.has(unix.O_ACCMODE | unix.O_TRUNC)
	switch {
	case inode.Sealed || inode.Disk == nil && inode.Proc == nil && inode.Label == label.No:
		return o.MayEverUse(inode)
	case writes && o.File.Type() == unix.S_IFREG && rule.ControlsKernel(o.File, inode) || rule.TracesKernel(o.File):
		file := object.Thing(o.File.Path)
		file.Hushed = inode.Proc != nil // every JVM tries its coredump_filter, and does without
		return o.Forbid(rule.KernelFile, file)
	case !writes || o.File.Type() != unix.S_IFREG:
		return o.spareKey(inode)
	case inode.Append:
		o.flags = o.flags&^unix.O_TRUNC | unix.O_APPEND
	case o.has(unix.O_TRUNC) && inode.Disk != nil:
		truncates, err := o.TruncateAtOpen(o.File, inode, func() error { return o.tracer.Access(o.T.Creds, o.File.FD, unix.W_OK) })
		if !truncates {
			o.flags &^= unix.O_TRUNC
		}
		return err
	}
	return nil
}

// finish answers the call with the monitor's descriptor fd, unless opening that has failed with err.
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

// closesUnnoticed reports whether the caller may run on while the monitor still has its own descriptors for d
// and for the directory that the path began at. If the caller closes either at once, the last close is
// the monitor's, a moment late, and nobody must be able to tell. A lock on d would have to wait for the monitor.
func (o *opening) closesUnnoticed(d *object.Description) bool {
	from := o.P.Files[o.int(0)]
	return !o.terms.FreeReads || (d.FileType == unix.S_IFREG || d.FileType == unix.S_IFDIR) && !d.Writable &&
		o.Via == nil && (from == nil || !from.Locked) && (!o.terms.DataOnly || !o.world.Watching)
}

// describe returns what the monitor is to remember of the open file fd.
func (o *opening) describe(fd int, inode *object.Object) *object.Description {
	d := o.fds.OpenedAt(fd, &o.Place, inode, o.flags)
	d.Unchosen = o.fresh
	if o.P.Rules != nil && d.Readable && o.judged {
		d.Permit(o.P.Rules, check.MayRead)
	}
	if o.P.Rules != nil && d.Writable && o.terms.FreeWrites && o.allows(o.File, d.WriteRights()) {
		d.Permit(o.P.Rules, d.WriteRights())
	}
	return d
}

// create makes a file. That writes its name in the directory, and gives it the caller's label.
func (o *opening) create() answer {
	if err := o.holdIf(o.rules().Shelters(&o.Place), &o.Place); err != nil {
		return done(err)
	}
	if err := o.mayCreate(o.Dir.Child(o.Last)); err != nil {
		return done(err)
	}
	if err := o.newName(&o.Place, unix.S_IFREG); err != nil {
		return done(err)
	}
	o.listener.Pin(o.id)
	fd, err := o.createNow()
	if err == unix.EEXIST && !o.has(unix.O_EXCL) { // made meanwhile from outside
		o.hold.Forget(o.Errands())
		o.wait.creating = false
		return done(hold.ErrAgain)
	} else if err != nil {
		return done(err)
	}
	inode, err := o.born(fd, o.Dir, o.Last)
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
	dir, err := o.walker().Enter(o.File.FD)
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
	inode, err := o.born(fd, dir, "#")
	if err != nil {
		return done(err)
	}
	o.Dir, o.File, o.Via = dir, &inode.Disk.File, nil
	return o.finish(fd, inode, nil)
}

// createIn makes the file itself, with the caller's rights and umask. In a remote directory another thread does so, if it can.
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
