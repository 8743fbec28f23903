package monitor

import (
	"bytes"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// A socket is what the monitor knows of one beyond where it reads and writes.
type socket struct {
	family, kind int
	options      *object // the label of its options and its own name

	bound     bool
	connected bool   // now or earlier; or it has sent to a Unix socket
	path      string // that it is bound to
	name      socketName
	astray    bool        // what it sends may go elsewhere than to the address that is checked
	foreign   bool        // it was not made in the session, so others may hold it
	met       label.Label // of every peer that it has had: its queues may hold what passed between them
	taken     pointer

	// Of a Unix socket in the session:
	peer    *socket
	owner   int            // the process that SO_PEERCRED is to name
	pending []*description // connections made to a listener, in order
}

// A socketName is an abstract name, or the inode of a socket file.
type socketName struct {
	abstract string
	file     state.ID
}

func (s *socket) internet() bool { return s.family == unix.AF_INET || s.family == unix.AF_INET6 }

// datagram reports whether each message can have an address of its own.
func (s *socket) datagram() bool { return s.kind == unix.SOCK_DGRAM || s.kind == unix.SOCK_RAW }

// newSocket describes a socket that the monitor has made for p.
func (m *monitor) newSocket(p *process, fd, family, kind int) (*description, error) {
	d, err := m.created(fd, unix.O_RDWR, m.loose("socket", "a socket"))
	if err != nil {
		return nil, err
	}
	d.socket = &socket{family: family, kind: kind, options: m.loose("socket", "the options of a socket"), owner: p.pid}
	if d.socket.internet() { // these have no ports
		protocol, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PROTOCOL)
		d.socket.astray = err != nil || kind == unix.SOCK_RAW || protocol == unix.IPPROTO_ICMP || protocol == unix.IPPROTO_ICMPV6
	}
	if family != unix.AF_UNIX {
		m.address(d, fd)
	}
	return d, nil
}

// straySocket describes a socket that was inherited, or sent from outside.
func (m *monitor) straySocket(d *description, fd int) error {
	family, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return err
	}
	kind, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE)
	if err != nil {
		return err
	}
	d.socket = &socket{family: family, kind: kind, options: m.public, bound: true, foreign: true}
	d.socket.astray = d.socket.datagram() // it may be corked
	if family != unix.AF_UNIX {
		m.address(d, fd)
		return nil
	}
	o := rigid("socket", "a socket", label.No, "it did not come from this session")
	m.reach(d, o, o)
	return nil
}

func theNetwork() *object { return rigid("network", "the network", label.Bottom, "") }

func (m *monitor) medium(a netip.AddrPort) *object {
	return rigid("network", a.String(), m.dir.AddressLabel(a), "the media table says so")
}

// address labels a network socket by where the kernel says it is connected.
func (m *monitor) address(d *description, fd int) {
	s := d.socket
	out := theNetwork()
	in := *out
	peer, connected := kernel.Peer(fd, s.family)
	if connected {
		out = m.medium(peer)
		in, s.met = *out, s.met.Join(out.Label)
	}
	in.Label = s.met
	switch {
	case !s.internet():
	case s.datagram() && (s.bound || !connected || s.kind == unix.SOCK_RAW): // anyone may have sent to it
		in.Label = in.Label.Join(m.dir.AnyAddressLabel())
	case s.bound: // others may write to its own address what that is cleared for
		own, _ := kernel.LocalAddress(fd)
		local, ok := own.Internet(s.family)
		if !ok || !connected {
			in.Label = in.Label.Join(m.dir.AnyAddressLabel())
		} else {
			in.Label = in.Label.Join(m.dir.AddressLabel(local))
		}
	}
	m.reach(d, &in, s.limit(out))
}

// limit returns what a write to the medium o may carry.
func (s *socket) limit(o *object) *object {
	if !s.astray || !s.internet() || !o.Label.IsLattice() {
		return o
	}
	return rigid(o.kind, o.name, label.Bottom, "")
}

// cork precedes a send that may be held back. The rest of such a datagram goes wherever its start was sent.
func (c *call) cork(d *description) {
	if d.socket.datagram() {
		c.stray(d)
	}
}

