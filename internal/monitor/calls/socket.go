package calls

// Making, naming and configuring sockets. An address lies in memory, so the
// monitor makes these calls itself, on the caller's socket.

import (
	"cmp"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// socketKind returns the type of socket that socket or socketpair asks for, if a session may have it.
func (c *call) socketKind() (int, error) {
	family, kind, protocol := c.int(0), c.int(1)&^socket.Flags, c.int(2)
	if family == unix.AF_UNIX && kind == unix.SOCK_RAW { // as the kernel takes it
		kind = unix.SOCK_DGRAM
	}
	return kind, cmp.Or(socket.Malformed(family, kind, protocol), rule.Supported(family, kind, protocol))
}

func sysSocket(c *call) answer {
	family, protocol := c.int(0), c.int(2)
	kind, err := c.socketKind()
	if err != nil {
		return done(err)
	}
	var fd int
	if err := c.asCaller(func() (err error) {
		fd, err = c.hold.Keep(unix.Socket(family, c.int(1)|unix.SOCK_CLOEXEC, protocol))
		return err
	}); err != nil {
		return done(err)
	}
	d, err := c.fds.NewSocket(c.P, fd, family, kind)
	if err == nil {
		if kind == unix.SOCK_RAW && d.Socket.Internet() {
			c.labelRaw(d, fd, protocol)
		}
		err = c.AuditUse(audit.Descriptors, d.Out)
	}
	if err != nil {
		return done(err)
	}
	return c.give(fd, d, c.int(1)&unix.SOCK_CLOEXEC != 0)
}

func sysSocketpair(c *call) answer {
	kind, err := c.socketKind()
	if err != nil {
		return done(err)
	}
	var fds [2]int
	if err := c.asCaller(func() (err error) {
		fds, err = unix.Socketpair(c.int(0), c.int(1)|unix.SOCK_CLOEXEC, c.int(2)) // it makes only Unix ones
		return err
	}); err != nil {
		return done(err)
	}
	c.hold.CloseLater(fds[:]...)
	var ends [2]*object.Description
	for i, fd := range fds {
		if ends[i], err = c.fds.NewSocket(c.P, fd, unix.AF_UNIX, kind); err != nil {
			return done(err)
		}
	}
	c.world.Pair(ends[0], ends[1])
	return c.givePair(c.args[3], fds, ends, c.int(1)&unix.SOCK_CLOEXEC != 0)
}

// socketArg finds the socket in the first argument, and borrows it.
func (c *call) socketArg() (*object.Entry, int, error) {
	e, err := c.socketEntry()
	if err != nil {
		return nil, -1, err
	}
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	return e, fd, err
}

func (c *call) socketEntry() (*object.Entry, error) {
	e, err := c.entry(c.int(0))
	if err == nil && e.Socket == nil {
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

// configure is W on a socket's options, and on wherever it is connected, since
// they show there.
func (c *call) configure(e *object.Entry) error {
	s := e.Socket
	c.T.Flight.Writes = s.Options
	if s.Family == unix.AF_UNIX {
		if s.Options == c.world.Public {
			return c.Tell(e.Out, "set options towards")
		}
		return c.Assign(s.Options)
	}
	// Whoever sends through such a socket takes on the label of its options first.
	covered := c.P.Label != label.Bottom && c.P.Label.Leq(s.Options.Label) && !s.Astray && (!s.Connected || s.Vetted && s.Datagram())
	if (s.Bound || s.Connected) && !covered {
		if err := c.Tell(e.Out, "set options towards"); err != nil || s.Options == c.world.Public {
			return err
		}
	}
	return c.Assign(s.Options)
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
	s, path := e.Socket, ""
	if s.Family == unix.AF_UNIX {
		if path, _, err = unixName(a); err != nil {
			return done(err)
		}
	}
	if path != "" {
		return done(c.bindPath(e, fd, a, path))
	}
	local, internet := a.Internet(s.Family)
	if internet {
		err = c.offer(e, fd, local, "bind")
	} else if s.Family == unix.AF_NETLINK && namesKernel(a) && !s.Foreign && !s.Connected { // which leaves the name to the kernel
		err = c.Assign(s.Options)
	} else {
		err = c.publish(e, object.TheNetwork(), "bind an address on")
	}
	if err != nil {
		return done(err)
	}
	if err := c.asCaller(func() error { return kernel.Bind(fd, a) }); err != nil {
		c.noteScope(e.Description, fd)
		return done(err)
	}
	s.Bound = true
	if s.Family != unix.AF_UNIX {
		c.fds.Address(e.Description, fd)
		c.bound(e.Description, local)
	} else if own, err := kernel.LocalAddress(fd); err == nil {
		if _, abstract, _ := unixName(own); abstract != "" { // one that has a path keeps it
			c.fds.NoteName(e.Description, object.SocketName{Abstract: abstract})
		}
	}
	return done(nil)
}

// publish checks giving a socket a name that the whole machine can see.
func (c *call) publish(e *object.Entry, where *object.Object, verb string) error {
	if err := c.Retrieve(e.Socket.Options); err != nil {
		return err
	}
	return c.Tell(where, verb)
}

// bindPath binds by the path as given, which getsockname must return. Nothing
// in any session can redirect it meanwhile, but /proc/self would be the monitor's,
// and the kernel knows nothing of levels. Then it binds by the last name alone.
func (c *call) bindPath(e *object.Entry, fd int, a kernel.Address, path string) error {
	if err := c.beforeRedirect(); err != nil {
		return err
	}
	at, err := c.seek().Walk(unix.AT_FDCWD, path, resolve.NameOnly)
	if err == nil {
		err = c.newName(&at, unix.S_IFSOCK)
	}
	if err == unix.EEXIST {
		return unix.EADDRINUSE
	}
	if err == nil && e.Socket.Connected { // the name will show on what it has already sent
		err = c.Tell(object.Rigid("socket", "a socket that is already in use", label.Bottom, ""), "name")
	}
	if err == nil {
		err = c.configure(e)
	}
	if err != nil {
		return err
	}
	from, err := c.family.WorkingDirectory(c.T)
	if at.ThroughProc || err == nil && !leadsInto(from, path, at.DirFD) {
		from, a = at.DirFD, kernel.UnixAddress(at.Last)
	}
	if err = cmp.Or(err, unix.Fchdir(from)); err != nil {
		return err
	}
	defer func() { _ = unix.Fchdir(c.hold.RootFD) }() // only so as to keep no directory busy
	if err := c.creating(func() error { return kernel.Bind(fd, a) }); err != nil {
		return err
	}
	var s unix.Stat_t
	e.Socket.Bound = true
	if unix.Fstatat(at.DirFD, at.Last, &s, unix.AT_SYMLINK_NOFOLLOW) == nil {
		e.Socket.Path = at.Dir.Child(at.Last)
		c.fds.NoteName(e.Description, object.SocketName{File: state.ID{Dev: s.Dev, Ino: s.Ino}})
	}
	return nil
}

func sysListen(c *call) answer {
	e, err := c.socketEntry()
	if err != nil || e.Socket.Family == unix.AF_UNIX {
		if err == nil {
			e.Socket.Owner = c.P.PID
		}
		return unless(err)
	}
	if !e.Socket.Internet() || e.Socket.Datagram() {
		return proceed // the kernel refuses it
	}
	return done(c.listen(e))
}

// leadsInto reports whether the kernel, starting at from, would make path's last name in dir.
func leadsInto(from int, path string, dir int) bool {
	var found, wanted unix.Stat_t
	parent := path[:strings.LastIndexByte(path, '/')+1] + "."
	return unix.Fstatat(from, parent, &found, 0) == nil && unix.Fstat(dir, &wanted) == nil &&
		found.Dev == wanted.Dev && found.Ino == wanted.Ino
}
