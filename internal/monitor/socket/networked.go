package socket

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/pkg/label"
)

// A networked socket is one of any family but Unix.
type networked struct {
	base
	link
	met label.Label // of every peer that it has had: its queues may hold what passed between them

	// Of an internet socket:
	port      uint16         // its own, if that is known
	listens   int            // how often it has begun to listen
	callers   *route.Callers // of a UDP server that may answer them
	astray    bool           // what it sends may go elsewhere than to the address that is checked
	contested bool           // a socket outside may have the same address
	anyPort   bool           // it was bound to no address or port in particular
	confined  bool           // the monitor has bound it to the device lo
	tuning    bool           // a setsockopt may be in flight

	broker, meant netip.AddrPort // where its last connect was sent in place of where it asked for, if it was
}

// A link is what the monitor must see to on a socket as it is now connected.
type link struct {
	mode     mode
	awaited  awaited   // in the mode awaitingListener
	greeting *greeting // in the mode readingGreeting
	lookups  *lookups  // in the mode takingQueries, and once an unconnected UDP socket has sent to the resolver
	// addresses has the label of both addresses of an accepted connection whose client chose neither.
	// If it is nil, the label of the socket's options covers them.
	addresses *object.Object
}

// A mode says what becomes of a send that has no address.
type mode uint8

const (
	direct           mode = iota // it is checked as any write is, and left to the kernel
	awaitingListener             // likewise, once the connection is known to have reached the session's listener

	// In the rest the monitor vets each send: it copies the data, judges the copy, and sends that.
	readingGreeting  // the first message of a TCP connection must name the host that is cleared
	takingQueries    // the monitor stands in for the resolver
	judgingDatagrams // each datagram is judged by who is there when it is sent
)

func (l *link) vetted() bool { return l.mode >= readingGreeting }

func (s *networked) AttendsWrites() bool { return s.timed || s.mode != direct }

func (s *networked) asNetworked() *networked { return s }

// networkedOf returns the state of s, or nil if that is a Unix socket.
func networkedOf(s *object.Socket) *networked {
	if n, is := s.SocketState.(interface{ asNetworked() *networked }); is {
		return n.asNetworked()
	}
	return nil
}

// labelByPeer labels the socket by where the kernel says it is connected, and forgets its link.
func (s *networked) labelByPeer(ow *Owner, fd int) {
	s.link, s.Peer = link{}, nil
	ow.notePort(s, fd)
	if s.d.In != nil && s.d.In.Fix == label.Loose {
		s.met = s.met.Join(s.d.In.Label)
	}
	out := object.TheNetwork()
	peer, connected := kernel.Peer(fd, s.Family)
	if connected && peer == s.broker {
		peer = s.meant
	}
	if connected {
		out = hostPlace(peer, "", ow.tableStanding(peer))
		s.met = s.met.Join(out.Label)
	}
	in := s.met
	switch {
	case !s.Internet():
	case s.Datagram() && (s.bound || !connected || s.Kind == unix.SOCK_RAW): // anyone may have sent to it
		in = in.Join(ow.dir.AnyAddressLabel())
	case s.bound: // others may write to its own address what that is cleared for
		if local := kernel.Local(fd, s.Family); !local.IsValid() || !connected {
			in = in.Join(ow.dir.AnyAddressLabel())
		} else {
			in = in.Join(ow.dir.AddressLabel(local))
		}
	}
	ow.world.Reach(s.d, out.CopyAt(in), s.limit(out))
	s.ends.Attach(s.d.In, s.d.Out)
}

// limit returns the object that writes to the medium o are checked against:
// o itself or, if the socket is astray, a public object with its name.
func (s *networked) limit(o *object.Object) *object.Object {
	if !s.astray || !s.Internet() || !o.Label.IsLattice() {
		return o
	}
	return object.Rigid(o.Kind, o.Name, label.Bottom, "")
}

func (s *networked) connect(c Call, to destination) error {
	return s.connectAnd(c, to, nil)
}