// stray leaves a network socket fit only for public data.
func (c *call) stray(d *description) {
	if s := d.socket; !s.astray && s.internet() {
		s.astray = true
		c.m.reach(d, d.in, s.limit(d.out))
		c.recallUsers(d)
	}
}

// recallUsers recalls the calls that were approved on a socket as it was.
func (c *call) recallUsers(d *description) {
	c.m.recall(c.t, func(t *thread) bool { return slices.Contains(t.flight.sockets[:], d.socket) })
}

// unixName splits a Unix socket's address: one of path and abstract is set,
// or neither for an address with no name.
func unixName(a kernel.Address) (path, abstract string, err error) {
	switch {
	case a.Family() != unix.AF_UNIX || len(a) > unix.SizeofSockaddrUnix:
		return "", "", unix.EINVAL
	case len(a) > 2 && a[2] == 0:
		return "", "@" + string(a[3:]), nil
	}
	name, _, _ := bytes.Cut(a[2:], []byte{0})
	return string(name), "", nil
}

// A destination is where an address leads.
type destination struct {
	address kernel.Address // to give the kernel
	medium  *object        // if it is outside the session,
	served  *description   // or else the socket that has the name
}

// destination finds where the caller's socket s would reach by address a.
func (c *call) destination(s *socket, fd int, a kernel.Address) (destination, error) {
	to := destination{address: a}
	if s.family == unix.AF_UNIX {
		return c.unixDestination(s, a)
	}
	family := a.Family()
	if family == unix.AF_UNSPEC && s.family == unix.AF_INET { // which send takes for AF_INET
		family = unix.AF_INET
	}
	if peer, ok := a.Internet(family); ok && s.internet() {
		if peer.Addr().IsUnspecified() { // the kernel is given the very address that is checked
			peer = netip.AddrPortFrom(thisHost(fd, s.family, peer.Addr()), peer.Port())
			to.address = a.WithHost(family, peer.Addr())
		}
		to.medium = c.m.medium(peer)
	} else {
		to.medium = theNetwork()
	}
	return to, nil
}

// thisHost returns what the kernel takes an unspecified address to mean: for
// IPv4 the socket's own, if it has one, and otherwise loopback.
func thisHost(fd, family int, unspecified netip.Addr) netip.Addr {
	local, _ := kernel.LocalAddress(fd)
	own, _ := local.Internet(family)
	switch {
	case unspecified.Is4() && own.Addr().Is4() && !own.Addr().IsUnspecified() && !own.Addr().IsMulticast():
		return own.Addr()
	case unspecified.Is4() || own.Addr().Is4():
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.IPv6Loopback()
}

func (c *call) unixDestination(s *socket, a kernel.Address) (destination, error) {
	to := destination{address: a}
	path, shown, err := unixName(a)
	name := socketName{abstract: shown}
	switch {
	case err != nil || path == "" && shown == "":
		return to, unix.EINVAL
	case path != "":
		t, err := c.targetAt(unix.AT_FDCWD, path, follow)
		if err != nil {
			return to, err
		}
		to.address, name, shown = kernel.UnixAddress(t.path()), socketName{file: t.file.ID()}, t.file.Path
	}
	if to.served = c.m.servedAt(name, s.kind); to.served != nil {
		return to, nil
	}
	l, listed := c.m.dir.MediumLabel(shown)
	if !listed {
		// Programs tell a socket file that was left behind by this error.
		if path != "" && !kernel.Served(to.address) {
			return to, unix.ECONNREFUSED
		}
		l = label.No
	}
	to.medium = rigid("socket", shown, l, "it is served from outside the session and the media table does not clear it")
	return to, nil
}

// servedAt finds the session's socket with a name, and holds it open for the
// event in hand so that the name cannot pass to another.
func (m *monitor) servedAt(name socketName, kind int) (served *description) {
	m.holders(func(p *process, fd int, e *entry) bool {
		if e.socket == nil || e.socket.name != name || name.abstract != "" && e.socket.kind != kind {
			return true
		}
		var s unix.Stat_t
		if own, err := m.borrow(p.liveThread(), fd); err == nil && unix.Fstat(own, &s) == nil && s.Dev == e.id.Dev && s.Ino == e.id.Ino {
			served = e.description
		}
		return served == nil
	})
	return served
}
