package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

func (c *call) terminalIoctl(e *object.Entry, request uint32) answer {
	inherited := e.In.Settings == nil
	var device uint32 // the same through /dev/tty and the terminal's own name
	if inherited && (len(c.hiddenModes) > 0 || !c.P.Label.Leq(c.terms.Label)) {
		fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
		if err == nil {
			device, err = unix.IoctlGetUint32(fd, unix.TIOCGDEV)
		}
		if err != nil {
			return done(err)
		}
	}
	switch request {
	case unix.TCGETS, unix.TCGETS2, unix.TCGETA, unix.TIOCGWINSZ:
		if !inherited {
			return c.query(e.In.Settings)
		}
		c.T.Flight.Reads = c.world.Screen
		if h := c.hiddenModes[device]; h != nil && !h.label.Leq(c.P.Label) && request != unix.TIOCGWINSZ {
			return done(c.store(c.args[2], h.before[request]))
		}
		return proceed
	case unix.TCSETS, unix.TCSETSW, unix.TCSETSF, unix.TCSETS2, unix.TCSETSW2, unix.TCSETSF2,
		unix.TCSETA, unix.TCSETAW, unix.TCSETAF, unix.TIOCSWINSZ, unix.TCXONC, unix.TIOCSIG:
		c.T.Flight.Writes = e.Out
		pl := c.NewPlan()
		err := pl.Assign(e.Out, "change")
		switch {
		case err != nil:
		case !inherited:
			err = pl.Assign(e.In.Settings, "change")
		case c.terms.DataOnly || request == unix.TCXONC:
		case request == unix.TIOCSWINSZ || request == unix.TIOCSIG:
			err = pl.Assign(e.In, "change")
		default:
			err = c.hideModes(device)
		}
		if err != nil {
			return done(err)
		}
		return unless(pl.Commit())
	case unix.TCFLSH: // the other end misses what was queued, and in packet mode is told which queue
		if c.terms.DataOnly {
			return proceed
		}
		c.T.Flight.Writes = e.Out
		return unless(c.Assign(e.Out))
	case unix.TCSBRK: // a break goes down a serial line; with any other argument it only waits
		if c.args[2] != 0 {
			return proceed
		}
		c.T.Flight.Writes = e.Out
		return unless(c.Assign(e.Out))
	case unix.TIOCGPTPEER:
		c.mayGain()
		return proceed
	case unix.TIOCGPGRP, unix.TIOCGSID, unix.TIOCSCTTY, unix.TIOCNOTTY,
		unix.TIOCGPTN, unix.TIOCSPTLCK, unix.TIOCGPTLCK, unix.TIOCPKT, unix.TIOCGPKT,
		unix.TIOCEXCL, unix.TIOCNXCL, unix.TIOCGEXCL, unix.TIOCGETD, unix.TIOCGDEV, unix.TIOCMGET:
		return proceed
	}
	return done(unix.ENOTTY)
}

// The modes of an inherited terminal are data too, but to label them would
// raise the shell after every editor. A lower process sees them as they were.
type hiddenModes struct {
	label  label.Label // of the real ones
	before kernel.Modes
}

// hideModes precedes the caller's change to the modes of a terminal.
func (c *call) hideModes(device uint32) error {
	h := c.hiddenModes[device]
	if h == nil && c.P.Label.Leq(c.terms.Label) {
		return nil
	}
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return err
	}
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Reads == c.world.Screen })
	if h == nil {
		h = new(hiddenModes)
		h.before, err = kernel.ReadModes(fd)
	} else if !h.label.Leq(c.P.Label) { // its own change may be partial, or fail
		err = h.before.Restore(fd)
	}
	if err != nil {
		return err
	}
	if h.label, c.hiddenModes[device] = c.P.Label, h; c.P.Label.Leq(c.terms.Label) {
		delete(c.hiddenModes, device)
	}
	return nil
}
