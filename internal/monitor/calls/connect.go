package calls

// Connecting and accepting.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

func sysConnect(c *call) answer {
	e, fd, err := c.socketArg()
	a, badAddress := c.loadAddress(c.args[1], c.int(2))
	if err == nil || err == unix.ENOTSOCK { // the kernel looks at the address between the descriptor and its kind
		err = cmp.Or(badAddress, err)
	}
	if err != nil {
		return done(err)
	}
	s, to := e.Socket, destination{address: a}
	if _, connected := kernel.Peer(fd, s.Family); s.Foreign && connected && !s.Connected {
		return done(c.Forbid(rule.Reconnect, e.Out))
	}
	if a.Family() != unix.AF_UNSPEC { // which disconnects
		if s.Internet() && !s.Datagram() && s.Connected {
			// An address that is too short to connect to asks how the last attempt has fared.
			if err := kernel.Connect(fd, a[:min(len(a), 2)]); err != unix.EINVAL {
				return c.connecting(e.Description, fd, err)
			}
		}
		if to, err = c.approach(e, fd, a, nil); err != nil {
			return done(err)
		}
	}
	if to.medium != nil {
		if err := c.mayConnect(s, to); err != nil {
			return done(err)
		}
	}
	if s.Family != unix.AF_UNIX {
		return c.connectNetwork(e.Description, fd, to)
	}
	if err := c.introduce(e.Description, to.served); err != nil {
		return done(err)
	}
	c.recallUsers(e.Description)
	switch err = c.asCaller(func() error { return kernel.Connect(fd, to.address) }); err {
	case unix.EAGAIN: // the listener's queue is full
		return c.blockOnSocket(fd, 0, err)
	case nil:
		c.connected(e.Description, to)
	}
	return done(err)
}

// mayConnect checks telling a place outside the session that the caller is there.
func (c *call) mayConnect(s *object.Socket, to destination) error {
	o := *to.medium
	o.Hushed = o.Hushed || c.isProbe(s, to)
	if err := c.Verdict(to.barred, "connect to", &o); err != nil {
		return err
	}
	if err := c.Tell(&o, "connect to"); err != nil {
		return err
	}
	return c.AuditUse(audit.Descriptors, &o)
}

// connectNetwork connects a socket of any family but Unix.
func (c *call) connectNetwork(d *object.Description, fd int, to destination) answer {
	s := d.Socket
	c.recallUsers(d)
	s.Addresses = nil
	if to.resolver {
		return c.connecting(d, fd, c.connectToMonitor(d, fd, to.peer))
	}
	stream := s.Internet() && !s.Datagram()
	if stream && to.served != nil { // the handshake must not wait for the first write
		_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_FASTOPEN_CONNECT, 0) // fails only where it is off
	}
	outcome := c.asCaller(func() error {
		if s.Internet() && to.address.Family() == unix.AF_UNSPEC {
			return disconnect(s, fd)
		}
		return kernel.Connect(fd, to.address)
	})
	if outcome != nil && outcome != unix.EINPROGRESS {
		c.noteScope(d, fd)
	}
	begun := outcome == unix.EINPROGRESS || outcome == nil && (!stream || kernel.TCPState(fd) == unix.BPF_TCP_SYN_SENT)
	s.Bound = s.Bound || s.Connected && s.Datagram() // what its last peer sent may still be queued
	s.Connected = true
	if to.medium != nil { // the attempt may be over already
		s.Met = s.Met.Join(to.medium.Label)
	}
	if begun {
		c.fds.Address(d, fd)
		if err := c.labelLink(d, fd, to); err != nil {
			c.hangUp(d, fd)
			return done(err)
		}
	}
	return c.connecting(d, fd, outcome)
}

// noteScope follows a connect or a bind that has failed. The kernel may have taken a
// device from the scope of its address all the same, and later data would go through that.
func (c *call) noteScope(d *object.Description, fd int) {
	if s := d.Socket; s.Family == unix.AF_INET6 && socket.Steered(fd, s.Family) && (!s.Confined || !socket.Confined(fd)) {
		c.steer(d, fd)
	}
}

// steer records that the route of d is no longer the one by which its peer, if any, was judged.
func (c *call) steer(d *object.Description, fd int) {
	c.stray(d)
	if _, connected := kernel.Peer(fd, d.Socket.Family); connected && d.Socket.Datagram() && d.Socket.Internet() {
		d.Socket.Vetted = true
		c.recallUsers(d)
	}
}

// connecting ends a connect with what the kernel said, or waits.
func (c *call) connecting(d *object.Description, fd int, outcome error) answer {
	if outcome == unix.EINPROGRESS || outcome == unix.EALREADY {
		return c.blockOnSocket(fd, unix.POLLOUT, outcome)
	}
	if _, connected := kernel.Peer(fd, d.Socket.Family); !connected {
		c.fds.Address(d, fd)
	}
	return done(outcome)
}

// hangUp ends a connection that the monitor cannot answer for.
func (c *call) hangUp(d *object.Description, fd int) {
	c.recallUsers(d)
	_ = disconnect(d.Socket, fd) // if it stays, it is labelled as any other to that address
	c.fds.Address(d, fd)
}

func disconnect(s *object.Socket, fd int) error {
	if s.Confined && s.Datagram() {
		return socket.DisconnectConfined(fd, s.Family)
	}
	return kernel.Disconnect(fd)
}

// approach finds where an address leads. Whoever is there will see the
// socket's name and options, so the caller takes on their label first.
func (c *call) approach(e *object.Entry, fd int, a kernel.Address, control []byte) (destination, error) {
	if err := c.Retrieve(e.Socket.Options); err != nil {
		return destination{}, err
	}
	return c.destination(e.Socket, fd, a, control)
}

