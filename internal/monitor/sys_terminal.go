package monitor

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

func (c *call) terminalIoctl(e *entry, request uint32) answer {
	inherited := e.in.settings == nil
	var device uint32 // the same through /dev/tty and the terminal's own name
	if inherited && (len(c.m.hiddenModes) > 0 || !c.p.Label.Leq(c.m.Label)) {
		fd, err := c.m.borrow(c.t, c.int(0))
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
			return c.query(e.in.settings)
		}
		c.t.flight.reads = c.m.screen
		if h := c.m.hiddenModes[device]; h != nil && !h.label.Leq(c.p.Label) && request != unix.TIOCGWINSZ {
			return done(c.store(c.args[2], h.before[request]))
		}
		return proceed
	case unix.TCSETS, unix.TCSETSW, unix.TCSETSF, unix.TCSETS2, unix.TCSETSW2, unix.TCSETSF2,
		unix.TCSETA, unix.TCSETAW, unix.TCSETAF, unix.TIOCSWINSZ, unix.TCXONC, unix.TIOCSIG:
		c.t.flight.writes = e.out
		pl := plan{call: c}
		err := pl.assign(e.out, "change")
		switch {
		case err != nil:
		case !inherited:
			err = pl.assign(e.in.settings, "change")
		case c.m.DataOnly || request == unix.TCXONC:
		case request == unix.TIOCSWINSZ || request == unix.TIOCSIG:
			err = pl.assign(e.in, "change")
		default:
			err = c.hideModes(device)
		}
		if err != nil {
			return done(err)
		}
		return unless(pl.commit())
	case unix.TIOCGPGRP, unix.TIOCSPGRP, unix.TIOCGSID, unix.TIOCSCTTY, unix.TIOCNOTTY, unix.TCFLSH, unix.TCSBRK,
		unix.TIOCGPTN, unix.TIOCSPTLCK, unix.TIOCGPTLCK, unix.TIOCGPTPEER, unix.TIOCPKT, unix.TIOCGPKT,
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
	m, h := c.m, c.m.hiddenModes[device]
	if h == nil && c.p.Label.Leq(m.Label) {
		return nil
	}
	fd, err := m.borrow(c.t, c.int(0))
	if err != nil {
		return err
	}
	m.recall(c.t, func(t *thread) bool { return t.flight.reads == m.screen })
	if h == nil {
		h = new(hiddenModes)
		h.before, err = kernel.ReadModes(fd)
	} else if !h.label.Leq(c.p.Label) { // its own change may be partial, or fail
		err = h.before.Restore(fd)
	}
	if err != nil {
		return err
	}
	if h.label, m.hiddenModes[device] = c.p.Label, h; c.p.Label.Leq(m.Label) {
		delete(m.hiddenModes, device)
	}
	return nil
}
