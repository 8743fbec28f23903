package socket

// Hosts share addresses, so a connection to one that is cleared by its name must begin by naming it.

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A greeting is the start of such a connection.
type greeting struct {
	peer    netip.AddrPort
	local   bool   // peer is on this machine
	named   bool   // only a host's name clears the connection
	watched bool   // it does not lead to the session's broker, so it may name none of the broker's hosts
	written []byte // by the program
	sent    int    // how much of that has gone; the rest is held back
}

// greet sends the start of a connection, unless that names another host.
// No part of TLS or HTTP goes before the name is known.
func (s *tcp) greet(c Call, m Message) (int, error) {
	g, o := s.greeting, s.d.Out
	all := slices.Concat(g.written, m.Data)
	kind, host := network.ReadGreeting(all)
	var barred error
	if kind == network.Addressed && g.named {
		o, barred = c.addressedTo(g.peer, g.local, host, limitOf(o))
		o = s.limit(s.echoed(c, o))
	}
	err := c.Verdict(barred, "write to", o)
	if err == nil && kind == network.Addressed && g.watched {
		err = c.goesRound(g, host)
	}
	if err == nil {
		err = c.CheckWrite(c.entry, o, flow.AtOffset)
	}
	if explain.IsRefused(err) { // node takes no notice of a failed write in a handshake, and would wait for the reply
		_ = unix.Shutdown(c.fd, unix.SHUT_RDWR)
	}
	if err != nil {
		return 0, err
	}
	if err := s.noteChooser(c); err != nil {
		return 0, err
	}
	if err := c.RaiseObject(s.d.In, o.Label); err != nil {
		return 0, err
	}
	// A line that is not yet whole may be all that another protocol sends before a reply.
	if kind == network.Partial && (g.named || slices.Contains(all, '\n')) {
		g.written = all
		return len(m.Data), nil
	}
	before := len(g.written)
	m.Data = all[g.sent:]
	n, err := c.sendTo(o, m)
	g.sent += n
	if err != nil {
		return 0, err
	} else if g.sent < before || g.sent == before && len(all) > before {
		return 0, unix.EAGAIN
	}
	// If the kernel took only a part, the program is free to follow that with something else.
	g.written = all[:g.sent]
	if sent, _ := network.ReadGreeting(g.written); sent == kind && kind >= network.Addressed {
		s.mode, s.greeting = direct, nil
		c.world.Reach(s.d, s.d.In, o)
	}
	return g.sent - before, nil
}

// limitOf returns the most that a place outside may be sent.
func limitOf(o *object.Object) label.Label {
	if o.Exit != nil {
		return o.Ceiling
	}
	return o.Label
}

// addressedTo returns the place that a message for host is, or for none if that is
// "", when it is sent to an address whose names accept up to limit. A local one is on this machine.
func (c Call) addressedTo(peer netip.AddrPort, local bool, host string, limit label.Label) (o *object.Object, barred error) {
	n := c.network()
	s := c.dir.AddressStanding(n, peer)
	if !state.IsHostName(host) {
		o = hostPlace(peer, "", s)
		o.Name = "a host that it does not name at " + o.Name
	} else {
		named := c.dir.HostStanding(n, host, peer.Port())
		named.Accepts = named.Accepts.Meet(limit)
		if named.Label != label.No {
			named.Label = named.Label.Meet(limit)
		}
		s = s.Join(named)
		o = hostPlace(peer, host, s)
	}
	return o, check.Network(n.Reach, s.Listed, local)
}
