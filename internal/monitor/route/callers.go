package route

// A UDP server may answer those who sent to it first. A datagram's source proves little: the session
// can send in another's name, or get another to reply to it. So all that it sends to or from
// a server's port is noted, and a datagram that could stem from that makes nobody a caller.

import (
	"math"
	"net/netip"
)

// mostNoted bounds each record. When one is full there are no new callers.
const mostNoted = 1 << 17

// Traffic is what the session has sent to and from the ports that may be answered from.
// The zero value is ready for use.
type Traffic struct {
	clock  uint64
	last   map[contact]uint64 // the clock when the session last caused such a datagram
	untold bool               // it may have caused any
}

// A contact is a server's port and a sender. A sender that has no address stands for all with its port.
type contact struct {
	port   uint16
	sender netip.AddrPort
}

// forever is the time of a datagram that may yet arrive at any moment.
const forever = math.MaxUint64

func atAnyAddress(port uint16) netip.AddrPort { return netip.AddrPortFrom(netip.Addr{}, port) }

func (t *Traffic) note(c contact, when uint64) {
	if t.last == nil {
		t.last = map[contact]uint64{}
	}
	if _, noted := t.last[c]; !noted && len(t.last) >= mostNoted {
		t.untold = true
		return
	}
	t.last[c] = max(t.last[c], when)
}

// SentTo notes a datagram from one of the session's ports to a server's. If corked, it may not have left yet.
func (t *Traffic) SentTo(server, from uint16, corked bool) {
	t.clock++
	when := t.clock
	if corked {
		when = forever
	}
	t.note(contact{server, atAnyAddress(from)}, when)
}

// SentFrom notes a datagram from a server's port to a peer that has not called.
// A peer on this machine may reply from any of its addresses.
func (t *Traffic) SentFrom(server uint16, peer netip.AddrPort, local bool) {
	if local {
		peer = atAnyAddress(peer.Port())
	}
	t.note(contact{server, peer}, forever)
}

// MayForge notes that the session has a socket which writes its own headers.
func (t *Traffic) MayForge() { t.untold = true }

// Callers are the peers that one UDP socket may answer. A nil *Callers has none.
type Callers struct {
	traffic *Traffic
	port    uint16
	known   map[netip.AddrPort]bool
	emptyAt uint64 // the traffic's clock when the socket's queue was last seen empty
}

// NewCallers returns those of a socket that has just been bound to port.
func (t *Traffic) NewCallers(port uint16) *Callers {
	return &Callers{traffic: t, port: port, known: map[netip.AddrPort]bool{}, emptyAt: t.clock}
}

// Has reports whether peer has called.
func (c *Callers) Has(peer netip.AddrPort) bool { return c != nil && c.known[peer] }

// Heard notes the sender of a datagram in the socket's queue.
func (c *Callers) Heard(sender netip.AddrPort) {
	if c == nil || c.traffic.untold || len(c.known) >= mostNoted {
		return
	}
	last := c.traffic.last
	if max(last[contact{c.port, sender}], last[contact{c.port, atAnyAddress(sender.Port())}]) <= c.emptyAt {
		c.known[sender] = true
	}
}

// Emptied notes that the socket's queue is empty, so that nothing which the session has sent is in it.
func (c *Callers) Emptied() {
	if c != nil {
		c.emptyAt = c.traffic.clock
	}
}
