package calls

// Sends whose verdict depends on what is sent, or on who is there at that
// moment. The monitor copies each, judges the copy, and sends that.

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// sendsFor reports whether the monitor is to make a send through e that has no address.
func (c *call) sendsFor(e *object.Entry) bool {
	s := e.Socket
	return s != nil && s.Family != unix.AF_UNIX &&
		(s.Vetted || c.wait.progress > 0 || s.Datagram() && !s.Astray && !c.P.Label.Leq(e.Out.Label))
}

// beforeWrite precedes a write to a socket that is left to the kernel, or copied from a file.
func (c *call) beforeWrite(e *object.Entry, fd int) error {
	switch s := e.Socket; {
	case s.Vetted: // sendfile and splice, which programs can do without
		return unix.EINVAL
	case s.Awaits != nil:
		return c.confirm(e, fd)
	}
	return nil
}

// writeFor is write, writev or pwritev2 as a send.
func (c *call) writeFor(e *object.Entry) answer {
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	spans, err := c.ioSpans()
	if err != nil {
		return c.partly(err)
	}
	c.listener.Pin(c.id)
	return c.sendWhole(e, fd, 0, outgoing{spans: spans})
}

// ioSpans returns the buffers of a read or a write of any kind.
func (c *call) ioSpans() ([]span, error) {
	if c.number == unix.SYS_READ || c.number == unix.SYS_WRITE || c.number == unix.SYS_RECVFROM {
		return []span{{c.args[1], c.args[2]}}, nil
	}
	return c.loadSpans(c.args[1], c.args[2])
}

func (c *call) sendDatagram(e *object.Entry, fd, flags int, out outgoing) (int, error) {
	s, d := e.Socket, e.Description
	addressed := len(out.to) > 0 && (s.Family != unix.AF_INET6 || out.to.Family() != unix.AF_UNSPEC)
	a := out.to
	if !addressed {
		peer, connected := kernel.Peer(fd, s.Family)
		if s.Asking != nil && s.Asking.Resolver.IsValid() {
			peer = s.Asking.Resolver
		} else if !connected || !c.sendsFor(e) {
			return c.sendTo(e, e.Out, fd, flags, out)
		}
		a = kernel.InternetAddress(s.Family, peer)
	}
	to, err := c.approach(e, fd, a)
	if err != nil {
		return 0, err
	}
	if !addressed && s.Asking != nil && s.Asking.Resolver.IsValid() || to.resolver {
		if err := c.askByDatagram(d, fd, to.peer, a, out.data); err != nil {
			return 0, err
		}
		return len(out.data), nil
	}
	if addressed {
		out.to, s.Bound = to.address, true // the kernel gives it a port
	}
	o, err := c.receiver(e, to, out.data)
	if err != nil {
		return 0, err
	}
	if _, heard := s.Callers[to.peer]; s.Callers != nil && !heard && len(s.Callers) < mostCallers {
		s.Callers[to.peer] = false
	}
	n, err := c.sendTo(e, o, fd, flags, out)
	if s.Port == 0 {
		s.Port = kernel.Local(fd, s.Family).Port()
	}
	return n, err
}

// receiver returns what a datagram is written to, and raises the session's sockets that it may reach.
func (c *call) receiver(e *object.Entry, to destination, data []byte) (*object.Object, error) {
	s, o := e.Socket, to.medium
	if to.served != nil {
		o = c.floating(to.served)
	} else {
		if to.named && network.HidesHost(data) {
			o, to.barred = c.addressedTo(to.peer, "", label.Bottom)
		}
		o = s.Limit(c.echoed(e.Description, o))
		if err := c.Verdict(to.barred, "write to", o); err != nil {
			return nil, err
		}
	}
	if c.P.Label == label.Bottom || to.served == nil && o.Exit == nil && !to.named && c.P.Label.Leq(e.In.Label) {
		return o, nil
	}
	if err := c.CheckWrite(e, o, flow.AtOffset); err != nil {
		return nil, err
	}
	for _, d := range append(to.nearby, e.Description) { // the sender too, since an error quotes the datagram
		if err := c.RaiseObject(c.floating(d), c.P.Label); err != nil {
			return nil, err
		}
	}
	return o, nil
}

func (c *call) sendStream(e *object.Entry, fd, flags int, out outgoing) (int, error) {
	s := e.Socket
	if out.to = nil; !s.Vetted { // the rest of a send that was
		if err := c.beforeWrite(e, c.int(0)); err != nil {
			return 0, err
		}
		return c.sendTo(e, e.Out, fd, flags, out)
	}
	if flags&unix.MSG_OOB != 0 { // the other end would read the stream without it
		return 0, unix.EOPNOTSUPP
	}
	// What is held back is sent by a later writer, so the options stand for all who have written.
	if err := c.Retrieve(s.Options); err != nil {
		return 0, err
	}
	if s.Asking != nil {
		const most = 4 << 10 // before others are served
		n := min(len(out.data), most)
		if err := c.askByStream(e.Description, fd, out.data[:n]); err != nil {
			return 0, err
		}
		return n, nil
	}
	return c.greet(e, fd, flags, out)
}

