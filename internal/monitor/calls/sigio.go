package calls

// The calls that have the kernel send a signal later, to an open file's owner or to a
// process group. None of them may choose a receiver outside the session.

import (
	"math"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
)

// An ownedFile is the caller's first argument, as the monitor has borrowed it.
type ownedFile struct {
	fd    int
	owner kernel.Owner
	async bool // it has O_ASYNC
}

func (c *call) ownedFile() (f ownedFile, err error) {
	if f.fd, err = c.tracer.Borrow(c.T.Task, c.int(0)); err != nil {
		return f, err
	}
	if f.owner, err = kernel.OwnerOf(f.fd); err != nil {
		return f, err
	}
	flags, err := unix.FcntlInt(uintptr(f.fd), unix.F_GETFL, 0)
	f.async = flags&unix.O_ASYNC != 0
	return f, err
}

func (c *call) giveSignalsTo(f ownedFile, o kernel.Owner) error {
	return c.asCaller(func() error { return kernel.SetOwner(f.fd, o.Kind, o.ID) })
}

func (c *call) callerAsOwner() kernel.Owner {
	return kernel.Owner{Kind: kernel.ProcessOwner, ID: int32(c.P.PID)}
}

// runAlone has the kernel make the call before any other can change the file's owner.
// The monitor cannot make it instead: each signal names the descriptor that was used.
func (c *call) runAlone() answer {
	_, _ = c.run() // the caller has the result
	return answered
}

// setOwnerID is F_SETOWN, whose negative IDs are groups.
func (c *call) setOwnerID(e *object.Entry, id int32) answer {
	switch {
	case id == math.MinInt32:
		return done(unix.EINVAL)
	case id < 0:
		return c.setOwner(e, kernel.Owner{Kind: kernel.GroupOwner, ID: -id})
	}
	return c.setOwner(e, kernel.Owner{Kind: kernel.ProcessOwner, ID: id})
}

// setOwner is F_SETOWN_EX. The group that labsh began in reaches outside, so there the caller stands for it.
func (c *call) setOwner(e *object.Entry, o kernel.Owner) answer {
	f, err := c.ownedFile()
	if err != nil {
		return done(err)
	}
	switch id := int(o.ID); {
	case o.Kind < kernel.ThreadOwner || o.Kind > kernel.GroupOwner:
		return done(unix.EINVAL)
	case !c.family.IsOutside(o):
	case o.Kind == kernel.GroupOwner && id == unix.Getpgrp():
		o = c.callerAsOwner()
	case !family.Exists(id) && !family.GroupExists(id):
		return done(unix.ESRCH)
	default:
		return done(c.Forbid(rule.IOSignals, nil))
	}
	// Only a watcher rises with what the directory's signals report.
	if slices.ContainsFunc(c.Watchers(e.ID), func(p *object.Process) bool { return p != c.P || !c.isCaller(o) }) {
		return done(c.Forbid(rule.WatchForOther, e.In))
	}
	return done(c.giveSignalsTo(f, o))
}

func (c *call) isCaller(o kernel.Owner) bool {
	return o.Kind != kernel.GroupOwner && c.family.Member(int(o.ID)) == c.P
}

// setSignal is F_SETSIG.
func (c *call) setSignal(e *object.Entry) answer {
	const lastSignal = 64
	if uint32(c.args[2]) > lastSignal {
		return proceed // the kernel refuses it
	}
	f, err := c.ownedFile()
	if err != nil {
		return done(err)
	}
	outside := c.family.IsOutside(f.owner)
	if outside && (f.async || e.FileType == unix.S_IFDIR) {
		return done(c.Forbid(rule.IOSignals, nil))
	}
	if !c.terms.DataOnly { // there is no label for the value
		err = c.changePublic()
	}
	if err == nil && outside { // who could turn O_ASYNC on later
		err = c.giveSignalsTo(f, c.callerAsOwner())
	}
	return unless(err)
}

// beforeAsync precedes a call that may turn O_ASYNC on. It replaces an owner outside that has not
// asked for signals. It also gives a terminal an owner, or the kernel would pick the foreground group.
func (c *call) beforeAsync(e *object.Entry) error {
	f, err := c.ownedFile()
	switch {
	case err != nil:
		return err
	case !f.async && c.family.IsOutside(f.owner) && e.FileType != unix.S_IFDIR:
		return c.giveSignalsTo(f, c.callerAsOwner())
	case f.owner.ID != 0 || e.FileType != unix.S_IFCHR:
		return nil
	}
	device, err := unix.IoctlGetUint32(f.fd, unix.TIOCGDEV)
	if err != nil {
		return nil //nolint:nilerr // it is no terminal
	}
	owner := c.callerAsOwner()
	s, err := kernel.ReadStat(c.T.ID())
	if group, _ := unix.Getpgid(c.P.PID); err == nil && s.Terminal == uint64(device) && c.family.HasGroup(group) {
		owner = kernel.Owner{Kind: kernel.GroupOwner, ID: int32(group)}
	}
	return c.giveSignalsTo(f, owner)
}

