package calls

// Internet servers: who may have a port, and whom they may answer.

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

func loopbackFor(a netip.Addr) netip.Addr {
	if a.Is4() {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.IPv6Loopback()
}

// listenFlag returns the --listen that opens local. For all addresses it suggests only loopback.
func listenFlag(local netip.AddrPort) object.Remedy {
	if a := local.Addr(); a.IsUnspecified() || a == loopbackFor(a) {
		return object.Remedy{Flag: "--listen", Value: strconv.Itoa(int(local.Port()))}
	} else if local.Port() == 0 {
		return object.Remedy{Flag: "--listen", Value: a.String()}
	}
	return object.Remedy{Flag: "--listen", Value: local.String()}
}

// offer checks binding or listening at local. A server that asks for every
// address, and may have only loopback, is given that.
func (c *call) offer(e *object.Entry, fd int, local netip.AddrPort, verb string) error {
	s, n, addr := e.Socket, c.network(), local.Addr()
	if err := c.Retrieve(s.Options); err != nil {
		return err
	}
	where := place("network", local.String(), state.Standing{}, listenFlag(local))
	if s.Astray || s.Foreign {
		where = object.TheNetwork()
	}
	_, raised := check.W(&c.P.Process, &where.File)
	opened := c.dir.ListenStanding(n, local)
	var barred error
	if s.Datagram() { // a connection is judged when it is accepted
		barred = check.Network(n.Reach, opened.Listed, false)
	}
	anyPort := addr.IsUnspecified() && (local.Port() == 0 || s.AnyPort)
	near := c.dir.ListenStanding(n, netip.AddrPortFrom(loopbackFor(addr), local.Port()))
	switch {
	case raised == nil && barred == nil:
		return nil
	case s.Astray || s.Foreign:
		return c.refuseOffer(barred, where, verb)
	case addr.IsLoopback(), addr.IsUnspecified() && s.Confined && socket.Confined(fd), anyPort && verb == "bind":
	case barred == nil && (opened.Takes(c.P.Label) || c.dir.ClearsEveryAddress(c.P.Label)):
	case anyPort, addr.IsUnspecified() && near.Takes(c.P.Label):
		if _, connected := kernel.Peer(fd, s.Family); connected {
			return unix.EINVAL // as the kernel would say, and its data must keep the route that was judged
		}
		if err := socket.Confine(fd); err != nil {
			return fmt.Errorf("keeping %s to loopback: %w", local, err)
		}
		s.Confined = true
	default:
		return c.refuseOffer(barred, where, verb)
	}
	return c.Assign(s.Options)
}

func (c *call) refuseOffer(barred error, where *object.Object, verb string) error {
	if err := c.Verdict(barred, verb, where); err != nil {
		return err
	}
	return c.Tell(where, verb)
}

// bound records that d has been given the address local, if that is valid.
func (c *call) bound(d *object.Description, local netip.AddrPort) {
	s := d.Socket
	s.AnyPort = local.Addr().IsUnspecified() && local.Port() == 0
	own := netip.AddrPortFrom(local.Addr(), s.Port)
	if local.IsValid() && s.Datagram() && !s.AnyPort && c.callerStanding(own, netip.AddrPortFrom(loopbackFor(own.Addr()), 0)).Listed {
		s.Callers = c.internet.traffic.NewCallers(s.Port)
		c.world.Doubt(d)
	}
}

// listen is made by the monitor, which must know since when a port has been the session's.
func (c *call) listen(e *object.Entry) error {
	s := e.Socket
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return err
	}
	if err := c.offer(e, fd, kernel.Local(fd, s.Family), "listen on"); err != nil {
		return err
	}
	resumed := kernel.TCPState(fd) == unix.BPF_TCP_LISTEN
	if err := c.asCaller(func() error { return unix.Listen(fd, c.int(1)) }); err != nil {
		return err
	}
	s.AnyPort = s.AnyPort || !s.Bound
	if !resumed || s.Listens == 0 {
		s.Listens++
	}
	s.Bound = true
	c.fds.Address(e.Description, fd)
	return nil
}

// callerStanding returns what --listen says of a peer that has reached the socket bound to local.
func (c *call) callerStanding(local, peer netip.AddrPort) state.Standing {
	s := c.dir.ListenStanding(c.network(), local)
	if local.Addr().IsUnspecified() && peer.Addr().IsLoopback() {
		s = s.Join(c.dir.ListenStanding(c.network(), netip.AddrPortFrom(loopbackFor(peer.Addr()), local.Port())))
	}
	return s
}

// mayServe reports whether --listen could let a UDP server of the session's answer from the port of a, if a reaches it.
func (c *call) mayServe(a netip.AddrPort) bool {
	for _, host := range [...]netip.Addr{a.Addr(), loopbackFor(netip.IPv4Unspecified()), netip.IPv6Loopback()} {
		if at := netip.AddrPortFrom(host, a.Port()); c.dir.ListenStanding(&c.first.Network, at).Listed || c.dir.ListenStanding(c.network(), at).Listed {
			return true
		}
	}
	return false
}

// concernsServer reports whether a datagram from s, which is at own, could make its peer, or itself, seem to have called such a server.
func (c *call) concernsServer(s *object.Socket, own netip.AddrPort, to destination) (from, at bool) {
	sources := append([]netip.Addr{own.Addr(), to.peer.Addr()}, to.way.Sources()...)
	from = s.Callers != nil || slices.ContainsFunc(sources, func(a netip.Addr) bool { return c.mayServe(netip.AddrPortFrom(a, own.Port())) })
	return from, c.mayServe(to.peer)
}

// noteTraffic follows the sending of a datagram.
func (c *call) noteTraffic(s *object.Socket, fd int, to destination) {
	own := kernel.Local(fd, s.Family)
	from, at := c.concernsServer(s, own, to)
	if from && to.served == nil && !s.Callers.Has(to.peer) {
		c.internet.traffic.SentFrom(own.Port(), to.peer, to.way.Local())
	}
	if at && to.way.Local() {
		c.internet.traffic.SentTo(to.peer.Port(), own.Port(), s.Astray)
	}
}

// caller returns the place that a connection from outside comes from, and the refusal of --network, if any.
func (c *call) caller(r route) (o *object.Object, barred error) {
	opened := c.callerStanding(r.to, r.from)
	s := state.Standing{Label: c.dir.AddressLabel(r.from), Listed: true}.Join(opened)
	return place("network", r.from.String(), s, listenFlag(r.to)), check.Network(c.network().Reach, opened.Listed, false)
}

// acceptedNetwork labels a new TCP connection. If it refuses, that is to be closed.
func (c *call) acceptedNetwork(d *object.Description, conn int, from netip.AddrPort) error {
	s := d.Socket
	key := route{from, kernel.Local(conn, s.Family)}
	if a, own := c.arrivals[key]; own {
		return c.acceptedOwn(d, conn, key, a)
	}
	o, barred := c.caller(key)
	s.Met = o.Label // it may have gone already
	c.fds.Address(d, conn)
	c.world.Reach(d, d.In, s.Limit(c.echoed(d, o)))
	if barred == nil && s.Options.Label == label.Bottom {
		return nil
	}
	// The listener's options show in all that is sent. Each caller has a port of its own, and one message does for all.
	all := *d.Out
	all.Name = "a caller from outside the session at " + key.to.String()
	if err := c.Verdict(barred, "answer", &all); err != nil {
		return err
	}
	if err := c.Retrieve(s.Options); err != nil {
		return err
	}
	return c.Tell(&all, "answer")
}
