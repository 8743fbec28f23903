package socket

import (
	"net/netip"
	"os"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/detour"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A destination is where an address leads. One of medium, served and resolver is set.
type destination struct {
	address  kernel.Address // to give the kernel
	medium   *object.Object // a place outside the session,
	served   *base          // or the session's socket that has the address,
	resolver bool           // or a resolver that the monitor answers for
	barred   error          // for a medium: the refusal by --network, or of a diverted way

	// Of an internet address:
	peer   netip.AddrPort
	way    *route.Way
	named  bool           // only a host's name clears it, so a first message must name that host
	nearby []*base        // the session's sockets that may be there
	places []detour.Place // the broker's, if it is any of them
}

// destination says where the caller's socket would reach by the address a, with that ancillary data.
// Every connect asks it, and so does every send that has an address or is vetted.
func (c Call) destination(a kernel.Address, control []byte) (destination, error) {
	// Whoever is there will see the socket's name and options, so the caller takes on their label first.
	if err := c.Retrieve(c.socket.common().options); err != nil {
		return destination{}, err
	}
	s := networkedOf(c.entry.Socket)
	if s == nil {
		return c.unixDestination(a)
	}
	family := a.Family()
	if family == unix.AF_UNSPEC && s.Family == unix.AF_INET { // which send takes for AF_INET
		family = unix.AF_INET
	}
	peer, valid := a.Internet(family)
	switch {
	case !s.Internet():
		return destination{address: a, medium: object.TheNetwork()}, nil
	case !valid:
		return destination{address: a, medium: object.TheNetwork(), barred: check.Network(c.network().Reach, false, true)}, nil
	}
	to := destination{address: a, peer: peer}
	if peer.Addr().IsUnspecified() { // the kernel is given the very address that is checked
		to.peer = netip.AddrPortFrom(route.ThisHost(c.fd, s.Family, peer.Addr()), peer.Port())
		to.address = a.WithHost(family, to.peer.Addr())
	}
	s.settleOptions(c)
	to.way = route.WayOf(&c.routes, c.fd, s.Family, to.peer, a, control)

	standing := c.dir.AddressStanding(c.network(), to.peer)
	if s.standsIn(c, to.peer, standing) {
		to.resolver = true
		return to, nil
	}
	// A public datagram needs no more than the open network gives it.
	public := s.Datagram() && c.P.Label == label.Bottom && c.network().Reach == check.ReachOpen && s.callers == nil
	if standing.Label != label.No && !public {
		s.findOwn(c, &to)
	}
	if to.served != nil {
		return to, nil
	}
	if err := c.findDetour(&to); err != nil {
		return to, err
	}
	s.findMedium(c, &to, standing)
	return to, nil
}

// findMedium fills in the place outside the session that to.peer is. plain is the standing of the address
// alone. The host names that are known for the address may add to it: --allow HOST:PORT takes effect here.
func (s *networked) findMedium(c Call, to *destination, plain state.Standing) {
	n, peer := c.network(), to.peer
	if s.callers.Has(peer) {
		plain = plain.Join(c.callerStanding(kernel.Local(c.fd, s.Family), peer))
	}
	named, host := c.names.Standing(n, peer)
	both := plain.Join(named)
	// Where nothing is said of either place, it does not matter which is reached.
	here := c.dir.AddressLabel(onLoopback(peer))
	closed := n.Reach != check.ReachOpen || both.Label.Join(here) != label.Bottom
	if (closed || both.Listed) && to.way.Diverted() {
		to.medium = object.Rigid(object.KindNetwork, peer.String()+" through this machine's loopback", label.Bottom, "")
		if closed {
			to.barred = rule.Diverted.Refusal()
		}
		return
	}
	if s.astray { // it carries only public data, and a raw one has a destination of its own
		both.Accepts, both.Listed = label.Bottom, both.Listed && s.Kind != unix.SOCK_RAW
	}
	local := n.Reach == check.ReachRemote && (s.Kind == unix.SOCK_RAW || to.way.Local())
	to.medium, to.barred = hostPlace(peer, host, both), check.Network(n.Reach, both.Listed, local)
	to.medium.Remedy.Local = to.medium.Remedy.Local || local
	to.named = named.Listed && (!plain.Takes(both.Label.Join(both.Accepts)) || check.Network(n.Reach, plain.Listed, local) != nil)
}

func (c Call) unixDestination(a kernel.Address) (destination, error) {
	to := destination{address: a}
	path, listedAs, err := parseUnix(a)
	name := unixName{abstract: listedAs}
	switch {
	case err != nil || path == "" && listedAs == "":
		return to, unix.EINVAL
	case path != "":
		f, err := c.caller.Find(path)
		if err != nil {
			return to, err
		}
		to.address, name, listedAs = addressOf(f), unixName{file: f.ID()}, f.Path
	}
	to.served = c.servedAt(name, c.entry.Socket.Kind)
	if to.served != nil {
		return to, nil
	}
	standing := c.dir.PathStanding(c.network(), listedAs)
	// Programs tell a socket file that was left behind by this error.
	if !standing.Listed && path != "" && !kernel.Served(to.address) {
		return to, unix.ECONNREFUSED
	}
	to.medium = outsideSocket(listedAs, standing)
	to.medium.Hushed = rule.IsProbed(listedAs)
	if standing.Listed {
		to.barred = check.Network(c.network().Reach, true, true)
	}
	return to, nil
}

// addressOf leads the monitor to the very socket file f.
func addressOf(f *state.File) kernel.Address { return kernel.UnixAddress(kernel.FDPath(f.FD)) }

func outsideSocket(name string, standing state.Standing) *object.Object {
	o := place(object.KindSocket, name, standing, object.Remedy{Flag: "--allow", Value: rule.SocketAlias(name, os.Getenv("SSH_AUTH_SOCK"))})
	o.Why = "it is served from outside the session and the media table does not clear it"
	return o
}

// MayUnname checks taking away the name of f. If that is a socket which is served
// from outside, the caller must be one that could have asked its server to go.
func (ow *Owner) MayUnname(a *flow.Act, f *state.File, verb string) error {
	if f.Type() != unix.S_IFSOCK || ow.servedAt(unixName{file: f.ID()}, 0) != nil {
		return nil
	}
	standing := ow.dir.PathStanding(&a.P.Network, f.Path)
	if standing.Label != label.No || !kernel.Served(addressOf(f)) {
		return nil
	}
	return a.Address(outsideSocket(f.Path, standing), verb)
}