// setAsync is the ioctl FIOASYNC.
func (c *call) setAsync(e *object.Entry) answer {
	var on int32
	if err := c.load(c.args[2], kernel.Bytes(&on)); err != nil {
		return done(err)
	}
	if on == 0 { // the kernel could find another value there
		fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
		if err != nil {
			return done(err)
		}
		return done(unix.IoctlSetPointerInt(fd, fioasync, 0))
	}
	if err := c.beforeAsync(e); err != nil {
		return done(err)
	}
	return c.runAlone()
}

// The bits of F_NOTIFY's argument that x/sys does not name.
const (
	dnAccess    = 1
	dnMultishot = 1 << 31
)

// watchDirectory is F_NOTIFY. The kernel makes the caller the owner, if there is none.
func (c *call) watchDirectory(e *object.Entry) answer {
	events := uint32(c.args[2]) &^ dnMultishot
	if events == 0 || e.FileType != unix.S_IFDIR {
		return proceed // it ends a watch, or the kernel refuses it
	}
	f, err := c.ownedFile()
	switch {
	case err != nil:
		return done(err)
	case c.family.IsOutside(f.owner):
		return done(c.Forbid(rule.IOSignals, nil))
	case c.terms.DataOnly:
		return c.runAlone()
	case events&dnAccess != 0:
		return done(c.Forbid(rule.WatchReaders, e.In))
	case f.owner.Kind == kernel.GroupOwner || f.owner.ID != 0 && !c.isCaller(f.owner):
		return done(c.Forbid(rule.WatchForOther, e.In))
	}
	if _, err := c.read(c.int(0), flow.AtOffset); err != nil {
		return done(err)
	}
	if err := c.WatchDirectory(c.int(0), e); err != nil {
		return done(err)
	}
	return c.runAlone()
}

// sysSetpgid keeps a process out of groups outside. A terminal stops the whole group of a background reader.
func sysSetpgid(c *call) answer {
	pid, group := c.int(0), c.int(1)
	switch {
	case group <= 0, pid != 0 && c.family.Member(pid) == nil, !c.family.IsForeignGroup(group):
		return proceed // the kernel moves only the caller and its children
	case !family.GroupExists(group):
		return done(unix.EPERM)
	}
	return done(c.Forbid(rule.JoinGroup, nil))
}

// signalForeground is TIOCSIG. It passes if the terminal belongs to no Linux session, or to one that began in ours.
func (c *call) signalForeground() error {
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return err
	}
	if _, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN); err != nil {
		return nil //nolint:nilerr // it is no master, so the kernel refuses it
	}
	if leader, err := unix.IoctlGetUint32(fd, unix.TIOCGSID); err == nil && c.family.Member(int(leader)) == nil {
		return c.Forbid(rule.SignalForeground, nil)
	}
	return nil
}

// setForeground is TIOCSPGRP. The group is in memory, and the monitor cannot make the
// call for a caller in the background, who is to be stopped. So it is checked again afterwards.
func (c *call) setForeground() answer {
	own, _ := unix.Getsid(0)
	if callers, _ := unix.Getsid(c.P.PID); callers != own {
		return proceed // all the groups that it can name were made in the session
	}
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	before, err := unix.IoctlGetUint32(fd, unix.TIOCGPGRP)
	if err != nil {
		return done(unix.ENOTTY) // it is not the controlling terminal
	}
	var asked int32
	if err := c.load(c.args[2], kernel.Bytes(&asked)); err != nil {
		return done(err)
	}
	foreign := func(group uint32) bool {
		return group != before && c.family.IsForeignGroup(int(group)) && family.GroupExists(int(group))
	}
	if asked > 0 && foreign(uint32(asked)) {
		return done(c.Forbid(rule.GiveTerminal, nil))
	}
	if _, err := c.run(); err != nil {
		return answered
	}
	if now, err := unix.IoctlGetUint32(fd, unix.TIOCGPGRP); err == nil && now != uint32(asked) && foreign(now) {
		_ = unix.IoctlSetPointerInt(fd, unix.TIOCSPGRP, int(before)) // that group may have ended
		c.abort(rule.GiveTerminal.Refusal())
	}
	return answered
}
