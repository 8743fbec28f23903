package socket

// Internet datagrams. Each that the monitor sends is judged by where it goes at that moment.

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A udp is an internet socket of the type SOCK_DGRAM. One for ICMP is astray from the start.
type udp struct{ networked }

// A raw socket sends as a udp that is astray does, and reads copies of other sockets' packets.
type raw struct{ udp }

// labelCopies labels what a new raw socket reads.
func (s *raw) labelCopies(ow *Owner, fd, protocol int) {
	ow.hadRaw = true
	s.met = ow.dir.MostAccepted(ow.first) // an ICMP error quotes what was sent
	if protocol == unix.IPPROTO_TCP || protocol == unix.IPPROTO_UDP {
		s.met = label.No
	}
	if protocol != unix.IPPROTO_ICMP && protocol != unix.IPPROTO_ICMPV6 {
		ow.traffic.MayForge()
	}
	s.labelByPeer(ow, fd)
	s.d.In.Why = "it would see what sessions send over loopback"
}

func (s *udp) Attended() bool { return s.lookups != nil || s.callers != nil }

func (s *udp) AttendsWrites() bool { return s.port == 0 || s.networked.AttendsWrites() }

func (s *udp) connect(c Call, to destination) error { return s.connectAnd(c, to, s.labelLink) }

// labelLink decides whether the kernel can be left to send to a new peer.
func (s *udp) labelLink(c Call, to destination) error {
	from, at := s.concernsServer(c, kernel.Local(c.fd, s.Family), to)
	if !from && !at && to.places == nil && !c.mayBeQUIC(to.peer) && c.network().Reach == check.ReachOpen && c.P.Label.Leq(s.d.Out.Label) {
		return nil
	}
	s.mode = judgingDatagrams
	if s.foreign {
		return nil
	}
	return c.Assign(s.options)
}

// bind begins a record of callers, if --listen lets the socket answer them.
func (s *udp) bind(c Call, a kernel.Address) error {
	if err := s.networked.bind(c, a); err != nil {
		return err
	}
	local, _ := a.Internet(s.Family)
	own := netip.AddrPortFrom(local.Addr(), s.port)
	if local.IsValid() && !s.anyPort && c.callerStanding(own, onLoopback(own)).Listed {
		s.callers = c.traffic.NewCallers(s.port)
		c.world.Doubt(s.d)
	}
	return nil
}

// vets is true too of a socket with no port, since the kernel would give it one unseen.
func (s *udp) vets(c Call) bool { return s.port == 0 || s.networked.vets(c) }

func (s *udp) beforeWrite(c Call) error {
	if !s.vetted() && s.port == 0 { // the kernel would give it a port before it failed so
		return unix.EDESTADDRREQ
	}
	return s.networked.beforeWrite(c)
}

func (s *udp) send(c Call, m Message) (int, error) {
	if s.port == 0 { // even a send that fails gives it one
		defer c.notePort(&s.networked, c.fd)
	}
	addressed := len(m.To) > 0 && (s.Family != unix.AF_INET6 || m.To.Family() != unix.AF_UNSPEC)
	asking := !addressed && s.mode == takingQueries
	a := m.To
	if !addressed {
		peer, connected := kernel.Peer(c.fd, s.Family)
		if asking {
			peer = s.lookups.resolver
		} else if !connected || !s.vets(c) && !route.Redirects(m.Control) {
			return c.sendTo(s.d.Out, m)
		}
		a = kernel.InternetAddress(s.Family, peer)
	}
	to, err := c.destination(a, m.Control)
	if err != nil {
		return 0, err
	}
	if asking || to.resolver {
		for _, query := range datagrams(c.fd, m) {
			if err := s.takeQuery(c, to.peer, a, query); err != nil {
				return 0, err
			}
		}
		return len(m.Data), nil
	}
	if err := s.datagramGoesRound(c, to, m); err != nil {
		return 0, err
	}
	if addressed {
		m.To, s.bound = to.address, true // the kernel gives it a port
	}
	// The monitor does not see the whole of a datagram that is sent in parts.
	hidesHost := to.named && (route.Corked(c.fd, m.Flags) || slices.ContainsFunc(datagrams(c.fd, m), network.HidesHost))
	o, err := s.receiver(c, to, hidesHost)
	if err != nil {
		return 0, err
	}
	n, err := c.sendTo(o, m)
	if err == nil && to.way != nil {
		s.noteTraffic(c, to)
	}
	return n, err
}

