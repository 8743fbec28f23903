package monitor

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/label"
)

// Requests that x/sys does not name.
const (
	fionbio       = 0x5421
	fionclex      = 0x5450
	fioclex       = 0x5451
	fioasync      = 0x5452
	figetbsz      = 2
	fsGetVersion  = 0x80087601
	fsFiemap      = 0xc020660b
	fsGetFsxattr  = 0x801c581f
	firstNetQuery = unix.SIOCATMARK
	lastNetQuery  = 0x89ef // before those private to a driver
)

// The requests that only set a descriptor's flags, and are not trapped.
var freeIoctls = []uint32{fionbio, fionclex, fioclex, fioasync}

// sysIoctl knows what each request that it allows reads or writes.
func sysIoctl(c *call) answer {
	fd, request := c.int(0), uint32(c.args[1])
	e, err := c.entry(fd)
	if err != nil {
		return done(err)
	}
	if err := c.exclusive(e.description); err != nil {
		return done(err)
	}
	terminal := e.in.kind == "terminal"
	switch request {
	case unix.FICLONE:
		return c.betweenFiles(transfer{in: c.int(2), out: fd, inOffset: 1, outOffset: 1})
	case unix.FICLONERANGE:
		return c.cloneRange()
	case unix.TIOCSTI, unix.TIOCLINUX, unix.TIOCCONS:
		return done(c.forbid("type on or take over", e.out, "whatever reads it would act unsupervised"))
	case unix.TIOCINQ, unix.TIOCOUTQ, unix.SIOCOUTQNSD, unix.SIOCATMARK:
		if c.m.DataOnly {
			return proceed
		}
		_, err := c.measure(fd)
		return unless(err)
	case fsFiemap, unix.FS_IOC_GETFLAGS, fsGetVersion, fsGetFsxattr:
		if c.m.DataOnly {
			return proceed
		}
		return c.query(e.inode)
	case unix.FS_IOC_SETFLAGS:
		c.t.flight.writes = e.inode
		return unless(c.assignInode(e.inode))
	case figetbsz:
		return proceed
	}
	switch {
	case terminal:
		return c.terminalIoctl(e, request)
	case e.socket != nil && firstNetQuery <= request && request <= lastNetQuery:
		return proceed // changes need CAP_NET_ADMIN, which no session has
	case e.in.kind == "device": // anything could be read or written
		if a := c.query(e.in); a.err != nil || e.in.Label == label.Yes {
			return a
		}
		c.t.flight.writes, c.blocker.always = e.out, true
		return unless(c.tell(e.out, "control"))
	}
	return done(unix.ENOTTY)
}

func (c *call) query(o *object) answer {
	if err := c.auditUse(audit.Inodes, o); err != nil {
		return done(err)
	}
	c.t.flight.reads = o
	return unless(c.retrieve(o))
}
