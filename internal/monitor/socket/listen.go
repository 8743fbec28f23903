package socket

// Servers: who may have an address, and whom they may answer.

import (
	"fmt"
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/crossing"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Bind is bind(2).
func (c Call) Bind(a kernel.Address) error { return c.socket.bind(c, a) }

// Listen is listen(2). It reports false if it leaves the call to the kernel.
func (c Call) Listen(backlog int) (made bool, err error) { return c.socket.listen(c, backlog) }

// Accept is accept4(2). With named, the caller is to be told the peer's address. The descriptor lasts for the event in hand.
func (c Call) Accept(flags int, named bool) (conn int, d *object.Description, peer kernel.Address, err error) {
	if err := c.socket.beforeAccept(c, named); err != nil {
		return -1, nil, nil, err
	}
	conn, peer, err = kernel.Accept(c.fd, flags|unix.SOCK_CLOEXEC)
	if conn, err = c.hold.Keep(conn, err); err == unix.EAGAIN {
		return -1, nil, nil, Blocked{Events: unix.POLLIN, Errno: err}
	} else if err != nil {
		return -1, nil, nil, err
	}
	if d, err = c.socket.accepted(c, conn, peer, named); explain.IsRefused(err) {
		err = hold.ErrBusy // that client is turned away, and the server's call is tried again
	}
	return conn, d, peer, err
}

// mayPublish checks giving a socket a name that the whole machine can see.
func (s *base) mayPublish(c Call) error {
	if err := c.Retrieve(s.options); err != nil {
		return err
	}
	return c.Address(object.TheNetwork(), "bind an address on")
}

func (s *networked) bind(c Call, a kernel.Address) (err error) {
	if local, internet := a.Internet(s.Family); internet {
		err = s.offer(c, local, binding)
	} else {
		err = s.mayPublish(c)
	}
	if err != nil {
		return err
	}
	return s.bindChecked(c, a)
}

// bindChecked binds the socket to an address that the caller may have.
func (s *networked) bindChecked(c Call, a kernel.Address) error {
	if err := c.asCaller(func() error { return kernel.Bind(c.fd, a) }); err != nil {
		s.noteScope(c)
		return err
	}
	local, _ := a.Internet(s.Family)
	s.bound, s.anyPort = true, local.Addr().IsUnspecified() && local.Port() == 0
	if local.IsValid() && local.Port() == 0 && !s.Datagram() {
		if c.reserved == nil {
			c.reserved = map[uint16]uint64{}
		}
		c.reserved[kernel.Local(c.fd, s.Family).Port()] = c.P.Serial
	}
	s.labelByPeer(c.Owner, c.fd)
	return nil
}

// An offering is a call by which a socket comes to receive at an address.
type offering uint8

const (
	binding offering = iota
	listening
)

// offer checks binding or listening at local. A server that asks for every
// address, and may have only loopback, is given that.
func (s *networked) offer(c Call, local netip.AddrPort, by offering) error {
	n, addr := c.network(), local.Addr()
	if err := c.Retrieve(s.options); err != nil {
		return err
	}
	where := place(object.KindNetwork, local.String(), state.Standing{}, listenFlag(local))
	if s.astray || s.foreign {
		where = object.TheNetwork()
	}
	_, raised := check.W(&c.P.Process, &where.File)
	opened := c.dir.ListenStanding(n, local)
	var barred error
	if s.Datagram() { // a connection is judged when it is accepted
		barred = check.Network(n.Reach, opened.Listed, false)
	}
	refuse := func() error {
		verb := [...]string{binding: "bind", listening: "listen on"}[by]
		if err := c.Verdict(barred, verb, where); err != nil {
			return err
		}
		return c.Address(where, verb)
	}
	anyPort := addr.IsUnspecified() && (local.Port() == 0 || s.anyPort)
	near := c.dir.ListenStanding(n, onLoopback(local))
	switch {
	case raised == nil && barred == nil:
		return nil
	case s.astray || s.foreign:
		return refuse()
	case addr.IsLoopback(), addr.IsUnspecified() && s.confined && route.Confined(c.fd), anyPort && by == binding:
	case barred == nil && (opened.Takes(c.P.Label) || c.dir.ClearsEveryAddress(c.P.Label)):
	case anyPort, addr.IsUnspecified() && near.Takes(c.P.Label):
		if _, connected := kernel.Peer(c.fd, s.Family); connected {
			return unix.EINVAL // as the kernel would say, and its data must keep the route that was judged
		}
		if err := route.Confine(c.fd); err != nil {
			return fmt.Errorf("keeping %s to loopback: %w", local, err)
		}
		s.confined = true
	default:
		return refuse()
	}
	return c.Assign(s.options)
}

// listenFlag returns the --listen that opens local. For all addresses it suggests only loopback.
func listenFlag(local netip.AddrPort) object.Remedy {
	if a := local.Addr(); a.IsUnspecified() || a == route.Loopback(a) {
		return object.Remedy{Flag: "--listen", Value: strconv.Itoa(int(local.Port()))}
	} else if local.Port() == 0 {
		return object.Remedy{Flag: "--listen", Value: a.String()}
	}
	return object.Remedy{Flag: "--listen", Value: local.String()}
}

// callerStanding returns what --listen says of a peer that has reached the socket bound to local.
func (c Call) callerStanding(local, peer netip.AddrPort) state.Standing {
	s := c.dir.ListenStanding(c.network(), local)
	if local.Addr().IsUnspecified() && peer.Addr().IsLoopback() {
		s = s.Join(c.dir.ListenStanding(c.network(), netip.AddrPortFrom(route.Loopback(peer.Addr()), local.Port())))
	}
	return s
}

// outsideClient returns the place that a connection from outside comes from, and the refusal of --network, if any.
func (c Call) outsideClient(key connection) (o *object.Object, barred error) {
	opened := c.callerStanding(key.to, key.from)
	s := c.tableStanding(key.from).Join(opened)
	return place(object.KindNetwork, key.from.String(), s, listenFlag(key.to)), check.Network(c.network().Reach, opened.Listed, false)
}

// beforeAccept takes the lock if the caller may rise. A connection cannot be put back, so the call must not be judged
// again once it has one. That would happen if the caller rose without the lock, and a file that it has mapped rose with it.
func (s *networked) beforeAccept(c Call, _ bool) error {
	if !s.Internet() || c.world.Highest.Leq(c.P.Label) {
		return nil
	}
	if !kernel.Ready(c.fd, unix.POLLIN) && kernel.TCPState(c.fd) == unix.BPF_TCP_LISTEN {
		return Blocked{Events: unix.POLLIN, Errno: unix.EAGAIN}
	}
	return c.labels.Secure()
}

func (s *networked) accepted(c Call, conn int, peer kernel.Address, named bool) (*object.Description, error) {
	d, err := c.created(c.P, conn, s.Family, s.Kind)
	if err != nil {
		return nil, err
	}
	end := networkedOf(d.Socket)
	end.bound, end.connected, end.astray, end.contested = true, true, s.astray, s.contested
	end.options = end.options.CopyAt(s.options.Label)
	from, _ := peer.Internet(s.Family)
	key := connection{from, kernel.Local(conn, s.Family)}
	a, own := c.arrivals[key]
	if !own {
		return d, end.labelFromOutside(c, conn, key)
	}
	if err := end.labelFromOwn(c, conn, key, a); err != nil || !named || c.world.Terms.DataOnly {
		return d, err
	}
	return d, c.Retrieve(addressesOf(d.Socket)) // the caller is told the address, which is a name
}

// labelFromOutside labels a connection that the session did not make. If it refuses, that is to be closed.
func (s *networked) labelFromOutside(c Call, conn int, key connection) error {
	o, barred := c.outsideClient(key)
	s.met = o.Label // it may have gone already
	s.cross(c, crossing.TCP(conn, key.to, key.from))
	s.labelByPeer(c.Owner, conn)
	out := s.limit(s.echoed(c, o))
	c.world.Reach(s.d, s.d.In, out)
	if barred == nil && s.options.Label == label.Bottom {
		return nil
	}
	// The listener's options show in all that is sent. Each client has a port of its own, and one message does for all.
	all := *out
	all.Name = "a caller from outside the session at " + key.to.String()
	if err := c.Verdict(barred, "answer", &all); err != nil {
		return err
	}
	if err := c.Retrieve(s.options); err != nil {
		return err
	}
	return c.Address(&all, "answer")
}
