package fdtable

import (
	"maps"
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// NewSocket describes a socket that the monitor has made for p.
func (ft *Tables) NewSocket(p *object.Process, fd, family, kind int) (*object.Description, error) {
	d, err := ft.Created(fd, unix.O_RDWR, ft.world.Loose("socket", "a socket"))
	if err != nil {
		return nil, err
	}
	d.Socket = &object.Socket{Family: family, Kind: kind, Options: ft.world.Loose("socket", "the options of a socket"), Owner: p.PID}
	if d.Socket.Internet() { // these have no ports
		protocol, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PROTOCOL)
		d.Socket.Astray = err != nil || kind == unix.SOCK_RAW || protocol == unix.IPPROTO_ICMP || protocol == unix.IPPROTO_ICMPV6
	}
	if family != unix.AF_UNIX {
		ft.Address(d, fd)
	}
	return d, nil
}

// straySocket describes a socket that was inherited, or sent from outside.
func (ft *Tables) straySocket(d *object.Description, fd int) error {
	family, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return err
	}
	kind, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE)
	if err != nil {
		return err
	}
	d.Socket = &object.Socket{Family: family, Kind: kind, Options: ft.world.Public, Bound: true, Foreign: true}
	d.Socket.Astray = d.Socket.Datagram() // it may be corked
	if family != unix.AF_UNIX {
		ft.Address(d, fd)
		return nil
	}
	o := object.Rigid("socket", "a socket", label.No, "it did not come from this session")
	ft.world.Reach(d, o, o)
	return nil
}

// Medium returns the place that a network address is, by the table's label alone.
func (ft *Tables) Medium(a netip.AddrPort) *object.Object {
	o := object.Rigid("network", a.String(), ft.dir.AddressLabel(a), "the media table says so")
	if o.Label != label.No {
		o.Remedy = object.Remedy{Flag: "--allow", Value: o.Name}
	}
	return o
}

// Address labels a network socket by where the kernel says it is connected.
func (ft *Tables) Address(d *object.Description, fd int) {
	s := d.Socket
	if s.Link, s.Peer, s.Port = (object.Link{}), nil, kernel.Local(fd, s.Family).Port(); d.In != nil && d.In.Fix == label.Loose {
		s.Met = s.Met.Join(d.In.Label)
	}
	out := object.TheNetwork()
	in := *out
	peer, connected := kernel.Peer(fd, s.Family)
	if connected {
		out = ft.Medium(peer)
		in, s.Met = *out, s.Met.Join(out.Label)
	}
	in.Label = s.Met
	switch {
	case !s.Internet():
	case s.Datagram() && (s.Bound || !connected || s.Kind == unix.SOCK_RAW): // anyone may have sent to it
		in.Label = in.Label.Join(ft.dir.AnyAddressLabel())
	case s.Bound: // others may write to its own address what that is cleared for
		if local := kernel.Local(fd, s.Family); !local.IsValid() || !connected {
			in.Label = in.Label.Join(ft.dir.AnyAddressLabel())
		} else {
			in.Label = in.Label.Join(ft.dir.AddressLabel(local))
		}
	}
	ft.world.Reach(d, &in, s.Limit(out))
}

// ServedAt finds the session's socket with a name, and holds it open for the
// event in hand so that the name cannot pass to another.
func (ft *Tables) ServedAt(name object.SocketName, kind int) (served *object.Description) {
	ft.world.Holders(func(p *object.Process, fd int, e *object.Entry) bool {
		if e.Socket == nil || e.Socket.Name != name || name.Abstract != "" && e.Socket.Kind != kind {
			return true
		}
		if ft.borrow(p, fd, e) != -1 {
			served = e.Description
		}
		return served == nil
	})
	return served
}

// borrow returns a copy of p's descriptor fd if that is still e, or else -1.
func (ft *Tables) borrow(p *object.Process, fd int, e *object.Entry) int {
	var s unix.Stat_t
	if own, err := ft.tracer.Borrow(p.LiveTask(), fd); err == nil && unix.Fstat(own, &s) == nil && s.Dev == e.ID.Dev && s.Ino == e.ID.Ino {
		return own
	}
	return -1
}

// Sockets returns the session's internet sockets that are wanted, each held open
// for the event in hand. One that may be on its way in a message has -1.
func (ft *Tables) Sockets(wanted func(*object.Socket) bool) map[*object.Description]int {
	found := map[*object.Description]int{}
	for _, sent := range [...]map[state.ID]*object.Description{ft.passed, ft.passedEarlier} {
		for d := range maps.Values(sent) {
			if d.Socket != nil && d.Socket.Internet() && wanted(d.Socket) {
				found[d] = -1
			}
		}
	}
	ft.world.Holders(func(p *object.Process, fd int, e *object.Entry) bool {
		if e.Socket != nil && e.Socket.Internet() && wanted(e.Socket) {
			if own, has := found[e.Description]; !has || own == -1 {
				found[e.Description] = ft.borrow(p, fd, e)
			}
		}
		return true
	})
	return found
}
