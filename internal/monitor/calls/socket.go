package calls

// Making, naming and connecting sockets. Package socket does the work.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/route"
	"ixlab/internal/monitor/socket"
	"ixlab/internal/state"
)

func sysSocket(c *call) answer {
	fd, d, err := c.sockets.Open(&c.Act, c.int(0), c.int(1), c.int(2))
	if err != nil {
		return done(err)
	}
	return c.give(fd, d, c.int(1)&unix.SOCK_CLOEXEC != 0)
}

func sysSocketpair(c *call) answer {
	fds, ends, err := c.sockets.OpenPair(&c.Act, c.int(0), c.int(1), c.int(2))
	if err != nil {
		return done(err)
	}
	return c.givePair(c.args[3], fds, ends, c.int(1)&unix.SOCK_CLOEXEC != 0)
}

func sysConnect(c *call) answer {
	s, err := c.borrowSocket()
	a, badAddress := c.loadAddress(c.args[1], c.int(2))
	if err == nil || err == unix.ENOTSOCK { // the kernel looks at the address between the descriptor and its kind
		err = cmp.Or(badAddress, err)
	}
	if err != nil {
		return done(err)
	}
	return c.doneOrBlocked(s, s.Connect(a))
}

func sysBind(c *call) answer {
	s, err := c.borrowSocket()
	if err != nil {
		return done(err)
	}
	a, err := c.loadAddress(c.args[1], c.int(2))
	if err != nil {
		return done(err)
	}
	return done(s.Bind(a))
}

func sysListen(c *call) answer {
	s, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	if made, err := s.Listen(c.int(1)); made {
		return done(err)
	}
	return proceed
}

// sysAccept is accept4 too.
func sysAccept(c *call) answer {
	s, err := c.borrowSocket()
	flags, named := 0, c.args[1] != 0
	if c.number == unix.SYS_ACCEPT4 {
		flags = c.int(3)
	}
	if flags&^route.Flags != 0 && (err == nil || err == unix.ENOTSOCK) {
		err = unix.EINVAL
	}
	if err != nil {
		return done(err)
	}
	conn, d, peer, err := s.Accept(flags, named)
	if err == nil && named {
		err = c.storeAddress(c.args[1], c.args[2], peer)
	}
	if err != nil {
		return c.doneOrBlocked(s, err)
	}
	return c.give(conn, d, flags&unix.SOCK_CLOEXEC != 0)
}

// doneOrBlocked ends a call on s with err. If err is a socket.Blocked and s is blocking, it parks the call instead.
func (c *call) doneOrBlocked(s socket.Call, err error) answer {
	if b, blocked := err.(socket.Blocked); blocked {
		return c.blockOnSocket(s.FD(), b.Events, b.Errno)
	}
	return done(err)
}

// onSocket begins a call on the socket e, which is the caller's descriptor fd.
func (c *call) onSocket(e *object.Entry, fd int) socket.Call {
	return c.sockets.On(&c.Act, socketCaller{c}, e, fd)
}

// socketArg finds the socket in the first argument.
func (c *call) socketArg() (socket.Call, error) {
	e, err := c.entry(c.int(0))
	if err != nil || e.Socket == nil {
		return socket.Call{}, cmp.Or(err, error(unix.ENOTSOCK))
	}
	return c.onSocket(e, c.int(0)), nil
}

// borrowSocket is socketArg for a call that the monitor makes itself.
func (c *call) borrowSocket() (socket.Call, error) {
	s, err := c.socketArg()
	if err != nil {
		return s, err
	}
	return s.Borrow()
}

func (c *call) loadAddress(addr uint64, size int) (kernel.Address, error) {
	const largest = 128 // struct sockaddr_storage
	if size < 0 || size > largest {
		return nil, unix.EINVAL
	}
	a := make(kernel.Address, size)
	return a, c.load(addr, a)
}

// storeAddress stores as much of a as the caller has room for, and its true size.
func (c *call) storeAddress(addr, sizeAddr uint64, a kernel.Address) error {
	room, size := int32(0), int32(len(a))
	if err := c.load(sizeAddr, kernel.Bytes(&room)); err != nil {
		return err
	}
	if room < 0 {
		return unix.EINVAL
	}
	return cmp.Or(c.store(addr, a[:min(room, size)]), c.store(sizeAddr, kernel.Bytes(&size)))
}

// socketCaller is a call as a socket.Caller.
type socketCaller struct{ *call }

func (c socketCaller) Resumed() bool                  { return c.wait.progress > 0 }
func (c socketCaller) WorkingDirectory() (int, error) { return c.family.WorkingDirectory(c.T) }
func (c socketCaller) Creating(f func() error) error  { return c.creating(f) }

func (c socketCaller) Find(path string) (*state.File, error) {
	t, err := c.targetAt(unix.AT_FDCWD, path, resolve.Follow)
	return t.File, err
}

func (c socketCaller) NewName(path string) (at resolve.Place, err error) {
	if err := c.beforeRedirect(); err != nil {
		return at, err
	}
	if at, err = c.walker().Walk(unix.AT_FDCWD, path, resolve.NameOnly); err == nil {
		err = c.newName(&at, unix.S_IFSOCK)
	}
	return at, err
}
