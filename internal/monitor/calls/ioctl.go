package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// Requests that x/sys does not name.
const (
	fionbio       = 0x5421
	fionclex      = 0x5450
	fioclex       = 0x5451
	fioasync      = 0x5452
	fiosetown     = 0x8901
	fiogetown     = 0x8903
	figetbsz      = 2
	fsGetVersion  = 0x80087601
	fsFiemap      = 0xc020660b
	fsGetFsxattr  = 0x801c581f
	firstNetQuery = fiogetown
	lastNetQuery  = 0x89ef // before those private to a driver
)

// The requests that only set a descriptor's flags, and are not trapped.
var freeIoctls = []uint32{fionbio, fionclex, fioclex}

// sysIoctl knows what each request that it allows reads or writes.
func sysIoctl(c *call) answer {
	fd, request := c.int(0), uint32(c.args[1])
	e, err := c.entry(fd)
	if err != nil {
		return done(err)
	}
	if c.isPathOnly(e) {
		return done(unix.EBADF)
	}
	if err := c.Exclusive(e.Description); err != nil {
		return done(err)
	}
	if a, ok := c.flagsInLevel(fd, request); ok {
		return a
	}
	terminal := e.In.Kind == "terminal"
	switch request {
	case unix.FICLONE:
		return c.betweenFiles(transfer{in: c.int(2), out: fd, inOffset: 1, outOffset: 1})
	case unix.FICLONERANGE:
		return c.cloneRange()
	case unix.TIOCSTI, unix.TIOCLINUX, unix.TIOCCONS, unix.TIOCVHANGUP:
		return done(c.Forbid(rule.TypeOn, e.Out))
	case unix.TIOCINQ, unix.TIOCOUTQ, unix.SIOCOUTQNSD, unix.SIOCATMARK:
		if c.terms.DataOnly {
			return proceed
		}
		_, err := c.measure(fd)
		return unless(err)
	case fsFiemap, unix.FS_IOC_GETFLAGS, fsGetVersion, fsGetFsxattr:
		if c.terms.DataOnly {
			return proceed
		}
		return c.query(e.Inode)
	case unix.FS_IOC_SETFLAGS:
		if err := c.mayChangeOpen(fd); err != nil {
			return done(err)
		}
		c.T.Flight.Writes = e.Inode
		return unless(c.AssignInode(e.Inode))
	case figetbsz:
		return proceed
	case fioasync:
		return c.setAsync(e)
	case unix.TIOCSIG:
		if err := c.signalForeground(); err != nil {
			return done(err)
		}
	case unix.TIOCSPGRP:
		if e.FileType == unix.S_IFCHR {
			return c.setForeground()
		}
	}
	switch {
	case terminal:
		return c.terminalIoctl(e, request)
	case e.Socket != nil && (request == fiosetown || request == unix.SIOCSPGRP):
		var id int32
		if err := c.load(c.args[2], kernel.Bytes(&id)); err != nil {
			return done(err)
		}
		return c.setOwnerID(e, id)
	case e.Socket != nil && firstNetQuery <= request && request <= lastNetQuery:
		return proceed // changes need CAP_NET_ADMIN, which no session has
	case e.In.Kind == "device": // anything could be read, written or opened
		if a := c.query(e.In); a.err != nil || e.In.Label == label.Yes {
			return a
		}
		c.mayGain()
		c.T.Flight.Writes, c.blocker.Always = e.Out, true
		return unless(c.Tell(e.Out, "control"))
	}
	return done(unix.ENOTTY)
}

func (c *call) query(o *object.Object) answer {
	if err := c.AuditUse(audit.Inodes, o); err != nil {
		return done(err)
	}
	c.T.Flight.Reads = o
	return unless(c.Retrieve(o))
}
