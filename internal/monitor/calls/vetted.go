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
		(s.Vetted || s.Portless() || c.wait.progress > 0 || s.Datagram() && !s.Astray && !c.P.Label.Leq(e.Out.Label))
}

// beforeWrite precedes a write to a socket that is left to the kernel, or copied from a file.
func (c *call) beforeWrite(e *object.Entry, fd int) error {
	switch s := e.Socket; {
	case s.Vetted: // sendfile and splice, which programs can do without
		return unix.EINVAL
	case s.Portless(): // the kernel would give it a port, unseen, before it failed so
		return unix.EDESTADDRREQ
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

func (c *call) sendStream(e *object.Entry, fd, flags int, out outgoing) (int, error) {
	s := e.Socket
	out.to = nil
	if !s.Vetted { // the rest of a send that was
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
		o, barred = c.addressedTo(g.Peer, g.Local, host, limitOf(e.Out))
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
	g.Sent += n
	if err != nil {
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
// "", when it is sent to an address whose names accept up to limit. A local one is on this machine.
func (c *call) addressedTo(peer netip.AddrPort, local bool, host string, limit label.Label) (o *object.Object, barred error) {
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
	return o, check.Network(n.Reach, s.Listed, local)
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
