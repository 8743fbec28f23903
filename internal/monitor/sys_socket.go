package monitor

// Making, naming and configuring sockets. An address lies in memory, so the
// monitor makes these calls itself, on the caller's socket.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

const socketFlags = unix.SOCK_CLOEXEC | unix.SOCK_NONBLOCK

// supported admits the kinds of socket whose data goes only where their address says.
func supported(family, kind, protocol int) error {
	switch family {
	case unix.AF_UNIX:
		return nil
	case unix.AF_NETLINK:
		if protocol == unix.NETLINK_ROUTE {
			return nil
		}
	case unix.AF_INET, unix.AF_INET6:
		icmp := protocol == unix.IPPROTO_ICMP || protocol == unix.IPPROTO_ICMPV6
		if kind == unix.SOCK_STREAM && (protocol == 0 || protocol == unix.IPPROTO_TCP) ||
			kind == unix.SOCK_DGRAM && (protocol == 0 || protocol == unix.IPPROTO_UDP || icmp) || kind == unix.SOCK_RAW {
			return nil
		}
	default:
		return unix.EAFNOSUPPORT
	}
	return unix.EPROTONOSUPPORT
}

func sysSocket(c *call) answer {
	family, kind, protocol := c.int(0), c.int(1)&^socketFlags, c.int(2)
	if err := supported(family, kind, protocol); err != nil {
		return done(err)
	}
	var fd int
	if err := c.asCaller(func() (err error) {
		fd, err = c.m.keep(unix.Socket(family, c.int(1)|unix.SOCK_CLOEXEC, protocol))
		return err
	}); err != nil {
		return done(err)
	}
	d, err := c.m.newSocket(c.p, fd, family, kind)
	if err == nil {
		err = c.auditUse(audit.Descriptors, d.out)
	}
	if err != nil {
		return done(err)
	}
	return c.give(fd, d, c.int(1)&unix.SOCK_CLOEXEC != 0)
}

func sysSocketpair(c *call) answer {
	if c.int(0) != unix.AF_UNIX {
		return done(unix.EOPNOTSUPP)
	}
	var fds [2]int
	if err := c.asCaller(func() (err error) {
		fds, err = unix.Socketpair(unix.AF_UNIX, c.int(1)|unix.SOCK_CLOEXEC, c.int(2))
		return err
	}); err != nil {
		return done(err)
	}
	c.m.temporary = append(c.m.temporary, fds[:]...)
	var ends [2]*description
	for i, fd := range fds {
		var err error
		if ends[i], err = c.m.newSocket(c.p, fd, unix.AF_UNIX, c.int(1)&^socketFlags); err != nil {
			return done(err)
		}
	}
	c.m.pair(ends[0], ends[1])
	return c.givePair(c.args[3], fds, ends, c.int(1)&unix.SOCK_CLOEXEC != 0)
}

// pair makes b the other end of a. The two share a label.
func (m *monitor) pair(a, b *description) {
	a.socket.peer, b.socket.peer = b.socket, a.socket
	a.socket.connected, b.socket.connected = true, true
	m.reach(a, a.in, a.in)
	m.reach(b, a.in, a.in)
}

// socketArg finds the socket in the first argument, and borrows it.
func (c *call) socketArg() (*entry, int, error) {
	e, err := c.socketEntry()
	if err != nil {
		return nil, -1, err
	}
	fd, err := c.m.borrow(c.t, c.int(0))
	return e, fd, err
}

func (c *call) socketEntry() (*entry, error) {
	e, err := c.entry(c.int(0))
	if err == nil && e.socket == nil {
		return nil, unix.ENOTSOCK
	}
	return e, err
}

func (c *call) loadAddress(addr uint64, size int) (kernel.Address, error) {
	const largest = 128 // struct sockaddr_storage
	if size < 0 || size > largest {
		return nil, unix.EINVAL
	}
	a := make(kernel.Address, size)
	return a, c.load(addr, a)
}

