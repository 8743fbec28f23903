package calls

// Loopback within a session. A port is only a number, and can pass to a
// process outside, so the monitor shows each time that both ends are its own.

import (
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// A route names a TCP connection.
type route struct{ from, to netip.AddrPort }

// An arrival is a connection that the session has made, and may yet accept.
type arrival struct {
	client *object.Description
	stream *object.Object
	names  label.Label // of whoever chose its addresses
	chosen bool        // the client chose an address, and not only the server's port
}

// findOwn notes the session's sockets that what s sends to to.peer may reach,
// and the one that it must, if there is one. They stay open for the event in hand.
func (c *call) findOwn(to *destination, s *object.Socket, sender int) {
	addr, port := to.peer.Addr(), to.peer.Port()
	found := c.fds.AtPort(port, s.Datagram())
	if len(found) == 0 || port == 0 || !to.way.Local() {
		return
	}
	for d, fd := range found {
		r := d.Socket
		if fd == -1 {
			to.nearby = append(to.nearby, d)
			continue
		}
		local := kernel.Local(fd, r.Family)
		if local.Port() != port || !hears(fd, local.Addr(), addr) {
			continue
		}
		to.nearby = append(to.nearby, d)
		// The kernel answers a datagram that nobody takes with a copy of it, which a raw socket could read.
		if peer, connected := kernel.Peer(fd, r.Family); connected && r.Datagram() && (peer != ownAddress(sender, s.Family) || !to.way.FromOwnAddress()) {
			continue
		}
		if to.way.OnLoopback() && !s.Astray && !s.Foreign && sole(r, fd) {
			to.served = d
		}
	}
}

// hears reports whether a socket that is bound to local gets what is sent to addr.
func hears(fd int, local, addr netip.Addr) bool {
	if !local.IsUnspecified() || local.Is4() == addr.Is4() {
		return local.IsUnspecified() || local == addr
	}
	only, err := unix.GetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY)
	return local.Is6() && err == nil && only == 0
}

// sole reports whether the kernel lets no other socket have the address of s.
func sole(s *object.Socket, fd int) bool {
	return !s.Contested && !s.Astray && !s.Foreign && (s.Datagram() || kernel.TCPState(fd) == unix.BPF_TCP_LISTEN)
}

// expect notes that the session may accept the connection that d has begun.
func (c *call) expect(d *object.Description, fd int, peer netip.AddrPort) error {
	s := d.Socket
	key := route{kernel.Local(fd, s.Family), peer}
	a := arrival{client: d, stream: c.floating(d), names: c.P.Label, chosen: s.Bound || peer.Addr() != loopbackFor(peer.Addr())}
	// An earlier connection between these addresses may still be queued, and the two cannot be told apart.
	if earlier, has := c.arrivals[key]; has {
		if err := c.RaiseObject(earlier.stream, a.stream.Label); err != nil {
			return err
		}
		a.stream, a.names, a.chosen = earlier.stream, a.names.Join(earlier.names), a.chosen || earlier.chosen
		c.world.Reach(d, a.stream, d.Out)
	}
	c.arrivals[key] = a
	return nil
}

// linkToOwn makes d one end of a stream to the session's own listener.
func (c *call) linkToOwn(d *object.Description, fd int, to destination) error {
	s, listener := d.Socket, to.served.Socket
	if err := c.expect(d, fd, to.peer); err != nil {
		return err
	}
	if err := c.signed(d); err != nil {
		return err
	}
	if err := c.RaiseObject(d.In, listener.Options.Label); err != nil {
		return err
	}
	c.world.Reach(d, d.In, d.In)
	s.Awaits = &object.Awaited{Listener: to.served, Listens: listener.Listens}
	if established(fd) && c.stillListens(s.Awaits) {
		s.Awaits = nil
	}
	return nil
}

func established(fd int) bool {
	state := kernel.TCPState(fd)
	return state != unix.BPF_TCP_SYN_SENT && state != unix.BPF_TCP_SYN_RECV && state != unix.BPF_TCP_CLOSE && state != 0
}

// stillListens reports whether a listener has had its address to itself ever since it was awaited.
func (c *call) stillListens(a *object.Awaited) bool {
	s, fd := a.Listener.Socket, c.fds.Borrow(a.Listener)
	return fd != -1 && s.Listens == a.Listens && sole(s, fd)
}

// confirm precedes a write to a connection that found the listener's queue full.
// The kernel tries again by itself, and by then the port may be another's.
func (c *call) confirm(e *object.Entry, number int) error {
	fd, err := c.tracer.Borrow(c.T.Task, number)
	if err != nil {
		return err
	}
	through := established(fd) // before the listener is looked at
	switch {
	case !c.stillListens(e.Socket.Awaits) || !through && kernel.TCPState(fd) == unix.BPF_TCP_CLOSE:
		c.reporter.SayOnce(c.P, "unconfirmed", c.P.String()+" has lost a connection: the session's listener gave up its port before it took the call, so another may have answered")
		c.hangUp(e.Description, fd)
		return unix.ECONNRESET
	case through:
		e.Socket.Awaits = nil
		return nil
	case kernel.Blocking(fd):
		return hold.ErrBusy
	}
	return unix.EAGAIN
}

// acceptedOwn labels a connection whose addresses are those of one that the session made.
func (c *call) acceptedOwn(d *object.Description, conn int, key route, a arrival) error {
	s, live := d.Socket, kernel.TCPState(conn) != unix.BPF_TCP_CLOSE
	if live { // any other between these addresses was queued before it
		delete(c.arrivals, key)
	}
	if !a.chosen {
		s.Addresses = new(*s.Options)
	}
	s.Options.Label = s.Options.Label.Join(a.names)
	if err := c.RaiseObject(a.stream, s.Options.Label); err != nil {
		return err
	}
	client, fd := a.client.Socket, c.fds.Borrow(a.client)
	peer, _ := kernel.Peer(fd, client.Family)
	paired := live && a.client.In == a.stream && established(fd) && (route{kernel.Local(fd, client.Family), peer}) == key
	if paired {
		s.Peer, client.Peer, client.Awaits = client, s, nil
		if !client.Vetted && a.client.Out != a.stream {
			c.world.Reach(a.client, a.stream, client.Limit(a.stream))
		}
	}
	out := a.stream
	if !paired { // the client has gone, or else this is a stranger with the same port
		stranger, barred := c.caller(key)
		stranger.Hushed = true
		if barred == nil && c.P.Label.Join(a.stream.Label) == label.Bottom {
			if out = stranger; out.Exit != nil {
				out.Exit.Echo = a.stream
			}
		} else if err := c.leaveUnanswered(conn, key); err != nil {
			return err
		}
	}
	c.world.Reach(d, a.stream, s.Limit(out))
	if c.args[1] != 0 && !c.terms.DataOnly { // the caller is told the address, which is a name
		return c.Retrieve(s.Names())
	}
	return nil
}

// leaveUnanswered lets a connection be read but not written, and says so if its client is still there.
func (c *call) leaveUnanswered(conn int, key route) error {
	if kernel.TCPState(conn) == unix.BPF_TCP_ESTABLISHED {
		c.reporter.SayOnce(c.P, "unanswered at "+key.to.String(), fmt.Sprintf(
			"%s may not answer a connection to %s: no process of the session holds its other end, so it may be a stranger's", c.P, key.to))
	}
	if err := unix.Shutdown(conn, unix.SHUT_WR); err != unix.ENOTCONN {
		return err
	}
	return nil
}
