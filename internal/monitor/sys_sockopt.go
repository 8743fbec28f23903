package monitor

// A socket's options and names.

import (
	"cmp"

	"golang.org/x/sys/unix"
)

func sysSetsockopt(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	option := socketOption{c.int(1), c.int(2)}
	switch reach := socketOptions[option]; {
	case reach == unlisted:
		return done(unix.ENOPROTOOPT)
	case reach == published || reach == steering:
		if err = c.tell(theNetwork(), "set an option that shows on"); err == nil && reach == steering {
			c.stray(e.description)
		}
	case option == socketOption{unix.IPPROTO_UDP, unix.UDP_CORK}:
		c.cork(e.description)
	case option == socketOption{unix.SOL_SOCKET, unix.SO_ATTACH_FILTER}, option == socketOption{unix.SOL_SOCKET, unix.SO_PEEK_OFF}:
		err = c.tell(e.in, "filter") // it shows in what is read
	}
	if err != nil {
		return done(err)
	}
	c.t.flight.sockets[1] = e.socket
	return unless(c.configure(e))
}

// sysGetsockname is R on a socket's options and name.
func sysGetsockname(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	c.t.flight.reads = e.socket.options
	return unless(c.retrieve(e.socket.options))
}

func sysGetpeername(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	name := e.socket.options
	if peer := e.socket.peer; peer != nil {
		name = peer.options
	}
	c.t.flight.reads, c.t.flight.sockets[0] = name, e.socket
	return unless(c.retrieve(name))
}

func sysGetsockopt(c *call) answer {
	e, err := c.socketEntry()
	if err != nil {
		return done(err)
	}
	switch reach := socketOptions[socketOption{c.int(1), c.int(2)}]; {
	case reach == unlisted:
		return done(unix.ENOPROTOOPT)
	case reach == counting && !c.m.DataOnly:
		if err = c.retrieve(e.socket.options); err == nil {
			_, err = c.measure(c.int(0))
		}
		return unless(err)
	}
	if c.int(1) == unix.SOL_SOCKET && c.int(2) == unix.SO_PEERNAME {
		return sysGetpeername(c)
	}
	if c.int(1) != unix.SOL_SOCKET || c.int(2) != unix.SO_PEERCRED || e.socket.peer == nil {
		return sysGetsockname(c)
	}
	// The kernel would name the monitor, which made the connection.
	_, fd, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	creds, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	var size uint32
	if err = cmp.Or(err, c.load(c.args[4], bytesOf(&size))); err != nil {
		return done(err)
	}
	creds.Pid, size = int32(e.socket.peer.owner), min(size, unix.SizeofUcred)
	return done(cmp.Or(c.store(c.args[3], bytesOf(creds)[:size]), c.store(c.args[4], bytesOf(&size))))
}
