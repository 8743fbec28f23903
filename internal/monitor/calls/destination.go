package calls

import (
	"bytes"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// cork precedes a send that may be held back. The rest of such a datagram goes wherever its start was sent.
func (c *call) cork(d *object.Description) {
	if d.Socket.Datagram() {
		c.stray(d)
	}
}

// stray leaves a network socket fit only for public data.
func (c *call) stray(d *object.Description) {
	if s := d.Socket; !s.Astray && s.Internet() {
		s.Astray = true
		c.world.Reach(d, d.In, s.Limit(d.Out))
		c.recallUsers(d)
	}
}

// recallUsers recalls the calls that were approved on a socket as it was.
func (c *call) recallUsers(d *object.Description) {
	c.world.RecallUsers(c.T, d)
}

// settleOptions precedes reading the options of s from the kernel, so that they hold for the event in hand.
func (c *call) settleOptions(s *object.Socket) {
	if s.Tuning {
		c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Sockets[1] == s })
		s.Tuning = false
	}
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
	address kernel.Address      // to give the kernel
	medium  *object.Object      // if it is outside the session,
	served  *object.Description // or else the socket that has the name

	// Of an internet address:
	peer     netip.AddrPort
	way      *socket.Way
	barred   error                 // the refusal of --network, if it is outside
	named    bool                  // only a host's name clears it, so a first message must name that host
	resolver bool                  // the monitor answers in its place
	nearby   []*object.Description // the session's sockets that may be there
}

// destination finds where the caller's socket s would reach by address a, with that ancillary data.
func (c *call) destination(s *object.Socket, fd int, a kernel.Address, control []byte) (destination, error) {
	to := destination{address: a}
	if s.Family == unix.AF_UNIX {
		return c.unixDestination(s, a)
	}
	family := a.Family()
	if family == unix.AF_UNSPEC && s.Family == unix.AF_INET { // which send takes for AF_INET
		family = unix.AF_INET
	}
	if peer, ok := a.Internet(family); ok && s.Internet() {
		if peer.Addr().IsUnspecified() { // the kernel is given the very address that is checked
			peer = netip.AddrPortFrom(thisHost(fd, s.Family, peer.Addr()), peer.Port())
			to.address = a.WithHost(family, peer.Addr())
		}
		c.settleOptions(s)
		to.peer, to.way = peer, socket.WayOf(&c.internet.routes, fd, s.Family, peer, a, control)
		c.locateAddress(&to, s, fd)
	} else if to.medium = object.TheNetwork(); s.Internet() {
		to.barred = check.Network(c.network().Reach, false, true)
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

func (c *call) unixDestination(s *object.Socket, a kernel.Address) (destination, error) {
	to := destination{address: a}
	path, shown, err := unixName(a)
	name := object.SocketName{Abstract: shown}
	switch {
	case err != nil || path == "" && shown == "":
		return to, unix.EINVAL
	case path != "":
		t, err := c.targetAt(unix.AT_FDCWD, path, resolve.Follow)
		if err != nil {
			return to, err
		}
		to.address, name, shown = kernel.UnixAddress(t.path()), object.SocketName{File: t.File.ID()}, t.File.Path
	}
	if to.served = c.fds.ServedAt(name, s.Kind); to.served != nil {
		return to, nil
	}
	standing := c.dir.PathStanding(c.network(), shown)
	// Programs tell a socket file that was left behind by this error.
	if !standing.Listed && path != "" && !kernel.Served(to.address) {
		return to, unix.ECONNREFUSED
	}
	to.medium = c.outsideSocket(shown, standing)
	if standing.Listed {
		to.barred = check.Network(c.network().Reach, true, true)
	}
	return to, nil
}

func (c *call) outsideSocket(name string, standing state.Standing) *object.Object {
	o := place("socket", name, standing, object.Remedy{Flag: "--allow", Value: rule.SocketAlias(name, os.Getenv("SSH_AUTH_SOCK"))})
	o.Why, o.Hushed = "it is served from outside the session and the media table does not clear it", rule.IsProbed(name)
	return o
}

// spareSocket refuses to take away the name of a socket that is served from
// outside, unless the caller could have asked its server to go.
func (c *call) spareSocket(t *target, verb string) error {
	f := t.File
	if f.Type() != unix.S_IFSOCK || c.fds.ServedAt(object.SocketName{File: f.ID()}, 0) != nil {
		return nil
	}
	standing := c.dir.PathStanding(c.network(), f.Path)
	if standing.Label != label.No || !kernel.Served(kernel.UnixAddress(t.path())) {
		return nil
	}
	o := c.outsideSocket(f.Path, standing)
	o.Hushed = false
	return c.Tell(o, verb)
}