// introduce raises what d is about to be connected by, since each end's name
// comes with whatever it sends.
func (c *call) introduce(d, served *object.Description) error {
	if served == nil {
		return nil
	}
	var names label.Label
	if d.Socket.Bound {
		names = d.Socket.Options.Label
	}
	if d.Socket.Datagram() {
		return c.RaiseObject(served.Queue(), names)
	}
	return c.RaiseObject(d.In, names.Join(served.Socket.Options.Label))
}

// connected records that the Unix socket d now leads to a destination.
func (c *call) connected(d *object.Description, to destination) {
	s := d.Socket
	s.Connected = true
	switch {
	case to.medium != nil && s.Datagram():
		// Others in the session may have sent to it, so its own label stays as well.
		d.Under = to.medium
		c.world.Reach(d, d.In, c.echoed(d, to.medium))
	case to.medium != nil:
		c.leadOutside(d, to.medium)
	case to.served == nil:
	case s.Datagram():
		s.Peer = to.served.Socket
		c.world.Reach(d, d.In, to.served.Queue())
	default:
		listener := to.served.Socket
		end := &object.Description{Readable: true, Writable: true, FileType: unix.S_IFSOCK, Socket: &object.Socket{
			Family: unix.AF_UNIX, Kind: s.Kind, Options: new(*listener.Options), Owner: listener.Owner,
			PassesCredentials: listener.PassesCredentials,
		}}
		s.Owner = c.P.PID
		if d.Out.Exit != nil { // it was inherited, so someone outside may hold it too
			end.Socket.Peer = s
			c.world.Reach(end, d.In, d.Out)
		} else {
			c.world.Pair(d, end)
		}
		listener.Pending = append(listener.Pending, end)
	}
}

// sysAccept is accept4 too.
func sysAccept(c *call) answer {
	e, fd, err := c.socketArg()
	flags := 0
	if c.number == unix.SYS_ACCEPT4 {
		flags = c.int(3)
	}
	if flags&^socket.Flags != 0 && (err == nil || err == unix.ENOTSOCK) {
		err = unix.EINVAL
	}
	if err != nil {
		return done(err)
	}
	listener := e.Socket
	if c.args[1] != 0 && len(listener.Pending) > 0 && listener.Pending[0].Socket.Peer.Bound { // the client chose its name
		if err := c.Retrieve(listener.Pending[0].Socket.Peer.Options); err != nil {
			return done(err)
		}
	}
	// A connection cannot be put back, so the call must not be judged again once it has one.
	// That would happen if the caller rose without the lock, and a file that it has mapped rose with it.
	if listener.Internet() && !c.world.Highest.Leq(c.P.Label) {
		if !kernel.Ready(fd, unix.POLLIN) && kernel.TCPState(fd) == unix.BPF_TCP_LISTEN {
			return c.blockOnSocket(fd, unix.POLLIN, unix.EAGAIN)
		}
		if err := c.labels.Secure(); err != nil {
			return done(err)
		}
	}
	conn, peer, err := kernel.Accept(fd, flags|unix.SOCK_CLOEXEC)
	if conn, err = c.hold.Keep(conn, err); err == unix.EAGAIN {
		return c.blockOnSocket(fd, unix.POLLIN, err)
	} else if err != nil {
		return done(err)
	}
	d, err := c.accepted(listener, conn, peer)
	if explain.IsRefused(err) { // that caller is turned away, and the server goes on
		return c.retryLater()
	}
	if err == nil && c.args[1] != 0 {
		err = c.storeAddress(c.args[1], c.args[2], peer)
	}
	if err != nil {
		return done(err)
	}
	return c.give(conn, d, flags&unix.SOCK_CLOEXEC != 0)
}

// storeAddress stores as much of a as the caller has room for, and its true size.
func (c *call) storeAddress(addr, sizeAddr uint64, a kernel.Address) error {
	room, size := int32(0), int32(len(a))
	if err := c.load(sizeAddr, kernel.Bytes(&room)); err != nil {
		return err
	}
	if room < 0 {
		return unix.EINVAL
	}
	return cmp.Or(c.store(addr, a[:min(room, size)]), c.store(sizeAddr, kernel.Bytes(&size)))
}

// accepted describes a new connection. The monitor made those from within the
// session, and they come out of the queue in the order in which it did.
func (c *call) accepted(listener *object.Socket, conn int, peer kernel.Address) (*object.Description, error) {
	d, err := c.fds.NewSocket(c.P, conn, listener.Family, listener.Kind)
	if err != nil {
		return nil, err
	}
	if s := d.Socket; s.Family != unix.AF_UNIX {
		s.Bound, s.Connected, s.Astray, s.Options.Label = true, true, listener.Astray, listener.Options.Label
		s.Contested = listener.Contested
		from, _ := peer.Internet(s.Family)
		return d, c.acceptedNetwork(d, conn, from)
	}
	creds, err := unix.GetsockoptUcred(conn, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return nil, err
	}
	if int(creds.Pid) == unix.Getpid() && len(listener.Pending) > 0 {
		end := listener.Pending[0]
		listener.Pending, end.ID = listener.Pending[1:], d.ID
		return end, nil
	}
	name := cmp.Or(listener.Path, listener.Name.Abstract)
	standing := c.dir.PathStanding(c.network(), name)
	if !standing.Listed {
		standing.Label = label.Bottom
	}
	if int(creds.Pid) == unix.Getpid() {
		standing = state.Standing{Label: label.No, Listed: true}
	}
	outside := place("socket", "a connection to "+name+" from outside the session", standing, object.Remedy{Flag: "--allow", Value: name})
	outside.Why = "its origin is not known"
	c.leadOutside(d, outside)
	return d, c.Verdict(check.Network(c.network().Reach, standing.Listed, false), "accept", outside)
}