// datagrams returns those that the kernel will cut m into.
func datagrams(fd int, m Message) [][]byte {
	return network.Datagrams(m.Data, route.SegmentSize(fd, m.Control))
}

// receiver returns what a datagram is written to, and raises the session's sockets that it may reach.
func (s *udp) receiver(c Call, to destination, hidesHost bool) (*object.Object, error) {
	o := to.medium
	if to.served != nil {
		o = to.served.floating(c)
	} else {
		if hidesHost {
			o, to.barred = c.addressedTo(to.peer, to.way.Local(), "", label.Bottom)
		}
		o = s.limit(s.echoed(c, o))
		if err := c.Verdict(to.barred, "write to", o); err != nil {
			return nil, err
		}
	}
	if c.P.Label == label.Bottom || to.served == nil && o.Exit == nil && !to.named && c.P.Label.Leq(s.d.In.Label) {
		return o, nil
	}
	if err := c.CheckWrite(c.entry, o, flow.AtOffset); err != nil {
		return nil, err
	}
	for _, reached := range append(to.nearby, &s.base) { // the sender too, since an error quotes the datagram
		if err := c.RaiseObject(reached.floating(c), c.P.Label); err != nil {
			return nil, err
		}
		if err := c.Witness.Write(c.P, c.entry.Description, reached.floating(c)); err != nil {
			return nil, err
		}
	}
	return o, nil
}

// mayServe reports whether --listen could let a UDP server of the session's answer from the port of a, if a reaches it.
func (c Call) mayServe(a netip.AddrPort) bool {
	for _, host := range [...]netip.Addr{a.Addr(), route.Loopback(netip.IPv4Unspecified()), netip.IPv6Loopback()} {
		if at := netip.AddrPortFrom(host, a.Port()); c.dir.ListenStanding(c.first, at).Listed || c.dir.ListenStanding(c.network(), at).Listed {
			return true
		}
	}
	return false
}

// concernsServer reports whether a datagram from the socket, which is at own, could make its peer, or itself, seem to have called such a server.
func (s *udp) concernsServer(c Call, own netip.AddrPort, to destination) (from, at bool) {
	sources := append([]netip.Addr{own.Addr(), to.peer.Addr()}, to.way.Sources()...)
	from = s.callers != nil || slices.ContainsFunc(sources, func(a netip.Addr) bool { return c.mayServe(netip.AddrPortFrom(a, own.Port())) })
	return from, c.mayServe(to.peer)
}

// noteTraffic follows the sending of a datagram.
func (s *udp) noteTraffic(c Call, to destination) {
	own := kernel.Local(c.fd, s.Family)
	from, at := s.concernsServer(c, own, to)
	if from && to.served == nil && !s.callers.Has(to.peer) {
		c.traffic.SentFrom(own.Port(), to.peer, to.way.Local())
	}
	if at && to.way.Local() {
		c.traffic.SentTo(to.peer.Port(), own.Port(), s.astray)
	}
}

// Attend follows the check of a read from an attended socket, and sees who sent the next datagram.
// It returns the answer that the caller is to be given in its place, or nil if the kernel is to make the read.
func (c Call) Attend(flags int) (*Answer, error) {
	s := networkedOf(c.entry.Socket)
	sender, err := kernel.Sender(c.fd)
	if err == unix.EAGAIN {
		s.callers.Emptied()
	}
	if err == unix.EAGAIN && flags&unix.MSG_DONTWAIT == 0 {
		return nil, Blocked{Events: unix.POLLIN, Errno: err}
	} else if err != nil {
		return nil, err
	}
	from, _ := sender.Internet(s.Family)
	if s.lookups == nil || len(s.lookups.answers) == 0 || from != route.OwnAddress(c.fd, s.Family) {
		s.callers.Heard(from)
		return nil, nil
	}
	next := s.lookups.answers[0]
	if flags&unix.MSG_PEEK == 0 {
		s.lookups.answers = slices.Delete(s.lookups.answers, 0, 1)
		_, _, _ = unix.Recvfrom(c.fd, nil, unix.MSG_DONTWAIT) // if it stays, it is read as a datagram too short to be an answer
	}
	return &next, nil
}
