package route

import (
	"net/netip"
	"testing"
)

func TestCallers(t *testing.T) {
	const server = 5000
	peer, another := netip.MustParseAddrPort("192.0.2.9:7000"), netip.MustParseAddrPort("192.0.2.8:7000")
	for _, c := range []struct {
		name   string
		before func(*Traffic, *Callers)
		calls  bool
	}{
		{"nothing", func(*Traffic, *Callers) {}, true},
		{"a datagram from its port", func(tr *Traffic, _ *Callers) { tr.SentTo(server, 7000, false) }, false},
		{"one to another server", func(tr *Traffic, _ *Callers) { tr.SentTo(server+1, 7000, false) }, true},
		{"one that has been read", func(tr *Traffic, c *Callers) { tr.SentTo(server, 7000, false); c.Emptied() }, true},
		{"a corked one", func(tr *Traffic, c *Callers) { tr.SentTo(server, 7000, true); c.Emptied() }, false},
		{"speaking to it", func(tr *Traffic, c *Callers) { tr.SentFrom(server, peer, false); c.Emptied() }, false},
		{"speaking to another machine", func(tr *Traffic, _ *Callers) { tr.SentFrom(server, another, false) }, true},
		{"speaking to another local address", func(tr *Traffic, _ *Callers) { tr.SentFrom(server, another, true) }, false},
		{"a raw socket", func(tr *Traffic, _ *Callers) { tr.MayForge() }, false},
		{"more than can be noted", func(tr *Traffic, _ *Callers) {
			for i := range mostNoted + 1 {
				tr.SentTo(uint16(i>>16), uint16(i), false)
			}
		}, false},
	} {
		traffic := new(Traffic)
		callers := traffic.NewCallers(server)
		c.before(traffic, callers)
		callers.Heard(peer)
		if got := callers.Has(peer); got != c.calls {
			t.Errorf("after %s, the sender is a caller: %v", c.name, got)
		}
	}
}
