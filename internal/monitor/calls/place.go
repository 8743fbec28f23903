package calls

// What an internet address stands for: a socket of the session's, the resolver,
// or a place outside, which the media table and labsh's flags may clear.

import (
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// network returns the flags that the caller is under.
func (c *call) network() *state.Network { return &c.P.Network }

// place returns a place outside the session. One that accepts more than its
// label is an exit: it takes that much, and does not rise.
func place(kind, name string, s state.Standing, remedy object.Remedy) *object.Object {
	o := object.Rigid(kind, name, s.Label, "the media table says so")
	if s.Label != label.No || !s.Listed { // no flag overrules the table's NO
		o.Remedy = remedy
	}
	if s.Label != label.No && !s.Accepts.Leq(s.Label) {
		o.Fix, o.Ceiling, o.Exit = label.Loose, s.Label.Join(s.Accepts), new(object.ExitPoint)
	}
	return o
}

// hostPlace is place for an address, and the name of its host if that is not "".
func hostPlace(a netip.AddrPort, host string, s state.Standing) *object.Object {
	if host == "" {
		return place("network", a.String(), s, object.Remedy{Flag: "--allow", Value: a.String()})
	}
	return place("network", host+" at "+a.String(), s, object.Remedy{Flag: "--allow", Value: host + ":" + strconv.Itoa(int(a.Port()))})
}

// floating returns what d's readers read, which from now on rises with what the session sends there.
func (c *call) floating(d *object.Description) *object.Object {
	if in := d.In; in.Fix != label.Loose {
		stream := c.world.Loose(in.Kind, in.Name)
		stream.Label, stream.Why = in.Label, in.Why
		c.world.Reach(d, stream, d.Out)
		c.recallUsers(d)
	}
	return d.In
}

// echoed returns o, for d to send to. The kernel tells a socket's readers what
// was sent through it, so if o accepts more than its label, they rise by that.
func (c *call) echoed(d *object.Description, o *object.Object) *object.Object {
	if o.Exit != nil {
		o.Exit.Echo = c.floating(d)
	}
	return o
}

// leadOutside makes d a stream to and from o.
func (c *call) leadOutside(d *object.Description, o *object.Object) {
	c.world.Reach(d, object.Rigid(o.Kind, o.Name, o.Label, o.Why), o)
	c.echoed(d, o)
}

// locateAddress fills in where the caller's socket s would reach at to.peer, by to.way.
func (c *call) locateAddress(to *destination, s *object.Socket, fd int) {
	n, peer := c.network(), to.peer
	plain := c.dir.AddressStanding(n, peer)
	if c.standsIn(s, peer, plain) {
		to.resolver = true
		return
	}
	// A public datagram needs no more than the open network gives it.
	if plain.Label != label.No && (!s.Datagram() || c.P.Label != label.Bottom || n.Reach != check.ReachOpen || s.Callers != nil) {
		if c.findOwn(to, s, fd); to.served != nil {
			return
		}
	}
	if s.Callers.Has(peer) {
		plain = plain.Join(c.callerStanding(kernel.Local(fd, s.Family), peer))
	}
	named, host := c.names.Standing(n, peer)
	both := plain.Join(named)
	// Where nothing is said of either place, it does not matter which is reached.
	here := c.dir.AddressLabel(netip.AddrPortFrom(loopbackFor(peer.Addr()), peer.Port()))
	closed := n.Reach != check.ReachOpen || both.Label.Join(here) != label.Bottom
	if (closed || both.Listed) && to.way.Diverted() {
		to.medium = object.Rigid("network", peer.String()+" through this machine's loopback", label.Bottom, "")
		if closed {
			to.barred = rule.Diverted.Refusal()
		}
		return
	}
	if s.Astray { // it carries only public data, and a raw one has a destination of its own
		both.Accepts, both.Listed = label.Bottom, both.Listed && s.Kind != unix.SOCK_RAW
	}
	local := n.Reach == check.ReachRemote && (s.Kind == unix.SOCK_RAW || to.way.Local())
	to.medium, to.barred = hostPlace(peer, host, both), check.Network(n.Reach, both.Listed, local)
	to.named = named.Listed && (!plain.Takes(both.Label.Join(both.Accepts)) || check.Network(n.Reach, plain.Listed, local) != nil)
}

// isProbe reports whether a connect is one that programs try and then do without:
// a resolver library's, to sort a name's addresses, or one to the other family's loopback.
func (c *call) isProbe(s *object.Socket, to destination) bool {
	const discard, domain = 9, 53
	addr, port := to.peer.Addr(), to.peer.Port()
	if !to.peer.IsValid() || s.Datagram() && (port == 0 || (port == discard || port == domain) && c.names.Knows(addr)) {
		return to.peer.IsValid()
	}
	if !addr.IsLoopback() || !s.Datagram() && len(to.nearby) > 0 {
		return false
	}
	for _, fd := range c.fds.AtPort(port, false) {
		if kernel.TCPState(fd) == unix.BPF_TCP_LISTEN {
			return true
		}
	}
	return false
}

// labelLink labels d, which has just been connected, by more than its peer's address.
func (c *call) labelLink(d *object.Description, fd int, to destination) error {
	s := d.Socket
	switch {
	case !to.peer.IsValid():
		return nil
	case s.Datagram(): // each datagram is judged by who is there when it is sent
		from, at := c.concernsServer(s, kernel.Local(fd, s.Family), to)
		s.Vetted = from || at || c.network().Reach != check.ReachOpen || !c.P.Label.Leq(d.Out.Label)
		if s.Vetted && !s.Foreign {
			return c.Assign(s.Options)
		}
		return nil
	case to.served != nil:
		return c.linkToOwn(d, fd, to)
	}
	if to.named {
		s.Vetted, s.Greeting = true, &object.Greeting{Peer: to.peer, Local: to.way.Local()}
	}
	d.In.Name = to.medium.Name
	// A connection that is kept waiting may yet reach a listener of the session's.
	if len(to.nearby) > 0 || to.peer.Addr().IsLoopback() && kernel.TCPState(fd) == unix.BPF_TCP_SYN_SENT {
		if err := c.expect(d, fd, to.peer); err != nil {
			return err
		}
	}
	if c.world.Reach(d, d.In, s.Limit(c.echoed(d, to.medium))); to.named || to.medium.Exit != nil {
		return c.signed(d)
	}
	return nil
}

// labelRaw labels what a new raw socket reads, which is copies of other sockets' packets.
func (c *call) labelRaw(d *object.Description, fd, protocol int) {
	d.Socket.Met = c.dir.MostAccepted(&c.first.Network) // an ICMP error quotes what was sent
	if protocol == unix.IPPROTO_TCP || protocol == unix.IPPROTO_UDP {
		d.Socket.Met = label.No
	}
	if protocol != unix.IPPROTO_ICMP && protocol != unix.IPPROTO_ICMPV6 {
		c.internet.traffic.MayForge()
	}
	c.fds.Address(d, fd)
	d.In.Why = "it would see what sessions send over loopback"
}

// signed records that the caller chose where d leads.
func (c *call) signed(d *object.Description) error {
	if err := c.Assign(d.Socket.Options); err != nil {
		return err
	}
	return c.Assign(c.floating(d))
}

// internet is what the session's internet sockets share. The zero value is ready for use.
type internet struct {
	routes  kernel.Routes
	traffic socket.Traffic
}
