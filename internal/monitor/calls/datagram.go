package calls

// Internet datagrams that the monitor sends. Each is judged by where it goes at that moment.

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/label"
)

func (c *call) sendDatagram(e *object.Entry, fd, flags int, out outgoing) (int, error) {
	s, d := e.Socket, e.Description
	if s.Portless() { // even a send that fails gives it one
		defer c.fds.NotePort(d, fd)
	}
	addressed := len(out.to) > 0 && (s.Family != unix.AF_INET6 || out.to.Family() != unix.AF_UNSPEC)
	asking := !addressed && s.Asking != nil && s.Asking.Resolver.IsValid()
	a := out.to
	if !addressed {
		peer, connected := kernel.Peer(fd, s.Family)
		if asking {
			peer = s.Asking.Resolver
		} else if !connected || !c.sendsFor(e) && !socket.Redirects(out.control) {
			return c.sendTo(e, e.Out, fd, flags, out)
		}
		a = kernel.InternetAddress(s.Family, peer)
	}
	to, err := c.approach(e, fd, a, out.control)
	if err != nil {
		return 0, err
	}
	if asking || to.resolver {
		for _, query := range network.Datagrams(out.data, socket.SegmentSize(fd, out.control)) {
			if err := c.askByDatagram(d, fd, to.peer, a, query); err != nil {
				return 0, err
			}
		}
		return len(out.data), nil
	}
	if addressed {
		out.to, s.Bound = to.address, true // the kernel gives it a port
	}
	// The monitor does not see the whole of a datagram that is sent in parts.
	hidesHost := to.named && (socket.Corked(fd, flags) ||
		slices.ContainsFunc(network.Datagrams(out.data, socket.SegmentSize(fd, out.control)), network.HidesHost))
	o, err := c.receiver(e, to, hidesHost)
	if err != nil {
		return 0, err
	}
	n, err := c.sendTo(e, o, fd, flags, out)
	if err == nil && to.way != nil {
		c.noteTraffic(s, fd, to)
	}
	return n, err
}

// receiver returns what a datagram is written to, and raises the session's sockets that it may reach.
func (c *call) receiver(e *object.Entry, to destination, hidesHost bool) (*object.Object, error) {
	s, o := e.Socket, to.medium
	if to.served != nil {
		o = c.floating(to.served)
	} else {
		if hidesHost {
			o, to.barred = c.addressedTo(to.peer, to.way.Local(), "", label.Bottom)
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
