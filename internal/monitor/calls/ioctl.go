package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// sysIoctl allows only the requests whose effect is known.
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
	switch effect := rule.EffectOfIoctl(request); {
	case effect == rule.TakesOver:
		return done(c.Forbid(rule.TypeOn, e.Out))
	case effect == rule.WritesInode: // which is checked at both depths
		if err := c.mayChangeOpen(fd); err != nil {
			return done(err)
		}
		return unless(c.CheckEffect(e, effect))
	case effect != rule.Unknown:
		return c.control(e, effect)
	case request == unix.FICLONE:
		return c.betweenFiles(transfer{in: c.int(2), out: fd, inOffset: 1, outOffset: 1})
	case request == unix.FICLONERANGE:
		return c.cloneRange()
	case request == rule.FIOASYNC:
		return c.setAsync(e)
	case request == unix.TIOCSPGRP && e.FileType == unix.S_IFCHR:
		return doneOrProceed(c.signalling.SetForeground(&c.Act, c.trap(), fd, c.args[2]))
	case request == unix.TIOCSIG:
		if err := c.signalling.MaySignalForeground(&c.Act, fd); err != nil {
			return done(err)
		}
	}
	switch {
	case e.In.Kind == object.KindTerminal:
		return c.terminalIoctl(e, request)
	case e.Socket != nil && (request == rule.FIOSETOWN || request == unix.SIOCSPGRP):
		var id int32
		if err := c.load(c.args[2], kernel.Bytes(&id)); err != nil {
			return done(err)
		}
		return done(c.signalling.SetOwnerID(&c.Act, fd, e, id))
	case e.Socket != nil && rule.IsNetworkQuery(request):
		return proceed
	case e.In.Kind == object.KindDevice: // anything could be read, written or opened
		if err := c.Query(e.In); err != nil || e.In.Label == label.Yes {
			return unless(err)
		}
		c.mayGain()
		c.T.Flight.Writes, c.blocker.Always = e.Out, true
		return unless(c.Address(e.Out, "control"))
	}
	return done(unix.ENOTTY)
}

func (c *call) terminalIoctl(e *object.Entry, request uint32) answer {
	reply, err := c.terminals.Request(&c.Act, c.int(0), e, request, c.args[2])
	if reply != nil {
		return done(c.store(c.args[2], reply))
	}
	if err == nil && request == unix.TIOCGPTPEER {
		c.mayGain()
	}
	return unless(err)
}
