package socket

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/rule"
)

// Connect is connect(2). It finds where the address leads, checks that the caller may go there,
// and has the socket's own kind connect and take on the labels of that place.
func (c Call) Connect(a kernel.Address) (err error) {
	s, to := c.socket.common(), destination{address: a}
	if _, connected := kernel.Peer(c.fd, s.Family); s.foreign && connected && !s.connected {
		return c.Forbid(rule.Reconnect, s.d.Out)
	}
	if a.Family() == unix.AF_UNSPEC { // which disconnects
		return c.socket.connect(c, to)
	}
	if stream, is := c.socket.(*tcp); is && s.connected { // as when a parked connect is run again
		// An address that is too short to connect to asks how the last attempt has fared.
		if err := kernel.Connect(c.fd, a[:min(len(a), 2)]); err != unix.EINVAL {
			return stream.endConnect(c, err)
		}
	}
	if to, err = c.destination(a, nil); err != nil {
		return err
	}
	if to.medium != nil {
		if err := c.mayConnect(to); err != nil {
			return err
		}
	}
	return c.socket.connect(c, to)
}

// mayConnect checks a connect to a place outside the session: first by --network, and
// then by W, since the place learns of the attempt even if no data follows.
func (c Call) mayConnect(to destination) error {
	o := *to.medium
	o.Hushed = o.Hushed || c.isProbe(to)
	if err := c.Verdict(to.barred, "connect to", &o); err != nil {
		return err
	}
	if err := c.Address(&o, "connect to"); err != nil {
		return err
	}
	return c.AuditUse(audit.Descriptors, &o)
}

// isProbe reports whether a connect is one that programs try and then do without:
// a resolver library's, to sort a name's addresses, one to the other family's loopback,
// or one to a port that the caller has reserved for a child that does not listen yet, as Jupyter does for a kernel.
func (c Call) isProbe(to destination) bool {
	const discard, domain = 9, 53
	addr, port, datagram := to.peer.Addr(), to.peer.Port(), c.entry.Socket.Datagram()
	switch {
	case !to.peer.IsValid():
		return false
	case datagram && (port == 0 || (port == discard || port == domain) && c.names.Knows(addr)):
		return true
	case addr.IsLoopback() && !datagram && c.reserved[port] == c.P.Serial:
		return true
	case !addr.IsLoopback() || !datagram && len(to.nearby) > 0:
		return false
	}
	for _, fd := range c.atPort(port, false) {
		if kernel.TCPState(fd) == unix.BPF_TCP_LISTEN {
			return true
		}
	}
	return false
}
