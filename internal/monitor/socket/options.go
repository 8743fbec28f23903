package socket

// A socket's options and names have a label of their own. These checks precede calls that the kernel makes.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// SetOption checks setting an option that rule.Option lists.
func (c Call) SetOption(level, option int) (err error) {
	s, u := networkedOf(c.entry.Socket), unixOf(c.entry.Socket)
	general := level == unix.SOL_SOCKET
	switch reach := rule.Option(level, option); {
	case reach == rule.Published || reach == rule.Steering:
		if err = c.Address(object.TheNetwork(), "set an option that shows on"); err == nil && reach == rule.Steering {
			err = c.chooseRoute(option)
		}
	case u != nil && general && (option == unix.SO_PASSCRED || option == unix.SO_PASSPIDFD):
		u.passesCredentials = true
	case s != nil && general && (option == unix.SO_REUSEPORT || option == unix.SO_REUSEADDR && s.Datagram()):
		s.contested = true
	case general && (option == unix.SO_SNDTIMEO || option == unix.SO_SNDTIMEO_NEW):
		c.socket.common().timed = true
		c.world.Doubt(c.entry.Description)
	case level == unix.IPPROTO_UDP && option == unix.UDP_CORK:
		c.Cork()
	case general && (option == unix.SO_ATTACH_FILTER || option == unix.SO_PEEK_OFF):
		err = c.Address(c.entry.In, "filter") // it shows in what is read
	}
	if err != nil {
		return err
	}
	c.T.Flight.Sockets[1] = c.entry.Socket
	if s != nil {
		s.tuning = true
	}
	return c.configure()
}

// configure is W on the socket's options, and on wherever it is connected, since they show there.
func (c Call) configure() error {
	c.T.Flight.Writes = c.socket.common().options
	return c.socket.configure(c)
}

// chooseRoute precedes setting an option that steers a socket's data.
func (c Call) chooseRoute(option int) error {
	c, err := c.Borrow()
	if err != nil {
		return err
	}
	if kernel.TCPState(c.fd) == unix.BPF_TCP_SYN_SENT { // the kernel would try again by the new route
		return c.Forbid(rule.Reroute, c.entry.Out)
	}
	if c.entry.Socket.Kind == unix.SOCK_RAW && (option == unix.IP_HDRINCL || option == unix.IPV6_HDRINCL) {
		c.traffic.MayForge()
	}
	if s := networkedOf(c.entry.Socket); s != nil {
		s.steer(c)
	}
	return nil
}

// settleOptions precedes reading the socket's options from the kernel, so that they hold for the event in hand.
func (s *networked) settleOptions(c Call) {
	if s.tuning {
		c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Sockets[1] == &s.Socket })
		s.tuning = false
	}
}

// GetOption checks reading an option that rule.Option lists.
func (c Call) GetOption(level, option int) error {
	options := c.socket.common().options
	counting := rule.Option(level, option) == rule.Counting ||
		level == unix.IPPROTO_TCP && option == unix.TCP_MAXSEG && c.entry.In.Fix == label.Loose // the other end has a say in it
	switch {
	case counting && !c.world.Terms.DataOnly:
		if err := c.Retrieve(options); err != nil {
			return err
		}
		return c.MeasureThrough(c.entry)
	case level == unix.SOL_SOCKET && option == unix.SO_PEERNAME:
		return c.GetPeerName()
	}
	c.T.Flight.Reads = options
	return c.Retrieve(options)
}

// PeerProcess returns the process that SO_PEERCRED is to name, if the other end is a Unix socket
// of the session's. The kernel would name the monitor, which made the connection.
func (c Call) PeerProcess() (pid int, known bool) {
	if s := c.entry.Socket; s.Family == unix.AF_UNIX && s.Peer != nil {
		return unixOf(s.Peer).owner, true
	}
	return 0, false
}

// GetName is R on the socket's name.
func (c Call) GetName() error { return c.readName(addressesOf(c.entry.Socket)) }

// GetPeerName is R on the name of its peer.
func (c Call) GetPeerName() error {
	if s := c.entry.Socket; s.Family == unix.AF_UNIX && s.Peer != nil {
		return c.readName(addressesOf(s.Peer))
	}
	return c.GetName()
}

func (c Call) readName(name *object.Object) error {
	c.T.Flight.Reads, c.T.Flight.Sockets[0] = name, c.entry.Socket
	return c.Retrieve(name)
}

// addressesOf returns what has the label of the addresses that getsockname and getpeername give.
func addressesOf(s *object.Socket) *object.Object {
	if n := networkedOf(s); n != nil && n.addresses != nil {
		return n.addresses
	}
	return of(s).common().options
}
