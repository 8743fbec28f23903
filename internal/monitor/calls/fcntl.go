package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// The commands of fcntl that are not trapped.
var freeFcntls = []uint32{
	unix.F_GETFD, unix.F_SETFD, unix.F_GETFL, unix.F_GETOWN, unix.F_GETOWN_EX, unix.F_GETSIG, unix.F_GETLEASE,
	unix.F_SETLK, unix.F_SETLKW, unix.F_OFD_SETLK, unix.F_OFD_SETLKW, unix.F_GET_RW_HINT,
	1027, 1028, // F_DUPFD_QUERY, F_CREATED_QUERY
}

func sysFcntl(c *call) answer {
	command := c.int(1)
	switch command {
	case unix.F_DUPFD, unix.F_DUPFD_CLOEXEC:
		return c.duplicate(none)
	case unix.F_SETFL:
		return c.setFlags()
	case unix.F_SETOWN:
		return unless(c.ownSignals(c.int(2)))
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

// ownSignals lets a descriptor signal only the process that asks.
func (c *call) ownSignals(id int) error {
	if id == 0 || id > 0 && c.family.Member(id) == c.P {
		return nil
	}
	return c.Forbid(rule.IOSignals, nil)
}

func (c *call) setOwner() answer {
	const group = 2 // F_OWNER_PGRP
	var owner struct{ kind, id int32 }
	if err := c.load(c.args[2], kernel.Bytes(&owner)); err != nil {
		return done(err)
	}
	id := int(owner.id)
	if owner.kind == group {
		id = -id
	}
	if err := c.ownSignals(id); err != nil {
		return done(err)
	}
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	return done(c.asCaller(func() error { return kernel.SetOwner(fd, owner.kind, owner.id) }))
}

// changePublic is W on something that has no label, and that others can read.
func (c *call) changePublic(what string) answer {
	c.T.Flight.Writes = c.world.Public
	return unless(c.Tell(object.Rigid("memory", what, label.Bottom, ""), "change"))
}
