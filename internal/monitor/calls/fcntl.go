package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
)

var freeFcntls, freeIoctls = rule.UntrappedFcntls, rule.UntrappedIoctls

// sysFcntl allows the same commands at both depths.
func sysFcntl(c *call) answer {
	command := c.int(1)
	switch command {
	case unix.F_DUPFD, unix.F_DUPFD_CLOEXEC:
		return c.duplicate(none)
	case unix.F_OFD_SETLK, unix.F_OFD_SETLKW:
		return c.lockOpenFile(command == unix.F_OFD_SETLKW)
	}
	e, err := c.entry(c.int(0))
	if err != nil {
		return done(err)
	}
	if c.isPathOnly(e) {
		return done(unix.EBADF)
	}
	switch command {
	case unix.F_SETFL:
		return c.setFlags(e)
	case unix.F_SETOWN:
		return done(c.signalling.SetOwnerID(&c.Act, c.int(0), e, int32(c.args[2])))
	case unix.F_SETOWN_EX:
		var owner kernel.Owner
		if err := c.load(c.args[2], kernel.Bytes(&owner)); err != nil {
			return done(err)
		}
		return done(c.signalling.SetOwner(&c.Act, c.int(0), e, owner))
	case unix.F_SETSIG:
		return unless(c.signalling.MaySetSignal(&c.Act, c.int(0), e, uint32(c.args[2])))
	case unix.F_NOTIFY:
		return c.watchDirectory(e)
	}
	return c.control(e, rule.EffectOfFcntl(e.Description, command, c.int(2)))
}

// isPathOnly reports whether the caller's first argument, which is e, was opened with O_PATH.
func (c *call) isPathOnly(e *object.Entry) bool {
	if e.Readable || e.Writable {
		return false
	}
	fd, _ := c.tracer.Borrow(c.T.Task, c.int(0))
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	return e.Feigned || err != nil || flags&unix.O_PATH != 0
}

// control answers an fcntl or ioctl whose effect only --flows all checks.
func (c *call) control(e *object.Entry, effect rule.Effect) answer {
	switch {
	case effect == rule.Unknown:
		return done(unix.EINVAL)
	case effect == rule.Harmless || c.terms.DataOnly:
		return proceed
	case effect == rule.TestsLock:
		return c.testLock()
	case effect == rule.Measures:
		_, err := c.measure(c.int(0))
		return unless(err)
	}
	return unless(c.CheckEffect(e, effect))
}

// setFlags keeps O_APPEND on an append-only file, and the signals of O_ASYNC in the session.
func (c *call) setFlags(e *object.Entry) answer {
	if e.Out.Disk != nil && e.Writable {
		e.Changed = c.world.Tick() // a write that appends is checked differently
		if err := c.paths.Refresh(e.Out); err != nil {
			return done(err)
		}
	}
	async := c.int(2)&unix.O_ASYNC != 0
	if async {
		if err := c.signalling.BeforeAsync(&c.Act, c.int(0), e); err != nil {
			return done(err)
		}
	}
	switch {
	case e.Out.Disk != nil && e.Writable && e.Out.Append:
		fd, err := c.labels.Handle(e.Out)
		if err != nil {
			return done(err)
		}
		return result(unix.FcntlInt(uintptr(fd), unix.F_SETFL, c.int(2)|unix.O_APPEND))
	case async:
		return c.runUnless(nil)
	}
	return proceed
}
