package calls

import (
	"math"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// The commands of fcntl that are not trapped.
var freeFcntls = []uint32{
	unix.F_GETFD, unix.F_SETFD, unix.F_GETFL, unix.F_GETOWN, unix.F_GETOWN_EX, unix.F_GETSIG, unix.F_GETLEASE,
	unix.F_SETLK, unix.F_SETLKW, unix.F_GET_RW_HINT,
	1027, 1028, // F_DUPFD_QUERY, F_CREATED_QUERY
}

func sysFcntl(c *call) answer {
	command := c.int(1)
	switch command {
	case unix.F_DUPFD, unix.F_DUPFD_CLOEXEC:
		return c.duplicate(none)
	case unix.F_OFD_SETLK, unix.F_OFD_SETLKW:
		return c.lockOpenFile(command == unix.F_OFD_SETLKW)
	case unix.F_SETFL:
		return c.setFlags()
	case unix.F_SETOWN:
		return c.setOwnerID(c.int(2))
	case unix.F_SETOWN_EX:
		return c.setOwner()
	}
	e, err := c.entry(c.int(0))
	if err != nil || c.terms.DataOnly && command != unix.F_SETLEASE {
		return unless(err)
	}
	switch command {
	case unix.F_GETLK, unix.F_OFD_GETLK:
		return c.testLock()
	case unix.F_GETPIPE_SZ, unix.F_GET_SEALS:
		return c.query(e.In)
	case unix.F_SETPIPE_SZ, unix.F_ADD_SEALS:
		if command == unix.F_SETPIPE_SZ && e.FileType != unix.S_IFIFO || command == unix.F_ADD_SEALS && !e.Writable {
			return proceed // the kernel refuses it
		}
		c.T.Flight.Writes = e.Out
		return unless(c.Assign(e.Out))
	case unix.F_SETSIG, unix.F_SET_RW_HINT: // there is no label for the value
		return c.changePublic("a setting that all who share the descriptor can read")
	}
	// A lease would make the monitor wait in open, and F_NOTIFY reports readers.
	return done(unix.EINVAL)
}

// setFlags keeps O_APPEND on an append-only file.
func (c *call) setFlags() answer {
	e, err := c.entry(c.int(0))
	if err != nil || e.Out.Disk == nil || !e.Writable {
		return unless(err)
	}
	e.Changed = c.world.Tick() // a write that appends is checked differently
	if err := c.paths.Refresh(e.Out); err != nil || !e.Out.Append {
		return unless(err)
	}
	fd, err := c.labels.Handle(e.Out)
	if err != nil {
		return done(err)
	}
	return result(unix.FcntlInt(uintptr(fd), unix.F_SETFL, c.int(2)|unix.O_APPEND))
}

// The kinds of owner of a descriptor's signals.
const (
	processOwner = 1 // F_OWNER_PID
	groupOwner   = 2 // F_OWNER_PGRP
)

func (c *call) setOwnerID(id int) answer {
	if id == math.MinInt32 {
		return done(unix.EINVAL)
	} else if id < 0 {
		return c.directSignals(groupOwner, -id)
	}
	return c.directSignals(processOwner, id)
}

func (c *call) setOwner() answer {
	var owner struct{ kind, id int32 }
	if err := c.load(c.args[2], kernel.Bytes(&owner)); err != nil {
		return done(err)
	}
	return c.directSignals(owner.kind, int(owner.id))
}

// directSignals lets a descriptor signal only within the session. The group
// that labsh began in reaches outside, so there the caller stands for it.
func (c *call) directSignals(kind int32, id int) answer {
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	switch own, _ := unix.Getpgid(c.P.PID); {
	case id <= 0 || c.family.Member(id) != nil:
	case kind == groupOwner && id == own:
		kind, id = processOwner, c.P.PID
	case !family.Exists(id):
		return done(unix.ESRCH)
	default:
		return done(c.Forbid(rule.IOSignals, nil))
	}
	return done(c.asCaller(func() error { return kernel.SetOwner(fd, kind, int32(id)) }))
}

// changePublic is W on something that has no label, and that others can read.
func (c *call) changePublic(what string) answer {
	c.T.Flight.Writes = c.world.Public
	return unless(c.Tell(object.Rigid("memory", what, label.Bottom, ""), "change"))
}