// greet sends the start of a connection to a host that is cleared by its name,
// unless that names another host. No part of TLS or HTTP goes before the name is known.
func (c *call) greet(e *object.Entry, fd, flags int, out outgoing) (int, error) {
	s, g, o := e.Socket, e.Socket.Greeting, e.Out
	all := slices.Concat(g.Written, out.data)
	kind, host := network.ReadGreeting(all)
	var barred error
	if kind == network.Addressed {
		o, barred = c.addressedTo(g.Peer, host, limitOf(e.Out))
		o = s.Limit(c.echoed(e.Description, o))
	}
	err := c.Verdict(barred, "write to", o)
	if err == nil {
		err = c.CheckWrite(e, o, flow.AtOffset)
	}
	if explain.IsRefused(err) { // node takes no notice of a failed write in a handshake, and would wait for the reply
		_ = unix.Shutdown(fd, unix.SHUT_RDWR)
	}
	if err != nil {
		return 0, err
	}
	if err := c.signed(e.Description); err != nil {
		return 0, err
	}
	if err := c.RaiseObject(e.In, o.Label); err != nil {
		return 0, err
	}
	if kind == network.Partial {
		g.Written = all
		return len(out.data), nil
	}
	before := len(g.Written)
	out.data = all[g.Sent:]
	n, err := c.sendTo(e, o, fd, flags, out)
	if g.Sent += n; err != nil {
		return 0, err
	} else if g.Sent < before || g.Sent == before && len(all) > before {
		return 0, unix.EAGAIN
	}
	// If the kernel took only a part, the program is free to follow that with something else.
	g.Written = all[:g.Sent]
	if sent, _ := network.ReadGreeting(g.Written); sent == kind && kind != network.Undecided {
		s.Vetted, s.Greeting = false, nil
		c.world.Reach(e.Description, e.In, o)
	}
	return g.Sent - before, nil
}

// limitOf returns the most that a place outside may be sent.
func limitOf(o *object.Object) label.Label {
	if o.Exit != nil {
		return o.Ceiling
	}
	return o.Label
}

// addressedTo returns the place that a message for host is, or for none if that is
// "", when it is sent to an address whose names accept up to limit.
func (c *call) addressedTo(peer netip.AddrPort, host string, limit label.Label) (o *object.Object, barred error) {
	n := c.network()
	s := c.dir.AddressStanding(n, peer)
	if !state.IsHostName(host) {
		o = hostPlace(peer, "", s)
		o.Name = "a host that it does not name at " + o.Name
	} else {
		named := c.dir.HostStanding(n, host, peer.Port())
		if named.Accepts = named.Accepts.Meet(limit); named.Label != label.No {
			named.Label = named.Label.Meet(limit)
		}
		s = s.Join(named)
		o = hostPlace(peer, host, s)
	}
	return o, check.Network(n.Reach, s.Listed, n.Reach == check.ReachRemote && kernel.OnThisMachine(peer.Addr()))
}

// sendNetlink lets any process ask the kernel for its interfaces and addresses.
func (c *call) sendNetlink(e *object.Entry, fd, flags int, out outgoing) (int, error) {
	o := e.Out
	if s := e.Socket; !s.Connected && !s.Foreign && (len(out.to) == 0 || namesKernel(out.to)) && onlyLists(out.data) {
		o = c.floating(e.Description) // the reply quotes the request
	}
	return c.sendTo(e, o, fd, flags, out)
}

// namesKernel reports whether a is the netlink address of no process and no group.
func namesKernel(a kernel.Address) bool {
	return a.Family() == unix.AF_NETLINK && len(a) >= unix.SizeofSockaddrNetlink && binary.NativeEndian.Uint64(a[4:]) == 0
}

// onlyLists reports whether a message is one request, for a list of interfaces or addresses.
func onlyLists(message []byte) bool {
	if len(message) < unix.SizeofNlMsghdr {
		return false
	}
	size, kind, flags := binary.NativeEndian.Uint32(message), binary.NativeEndian.Uint16(message[4:]), binary.NativeEndian.Uint16(message[6:])
	return len(message)-int(size) < unix.SizeofNlMsghdr && flags&unix.NLM_F_DUMP != 0 && (kind == unix.RTM_GETLINK || kind == unix.RTM_GETADDR)
}
