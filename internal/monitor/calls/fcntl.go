package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// The commands of fcntl that are not trapped.
var freeFcntls = []uint32{
	unix.F_GETFD, unix.F_SETFD, unix.F_GETFL, unix.F_GETOWN, unix.F_GETOWN_EX, unix.F_GETSIG, unix.F_GETLEASE,
	unix.F_SETLK, unix.F_SETLKW,
	17, 1027, 1028, 1039, // F_GETOWNER_UIDS, F_DUPFD_QUERY, F_CREATED_QUERY, F_GETDELEG
}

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
		return c.setOwnerID(e, int32(c.args[2]))
	case unix.F_SETOWN_EX:
		var owner kernel.Owner
		if err := c.load(c.args[2], kernel.Bytes(&owner)); err != nil {
			return done(err)
		}
		return c.setOwner(e, owner)
	case unix.F_SETSIG:
		return c.setSignal(e)
	case unix.F_NOTIFY:
		return c.watchDirectory(e)
	case unix.F_GETLK, unix.F_OFD_GETLK, unix.F_GETPIPE_SZ, unix.F_GET_SEALS, unix.F_SETPIPE_SZ, unix.F_ADD_SEALS,
		unix.F_GET_RW_HINT, unix.F_SET_RW_HINT:
		if c.terms.DataOnly {
			return proceed
		}
		return c.controlInode(e, command)
	case unix.F_SETLEASE:
		if c.int(2) == unix.F_UNLCK {
			return proceed
		}
	}
	return done(unix.EINVAL) // a lease or a delegation would make the monitor wait in open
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

// controlInode is for the commands that only --flows all checks.
func (c *call) controlInode(e *object.Entry, command int) answer {
	switch command {
	case unix.F_GETLK, unix.F_OFD_GETLK:
		return c.testLock()
	case unix.F_GETPIPE_SZ, unix.F_GET_SEALS:
		return c.query(e.In)
	case unix.F_GET_RW_HINT:
		return c.query(e.Inode)
	case unix.F_SET_RW_HINT:
		c.T.Flight.Writes = e.Inode
		return unless(c.AssignInode(e.Inode))
	}
	if command == unix.F_SETPIPE_SZ && e.FileType != unix.S_IFIFO || command == unix.F_ADD_SEALS && !e.Writable {
		return proceed // the kernel refuses it
	}
	c.T.Flight.Writes = e.Out
	return unless(c.Assign(e.Out))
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
		if err := c.beforeAsync(e); err != nil {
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
		return c.runAlone()
	}
	return proceed
}

// changePublic is W on a setting of an open file that has no label.
func (c *call) changePublic() error {
	c.T.Flight.Writes = c.world.Public
	return c.Tell(object.Rigid("memory", "a setting that all who share the descriptor can read", label.Bottom, ""), "change")
}
