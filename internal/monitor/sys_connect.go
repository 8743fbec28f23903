package monitor

// Connecting and accepting.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

func sysConnect(c *call) answer {
	e, fd, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	a, err := c.loadAddress(c.args[1], c.int(2))
	if err != nil {
		return done(err)
	}
	s, to := e.socket, destination{address: a}
	if _, connected := kernel.Peer(fd, s.family); s.foreign && connected && !s.connected {
		return done(c.forbid("reconnect", e.out, "the socket came from outside, and others who hold it would not know"))
	}
	if a.Family() != unix.AF_UNSPEC { // which disconnects
		if to, err = c.approach(e, fd, a); err != nil {
			return done(err)
		}
	}
	if to.medium != nil {
		if err := c.tell(to.medium, "connect to"); err != nil {
			return done(err)
		}
		if err := c.auditUse(audit.Descriptors, to.medium); err != nil {
			return done(err)
		}
	}
	if err := c.introduce(e.description, to.served); err != nil {
		return done(err)
	}
	if c.wait.since == 0 || s.family == unix.AF_UNIX {
		c.recallUsers(e.description)
	}
	err = c.asCaller(func() error { return kernel.Connect(fd, to.address) })
	if s.family == unix.AF_UNIX {
		switch err {
		case unix.EAGAIN: // the listener's queue is full
			return c.blockOnSocket(fd, 0, err)
		case nil:
			c.connected(e.description, to)
		}
		return done(err)
	}
	s.bound = s.bound || s.connected && s.datagram() // what its last peer sent may still be queued
	if s.connected = true; to.medium != nil {        // the attempt may be over already
		s.met = s.met.Join(to.medium.Label)
	}
	c.m.address(e.description, fd)
	if err == unix.EINPROGRESS || err == unix.EALREADY {
		return c.blockOnSocket(fd, unix.POLLOUT, err)
	}
	return done(err)
}

// approach finds where an address leads. Whoever is there will see the
// socket's name and options, so the caller takes on their label first.
func (c *call) approach(e *entry, fd int, a kernel.Address) (destination, error) {
	if err := c.retrieve(e.socket.options); err != nil {
		return destination{}, err
	}
	return c.destination(e.socket, fd, a)
}

// introduce raises what d is about to be connected by, since each end's name
// comes with whatever it sends.
func (c *call) introduce(d, served *description) error {
	if served == nil {
		return nil
	}
	var names label.Label
	if d.socket.bound {
		names = d.socket.options.Label
	}
	if d.socket.datagram() {
		return c.raiseObject(served.queue(), names)
	}
	return c.raiseObject(d.in, names.Join(served.socket.options.Label))
}

// connected records that the Unix socket d now leads to a destination.
func (c *call) connected(d *description, to destination) {
	m, s := c.m, d.socket
	s.connected = true
	switch {
	case to.medium != nil && s.datagram():
		// Others in the session may have sent to it, so its own label stays as well.
		d.under = to.medium
		m.reach(d, d.in, to.medium)
	case to.medium != nil:
		m.reach(d, to.medium, to.medium)
	case to.served == nil:
	case s.datagram():
		s.peer = to.served.socket
		m.reach(d, d.in, to.served.queue())
	default:
		listener := to.served.socket
		end := &description{readable: true, writable: true, fileType: unix.S_IFSOCK, socket: &socket{
			family: unix.AF_UNIX, kind: s.kind, options: new(*listener.options), owner: listener.owner,
		}}
		s.owner = c.p.pid
		if d.out.exit != nil { // it was inherited, so someone outside may hold it too
			end.socket.peer = s
			m.reach(end, d.in, d.out)
		} else {
			m.pair(d, end)
		}
		listener.pending = append(listener.pending, end)
	}
}

// queue returns what a datagram sent to d is written to.
func (d *description) queue() *object {
	if d.out.exit != nil {
		return d.out
	}
	return d.in
}

// sysAccept is accept4 too.
func sysAccept(c *call) answer {
	e, fd, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	listener, flags := e.socket, 0
	if c.number == unix.SYS_ACCEPT4 {
		flags = c.int(3)
	}
	var room int32
	if c.args[1] != 0 {
		if err := c.load(c.args[2], bytesOf(&room)); err != nil {
			return done(err)
		}
		if len(listener.pending) > 0 && listener.pending[0].socket.peer.bound { // the client chose its name
			if err := c.retrieve(listener.pending[0].socket.peer.options); err != nil {
				return done(err)
			}
		}
	}
	conn, peer, err := kernel.Accept(fd, flags|unix.SOCK_CLOEXEC)
	if conn, err = c.m.keep(conn, err); err == unix.EAGAIN {
		return c.blockOnSocket(fd, unix.POLLIN, err)
	} else if err != nil {
		return done(err)
	}
	d, err := c.accepted(listener, conn, peer)
	if size := int32(len(peer)); err == nil && c.args[1] != 0 {
		err = cmp.Or(c.store(c.args[1], peer[:max(0, min(room, size))]), c.store(c.args[2], bytesOf(&size)))
	}
	if err != nil {
		return done(err)
	}
	return c.give(conn, d, flags&unix.SOCK_CLOEXEC != 0)
}

// accepted describes a new connection. The monitor made those from within the
// session, and they come out of the queue in the order in which it did.
func (c *call) accepted(listener *socket, conn int, peer kernel.Address) (*description, error) {
	m := c.m
	d, err := m.newSocket(c.p, conn, listener.family, listener.kind)
	if err != nil {
		return nil, err
	}
	if s := d.socket; s.family != unix.AF_UNIX {
		s.bound, s.connected, s.astray, s.options.Label = true, true, listener.astray, listener.options.Label
		if from, ok := peer.Internet(s.family); ok { // it may have gone already
			s.met = m.medium(from).Label
		}
		m.address(d, conn)
		return d, nil
	}
	creds, err := unix.GetsockoptUcred(conn, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return nil, err
	}
	if int(creds.Pid) == unix.Getpid() && len(listener.pending) > 0 {
		end := listener.pending[0]
		listener.pending, end.id = listener.pending[1:], d.id
		return end, nil
	}
	name := cmp.Or(listener.path, listener.name.abstract)
	l, _ := m.dir.MediumLabel(name)
	if int(creds.Pid) == unix.Getpid() {
		l = label.No
	}
	outside := rigid("socket", "a connection to "+name+" from outside the session", l, "its origin is not known")
	return m.reach(d, outside, outside), nil
}