// tell is W on something whose label is fixed, such as the network: an address is data too.
func (c *call) tell(o *object, verb string) error {
	pl := plan{call: c}
	if err := pl.assign(o, verb); err != nil {
		return err
	}
	return pl.commit()
}

// configure is W on a socket's options, and on wherever it is connected, since
// they show there.
func (c *call) configure(e *entry) error {
	s := e.socket
	c.t.flight.writes = s.options
	if s.family == unix.AF_UNIX {
		if s.options == c.m.public {
			return c.tell(e.out, "set options towards")
		}
		return c.assign(s.options)
	}
	if s.bound || s.connected {
		if err := c.tell(e.out, "set options towards"); err != nil || s.options == c.m.public {
			return err
		}
	}
	return c.assign(s.options)
}

func sysBind(c *call) answer {
	e, fd, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	a, err := c.loadAddress(c.args[1], c.int(2))
	if err != nil {
		return done(err)
	}
	s, path := e.socket, ""
	if s.family == unix.AF_UNIX {
		if path, _, err = unixName(a); err != nil {
			return done(err)
		}
	}
	if path != "" {
		return done(c.bindPath(e, fd, a, path))
	}
	if err := c.publish(e, "bind an address on"); err != nil {
		return done(err)
	}
	if err := c.asCaller(func() error { return kernel.Bind(fd, a) }); err != nil {
		return done(err)
	}
	if s.bound = true; s.family != unix.AF_UNIX {
		c.m.address(e.description, fd)
	} else if own, err := kernel.LocalAddress(fd); err == nil {
		_, s.name.abstract, _ = unixName(own) // the kernel's own is well formed
	}
	return done(nil)
}

// publish checks giving a socket a name that the whole machine can see.
func (c *call) publish(e *entry, verb string) error {
	if err := c.retrieve(e.socket.options); err != nil {
		return err
	}
	return c.tell(theNetwork(), verb)
}

// bindPath binds by the path as given, which getsockname must return. Nothing
// in any session can redirect it meanwhile, but /proc/self would be the monitor's.
func (c *call) bindPath(e *entry, fd int, a kernel.Address, path string) error {
	if err := c.beforeRedirect(); err != nil {
		return err
	}
	at, err := c.walk(unix.AT_FDCWD, path, nameOnly)
	if err == nil {
		err = c.newName(&at, unix.S_IFSOCK)
	}
	if err == unix.EEXIST {
		return unix.EADDRINUSE
	}
	if err == nil && e.socket.connected { // the name will show on what it has already sent
		err = c.tell(rigid("socket", "a socket that is already in use", label.Bottom, ""), "name")
	}
	if err == nil {
		err = c.configure(e)
	}
	if err != nil {
		return err
	}
	from, err := c.m.workingDirectory(c.t)
	if at.throughProc {
		from, a = at.dirFD, kernel.UnixAddress(at.last)
	}
	if err = cmp.Or(err, unix.Fchdir(from)); err != nil {
		return err
	}
	defer func() { _ = unix.Fchdir(c.m.rootFD) }() // only so as to keep no directory busy
	if err := c.creating(func() error { return kernel.Bind(fd, a) }); err != nil {
		return err
	}
	var s unix.Stat_t
	if e.socket.bound = true; unix.Fstatat(at.dirFD, at.last, &s, unix.AT_SYMLINK_NOFOLLOW) == nil {
		e.socket.name.file.Dev, e.socket.name.file.Ino, e.socket.path = s.Dev, s.Ino, at.dir.child(at.last)
	}
	return nil
}

func sysListen(c *call) answer {
	e, err := c.socketEntry()
	if err != nil || e.socket.family == unix.AF_UNIX {
		if err == nil {
			e.socket.owner = c.p.pid
		}
		return unless(err)
	}
	e.socket.bound = true
	return unless(c.publish(e, "listen on"))
}
