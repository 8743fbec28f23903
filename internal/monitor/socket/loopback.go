package socket

// Loopback within a session. A port is only a number, and can pass to a
// process outside, so the monitor shows each time that both ends are its own.

import (
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/pkg/label"
)

// A connection is the two addresses that name one of TCP.
type connection struct{ from, to netip.AddrPort }

// An arrival is a connection that the session has made, and may yet accept.
type arrival struct {
	client *tcp
	stream *object.Object
	names  label.Label // of whoever chose its addresses
	chosen bool        // the client chose an address, and not only the server's port
}

// awaited is the session's listener that a connection is meant for, and is not yet known to have reached.
type awaited struct {
	listener *networked
	listens  int // how often it had begun to listen by then
}

// findOwn notes the session's sockets that what s sends to to.peer may reach,
// and the one that it must, if there is one. They stay open for the event in hand.
func (s *networked) findOwn(c Call, to *destination) {
	addr, port := to.peer.Addr(), to.peer.Port()
	found := c.atPort(port, s.Datagram())
	if len(found) == 0 || port == 0 || !to.way.Local() {
		return
	}
	for r, fd := range found {
		if fd == -1 {
			to.nearby = append(to.nearby, r)
			continue
		}
		local := kernel.Local(fd, r.Family)
		if local.Port() != port || !route.Hears(fd, local.Addr(), addr) {
			continue
		}
		to.nearby = append(to.nearby, r)
		// The kernel answers a datagram that nobody takes with a copy of it, which a raw socket could read.
		if peer, connected := kernel.Peer(fd, r.Family); connected && r.Datagram() && (peer != route.OwnAddress(c.fd, s.Family) || !to.way.FromOwnAddress()) {
			continue
		}
		if to.way.OnLoopback() && !s.astray && !s.foreign && networkedOf(&r.Socket).sole(fd) {
			to.served = r
		}
	}
}

// sole reports whether the kernel lets no other socket have the address of s, which is fd.
func (s *networked) sole(fd int) bool {
	return !s.contested && !s.astray && !s.foreign && (s.Datagram() || kernel.TCPState(fd) == unix.BPF_TCP_LISTEN)
}

// expectArrival notes that the session may accept the connection that s has begun.
func (s *tcp) expectArrival(c Call, peer netip.AddrPort) error {
	key := connection{kernel.Local(c.fd, s.Family), peer}
	a := arrival{client: s, stream: s.floating(c), names: c.P.Label, chosen: s.bound || peer != onLoopback(peer)}
	// An earlier connection between these addresses may still be queued, and the two cannot be told apart.
	if earlier, has := c.arrivals[key]; has {
		if err := c.RaiseObject(earlier.stream, a.stream.Label); err != nil {
			return err
		}
		a.stream, a.names, a.chosen = earlier.stream, a.names.Join(earlier.names), a.chosen || earlier.chosen
		c.world.Reach(s.d, a.stream, s.d.Out)
	}
	c.arrivals[key] = a
	return nil
}

// linkToOwn makes s one end of a stream to the session's own listener.
func (s *tcp) linkToOwn(c Call, to destination) error {
	listener := networkedOf(&to.served.Socket)
	if err := s.expectArrival(c, to.peer); err != nil {
		return err
	}
	if err := s.noteChooser(c); err != nil {
		return err
	}
	if err := c.RaiseObject(s.d.In, listener.options.Label); err != nil {
		return err
	}
	c.world.Reach(s.d, s.d.In, s.d.In)
	if a := (awaited{listener, listener.listens}); !established(c.fd) || !c.stillListens(a) {
		s.mode, s.awaited = awaitingListener, a
	}
	return nil
}

func established(fd int) bool {
	state := kernel.TCPState(fd)
	return state != unix.BPF_TCP_SYN_SENT && state != unix.BPF_TCP_SYN_RECV && state != unix.BPF_TCP_CLOSE && state != 0
}

// stillListens reports whether a listener has had its address to itself ever since it was awaited.
func (ow *Owner) stillListens(a awaited) bool {
	fd := ow.borrowAny(a.listener.d)
	return fd != -1 && a.listener.listens == a.listens && a.listener.sole(fd)
}

// reached records that the connection has reached the session's listener.
func (s *tcp) reached() {
	if s.mode == awaitingListener {
		s.mode, s.awaited = direct, awaited{}
	}
}

// confirmListener precedes a write to a connection that found the listener's queue full.
// The kernel tries again by itself, and by then the port may be another's.
func (s *tcp) confirmListener(c Call) error {
	c, err := c.Borrow()
	if err != nil {
		return err
	}
	through := established(c.fd) // before the listener is looked at
	switch {
	case !c.stillListens(s.awaited) || !through && kernel.TCPState(c.fd) == unix.BPF_TCP_CLOSE:
		c.reporter.SayOnce(c.P, "unconfirmed", c.P.String()+" has lost a connection: the session's listener gave up its port before it took the call, so another may have answered")
		s.hangUp(c)
		return unix.ECONNRESET
	case through:
		s.reached()
		return nil
	case kernel.Blocking(c.fd):
		return hold.ErrBusy
	}
	return unix.EAGAIN
}

// labelFromOwn labels an accepted connection whose addresses are those of one that the session made.
func (s *networked) labelFromOwn(c Call, conn int, key connection, a arrival) error {
	live := kernel.TCPState(conn) != unix.BPF_TCP_CLOSE
	if live { // any other between these addresses was queued before it
		delete(c.arrivals, key)
	}
	if !a.chosen {
		s.addresses = s.options
	}
	s.options = s.options.CopyAt(s.options.Label.Join(a.names))
	if err := c.RaiseObject(a.stream, s.options.Label); err != nil {
		return err
	}
	client, fd := a.client, c.borrowAny(a.client.d)
	peer, _ := kernel.Peer(fd, client.Family)
	out := a.stream
	if live && client.d.In == a.stream && established(fd) && (connection{kernel.Local(fd, client.Family), peer}) == key {
		s.Peer, client.Peer = &client.Socket, &s.Socket
		client.reached()
		if !client.vetted() && client.d.Out != a.stream {
			c.world.Reach(client.d, a.stream, client.limit(a.stream))
		}
	} else { // the client has gone, or else this is a stranger with the same port
		stranger, barred := c.outsideClient(key)
		stranger.Hushed = true
		if barred == nil && c.P.Label.Join(a.stream.Label) == label.Bottom {
			if out = stranger; out.Exit != nil {
				out.Exit.Echo = a.stream
			}
		} else if err := c.leaveUnanswered(conn, key); err != nil {
			return err
		}
	}
	c.world.Reach(s.d, a.stream, s.limit(out))
	return nil
}

// leaveUnanswered lets a connection be read but not written, and says so if its client is still there.
func (c Call) leaveUnanswered(conn int, key connection) error {
	if kernel.TCPState(conn) == unix.BPF_TCP_ESTABLISHED {
		c.reporter.SayOnce(c.P, "unanswered at "+key.to.String(), fmt.Sprintf(
			"%s may not answer a connection to %s: no process of the session holds its other end, so it may be a stranger's", c.P, key.to))
	}
	if err := unix.Shutdown(conn, unix.SHUT_WR); err != unix.ENOTCONN {
		return err
	}
	return nil
}