// connectAnd connects the socket, and labels it by its peer's address. If that is an
// internet address, it then calls labelLink, which knows what else the kind of socket needs.
func (s *networked) connectAnd(c Call, to destination, labelLink func(Call, destination) error) error {
	c.recallUsers(s.d)
	s.addresses = nil
	if to.resolver {
		return s.endConnect(c, s.connectToMonitor(c, to.peer))
	}
	stream := s.Internet() && !s.Datagram()
	if stream && (to.served != nil || to.places != nil) { // the handshake must not wait for the first write
		_ = unix.SetsockoptInt(c.fd, unix.IPPROTO_TCP, unix.TCP_FASTOPEN_CONNECT, 0) // fails only where it is off
	}
	outcome := c.asCaller(func() error {
		if s.Internet() && to.address.Family() == unix.AF_UNSPEC {
			return s.disconnect(c.fd)
		}
		return kernel.Connect(c.fd, to.address)
	})
	if outcome != nil && outcome != unix.EINPROGRESS {
		s.noteScope(c)
	}
	// With TCP_FASTOPEN_CONNECT, connect returns 0 before the handshake.
	begun := outcome == unix.EINPROGRESS || outcome == nil && (!stream || kernel.TCPState(c.fd) == unix.BPF_TCP_SYN_SENT)
	s.bound = s.bound || s.connected && s.Datagram() // what its last peer sent may still be queued
	s.connected = true
	if to.medium != nil { // the attempt may be over already
		s.met = s.met.Join(to.medium.Label)
	}
	if begun {
		s.labelByPeer(c.Owner, c.fd)
	}
	if begun && to.peer.IsValid() {
		if err := labelLink(c, to); err != nil {
			s.hangUp(c)
			return err
		}
	}
	return s.endConnect(c, outcome)
}

// endConnect ends a connect with what the kernel said, or with Blocked while the handshake goes on.
func (s *networked) endConnect(c Call, outcome error) error {
	if outcome == unix.EINPROGRESS || outcome == unix.EALREADY {
		return Blocked{Events: unix.POLLOUT, Errno: outcome}
	}
	if _, connected := kernel.Peer(c.fd, s.Family); !connected {
		s.labelByPeer(c.Owner, c.fd)
	}
	return outcome
}

// hangUp ends a connection that the monitor cannot answer for.
func (s *networked) hangUp(c Call) {
	c.recallUsers(s.d)
	_ = s.disconnect(c.fd) // if it stays, it is labelled as any other to that address
	s.labelByPeer(c.Owner, c.fd)
}

func (s *networked) disconnect(fd int) error {
	if s.confined && s.Datagram() {
		return route.DisconnectConfined(fd, s.Family)
	}
	return kernel.Disconnect(fd)
}

// noteScope follows a connect or a bind that has failed. The kernel may have taken a
// device from the scope of its address all the same, and later data would go through that.
func (s *networked) noteScope(c Call) {
	if s.Family == unix.AF_INET6 && route.Steered(c.fd, s.Family) && (!s.confined || !route.Confined(c.fd)) {
		s.steer(c)
	}
}

// steer records that the socket's route is no longer the one by which its peer, if any, was judged.
func (s *networked) steer(c Call) {
	c.stray()
	if _, connected := kernel.Peer(c.fd, s.Family); connected && s.Datagram() && s.Internet() {
		if !s.vetted() {
			s.mode = judgingDatagrams
		}
		c.recallUsers(s.d)
	}
}

// stray leaves an internet socket fit only for public data.
func (c Call) stray() {
	if s := networkedOf(c.entry.Socket); s != nil && s.Internet() && !s.astray {
		s.astray = true
		c.world.Reach(s.d, s.d.In, s.limit(s.d.Out))
		c.recallUsers(s.d)
	}
}

func (s *networked) configure(c Call) error {
	// Whoever sends through such a socket takes on the label of its options first.
	covered := c.P.Label != label.Bottom && c.P.Label.Leq(s.options.Label) && !s.astray && (!s.connected || s.vetted() && s.Datagram())
	if (s.bound || s.connected) && !covered {
		if err := c.Address(s.d.Out, "set options towards"); err != nil || s.foreign {
			return err
		}
	}
	return c.Assign(s.options)
}

func (s *networked) vets(c Call) bool {
	return s.vetted() || c.caller.Resumed() || s.Datagram() && !s.astray && !c.P.Label.Leq(s.d.Out.Label)
}

func (s *networked) beforeWrite(Call) error {
	if s.vetted() { // this is sendfile or splice, which programs can do without
		return unix.EINVAL
	}
	return nil
}

func (s *networked) send(c Call, m Message) (int, error) { return c.sendTo(s.d.Out, m) }
