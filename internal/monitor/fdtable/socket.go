package fdtable

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/label"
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
	d.Socket.Astray = d.Socket.Datagram() || socket.Steered(fd, family) // a datagram may have been begun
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
	s.Link, s.Peer = object.Link{}, nil
	ft.NotePort(d, fd)
	if d.In != nil && d.In.Fix == label.Loose {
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
