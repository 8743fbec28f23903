package socket

// Connections that go through the broker. Each is judged as if it went where the
// program asked, and only the address that the kernel is given differs.

import (
	"cmp"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/detour"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

const https = 443

// detours is the owner's knowledge of the broker.
type detours struct {
	table   *detour.Table  // nil if the session can have no broker
	routes  *detour.Routes // as last seen; nil while it has none
	session string         // its ID
	pending int            // look-ups of the places' names
}

// UseBroker follows Begin in a session that has a broker, or may be granted one.
func (ow *Owner) UseBroker(table *detour.Table, session string, post func(func())) {
	ow.detours = detours{table: table, session: session}
	table.OnNotice(func() {
		post(func() {
			for _, n := range table.TakeNotices() {
				if t := ow.world.Threads[n.PID]; t != nil {
					ow.reporter.SayOnce(t.Process, n.Text, n.Text)
				} else {
					ow.reporter.Say(nil, label.Bottom, n.Text, n.Text)
				}
			}
		})
	})
}

// hasBroker reports whether the session has one. It looks up the names of new places,
// because a program that knows a host's address need not ask for it.
func (c Call) hasBroker() bool {
	d := &c.detours
	if routes := d.table.Routes(); routes != d.routes && c.network().Reach != check.ReachNone {
		d.routes = routes
		for i, p := range routes.Places {
			if name := p.Medium.Host; name != "" && !c.names.Watch(name, madeUpFor(p, i)) {
				d.pending++
				c.names.Lookup(name, func([]netip.Addr, error) { d.pending-- })
			}
		}
	}
	return d.routes != nil
}

func madeUpFor(p detour.Place, index int) netip.Addr {
	if !p.Proxied {
		return netip.Addr{}
	}
	return detour.MadeUp(index)
}

func (d *detours) anyRuled() bool {
	return d.routes != nil && slices.ContainsFunc(d.routes.Places, func(p detour.Place) bool { return p.Ruled })
}

// addressesOf returns those that are known for a place.
func (c Call) addressesOf(p detour.Place) []netip.Addr {
	if p.Medium.Host == "" {
		return []netip.Addr{p.Medium.Prefix.Addr()}
	}
	return c.names.AddressesOf(p.Medium.Host)
}

// findDetour notes the broker's places that to.peer is.
func (c Call) findDetour(to *destination) error {
	if !c.hasBroker() {
		return nil
	}
	addr, port := to.peer.Addr(), to.peer.Port()
	for _, p := range c.detours.routes.Places {
		// The other ports of loopback are other services, and a server there often listens on every address.
		onLoopback := slices.Contains(c.addressesOf(p), route.Loopback(addr)) || p.Medium.Prefix.Addr().IsLoopback()
		atPort := p.Medium.Port == 0 || p.Medium.Port == port || p.Ruled && p.Medium.Host != "" && !onLoopback
		if atPort && slices.Contains(c.addressesOf(p), addr) || onLoopback && p.Medium.Port == port && to.way.Local() {
			to.places = append(to.places, p)
		}
	}
	switch {
	case c.detours.pending > 0 && (to.places == nil || c.detours.anyRuled()):
		return hold.ErrBusy
	case to.places == nil && detour.IsMadeUp(addr):
		return unix.EHOSTUNREACH
	}
	return nil
}

// connectToBroker is connect for a destination that is one of the broker's places.
func (s *tcp) connectToBroker(c Call, to destination) error {
	routes := c.detours.routes
	if !kernel.Ready(routes.Socket, unix.POLLOUT) { // the broker has yet to take the earlier tickets
		return hold.ErrBusy
	}
	if kernel.Ready(routes.Socket, unix.POLLRDHUP) {
		return c.brokerGone(to)
	}
	listener, at, err := detour.Listen(to.peer.Addr())
	if err != nil {
		return err
	}
	defer unix.Close(listener)
	if to.address.Family() != s.Family {
		return unix.EAFNOSUPPORT
	}
	to.address, s.broker, s.meant = kernel.InternetAddress(s.Family, at), at, to.peer
	return s.connectAnd(c, to, func(c Call, to destination) error {
		if err := s.labelLink(c, to); err != nil {
			return err
		}
		if routes.Hand(listener, c.ticket(kernel.Local(c.fd, s.Family), to)) != nil {
			return c.brokerGone(to)
		}
		return nil
	})
}

func (c Call) brokerGone(to destination) error {
	return c.Forbid(rule.BrokerGone, object.Thing(to.medium.Name))
}

// ticket says what the broker may reach for a connection that the caller has been allowed.
func (c Call) ticket(from netip.AddrPort, to destination) detour.Ticket {
	n, limit := c.network(), limitOf(to.medium)
	t := detour.Ticket{
		From: from, To: to.peer, MayAsk: limit == label.Bottom && n.Reach <= check.ReachRemote,
		Session: c.detours.session, Program: c.P.Program, PID: c.P.PID, UID: c.P.UID, Mask: c.P.Mask, Label: limit.Meet(c.P.Ceiling),
	}
	places := to.places
	if i := slices.IndexFunc(places, func(p detour.Place) bool { return p.Proxy && p.Medium.Port == to.peer.Port() }); i >= 0 {
		t.Proxy, places = places[i].Name, c.detours.routes.Places
	}
	for _, p := range places {
		if p.Proxy {
			continue
		}
		h := detour.Host{Name: p.Name, Port: p.Medium.Port, Ruled: p.Ruled, Known: c.addressesOf(p)}
		if t.Proxy == "" {
			h.Open = c.alternatives(p, to.peer)
		} else {
			h.Barred, h.Open = c.throughProxy(p, to.medium)
		}
		t.Hosts = append(t.Hosts, h)
	}
	return t
}

// alternatives returns peer's address, and the host's others of which the same is said. The program
// would have tried them if the first had failed, but to the program the broker's answer is a success.
func (c Call) alternatives(p detour.Place, peer netip.AddrPort) (open []netip.Addr) {
	n := c.network()
	if slices.Contains(c.addressesOf(p), peer.Addr()) {
		open = append(open, peer.Addr())
	}
	for _, a := range c.addressesOf(p) {
		other := netip.AddrPortFrom(a, peer.Port())
		if other != peer && a.IsLoopback() == peer.Addr().IsLoopback() && c.dir.AddressStanding(n, other) == c.dir.AddressStanding(n, peer) {
			open = append(open, a)
		}
	}
	return open
}

// throughProxy judges asking the proxy for a host. The broker connects
// by itself only to loopback, and then the host must take all that the proxy does.
func (c Call) throughProxy(p detour.Place, proxy *object.Object) (barred bool, open []netip.Addr) {
	n, port := c.network(), cmp.Or(p.Medium.Port, https)
	var s state.Standing
	if p.Medium.Host != "" {
		s = c.dir.HostStanding(n, p.Medium.Host, port)
	}
	for _, a := range c.addressesOf(p) {
		s = s.Join(c.dir.AddressStanding(n, netip.AddrPortFrom(a, port)))
		if a.IsLoopback() && p.Medium.Port != 0 {
			open = append(open, a)
		}
	}
	barred = !s.Takes(c.P.Label) || !s.Label.Leq(proxy.Label) || check.Network(n.Reach, s.Listed, len(open) > 0) != nil
	if barred || !s.Takes(limitOf(proxy)) {
		open = nil
	}
	return barred, open
}

// goesRound refuses a first message for one of the broker's hosts, on a connection that does not lead to the
// broker. A message that names no host counts too, if it could be for a host whose addresses are not known.
func (c Call) goesRound(g *greeting, host string) error {
	for _, p := range c.detours.routes.Places {
		if p.Proxy || p.Medium.Host == "" {
			continue
		}
		named := p.Medium.Host == host && (p.Ruled || p.Medium.Port == 0 || p.Medium.Port == g.peer.Port())
		unplaced := p.Ruled && !g.local && !state.IsHostName(host) && !slices.ContainsFunc(c.addressesOf(p), isReal)
		if named || unplaced {
			return c.Forbid(rule.RoundBroker, object.Thing(p.Name+" at "+g.peer.String()))
		}
	}
	return nil
}

func isReal(a netip.Addr) bool { return !detour.IsMadeUp(a) }

// mayBeQUIC reports whether a datagram to peer could be HTTP/3 for a host with request rules, at an address not known for it.
func (c Call) mayBeQUIC(peer netip.AddrPort) bool {
	return peer.Port() == https && c.detours.anyRuled()
}

// datagramGoesRound refuses a datagram for one of the broker's hosts.
func (s *udp) datagramGoesRound(c Call, to destination, m Message) error {
	port := to.peer.Port()
	toHost := port != 0 && slices.ContainsFunc(to.places, func(p detour.Place) bool {
		return !p.Proxy && (p.Medium.Port == port || port == https || !to.peer.Addr().IsLoopback()) // the session has servers of its own there
	})
	if toHost || to.medium != nil && c.mayBeQUIC(to.peer) && (route.Corked(c.fd, m.Flags) || slices.ContainsFunc(datagrams(c.fd, m), network.HidesHost)) {
		return c.Forbid(rule.DatagramRoundBroker, object.Thing(to.medium.Name))
	}
	return nil
}
