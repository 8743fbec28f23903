package calls

// A socket's options and names.

import (
	"cmp"

	"ixlab/internal/kernel"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

func sysSetsockopt(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	level, option := c.int(1), c.int(2)
	switch reach := rule.Option(level, option); {
	case reach == rule.Unlisted:
		return done(c.unknownOption(c.int(4), true))
	case reach == rule.Published || reach == rule.Steering:
		if err = c.Tell(object.TheNetwork(), "set an option that shows on"); err == nil && reach == rule.Steering {
			err = c.chooseRoute(e)
		}
	case level == unix.SOL_SOCKET && (option == unix.SO_PASSCRED || option == unix.SO_PASSPIDFD):
		e.Socket.PassesCredentials = true
	case level == unix.SOL_SOCKET && (option == unix.SO_REUSEPORT || option == unix.SO_REUSEADDR && e.Socket.Datagram()):
		e.Socket.Contested = true
	case level == unix.IPPROTO_UDP && option == unix.UDP_CORK:
		c.cork(e.Description)
	case level == unix.SOL_SOCKET && option == unix.SO_ATTACH_FILTER, level == unix.SOL_SOCKET && option == unix.SO_PEEK_OFF:
		err = c.Tell(e.In, "filter") // it shows in what is read
	}
	if err != nil {
		return done(err)
	}
	c.T.Flight.Sockets[1], e.Socket.Tuning = e.Socket, true
	return unless(c.configure(e))
}

// chooseRoute precedes setting an option that steers a socket's data.
func (c *call) chooseRoute(e *object.Entry) error {
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return err
	}
	if kernel.TCPState(fd) == unix.BPF_TCP_SYN_SENT { // the kernel would try again by the new route
		return c.Forbid(rule.Reroute, e.Out)
	}
	if e.Socket.Kind == unix.SOCK_RAW && (c.int(2) == unix.IP_HDRINCL || c.int(2) == unix.IPV6_HDRINCL) {
		c.internet.traffic.MayForge()
	}
	c.steer(e.Description, fd)
	return nil
}

// unknownOption refuses an option as a kernel that lacked it would.
func (c *call) unknownOption(size int, set bool) error {
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return err
	}
	return kernel.UnknownOption(fd, c.int(1), size, set)
}

// sysGetsockname is R on a socket's name.
func sysGetsockname(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	c.T.Flight.Reads, c.T.Flight.Sockets[0] = e.Socket.Names(), e.Socket
	return unless(c.Retrieve(e.Socket.Names()))
}

func sysGetpeername(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	name := e.Socket.Names()
	if peer := e.Socket.Peer; peer != nil && peer.Family == unix.AF_UNIX {
		name = peer.Options
	}
	c.T.Flight.Reads, c.T.Flight.Sockets[0] = name, e.Socket
	return unless(c.Retrieve(name))
}

func sysGetsockopt(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	reach := rule.Option(c.int(1), c.int(2))
	if c.int(1) == unix.IPPROTO_TCP && c.int(2) == unix.TCP_MAXSEG && e.In.Fix == label.Loose { // the other end has a say in it
		reach = rule.Counting
	}
	switch {
	case reach == rule.Unlisted:
		var size int32
		return done(cmp.Or(c.load(c.args[4], kernel.Bytes(&size)), c.unknownOption(int(size), false)))
	case reach == rule.Counting && !c.terms.DataOnly:
		if err = c.Retrieve(e.Socket.Options); err == nil {
			_, err = c.measure(c.int(0))
		}
		return unless(err)
	}
	if c.int(1) == unix.SOL_SOCKET && c.int(2) == unix.SO_PEERNAME {
		return sysGetpeername(c)
	}
	if c.int(1) != unix.SOL_SOCKET || c.int(2) != unix.SO_PEERCRED || e.Socket.Peer == nil || e.Socket.Internet() {
		c.T.Flight.Reads = e.Socket.Options
		return unless(c.Retrieve(e.Socket.Options))
	}
	// The kernel would name the monitor, which made the connection.
	_, fd, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	creds, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	var size int32
	if err = cmp.Or(err, c.load(c.args[4], kernel.Bytes(&size))); err != nil {
		return done(err)
	}
	if size < 0 {
		return done(unix.EINVAL)
	}
	creds.Pid, size = int32(e.Socket.Peer.Owner), min(size, unix.SizeofUcred)
	return done(cmp.Or(c.store(c.args[3], kernel.Bytes(creds)[:size]), c.store(c.args[4], kernel.Bytes(&size))))
}
