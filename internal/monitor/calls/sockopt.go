package calls

// A socket's options and names.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/socket"
)

func sysSetsockopt(c *call) answer {
	s, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	if rule.Option(c.int(1), c.int(2)) == rule.Unlisted {
		return done(c.unknownOption(s, c.int(4), true))
	}
	return unless(s.SetOption(c.int(1), c.int(2)))
}

func sysGetsockopt(c *call) answer {
	s, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	level, option := c.int(1), c.int(2)
	if rule.Option(level, option) == rule.Unlisted {
		var size int32
		err := c.load(c.args[4], kernel.Bytes(&size))
		return done(cmp.Or(err, c.unknownOption(s, int(size), false)))
	}
	if pid, known := s.PeerProcess(); known && level == unix.SOL_SOCKET && option == unix.SO_PEERCRED {
		return done(c.storePeerCredentials(s, pid))
	}
	return unless(s.GetOption(level, option))
}

// unknownOption refuses an option as a kernel that lacked it would.
func (c *call) unknownOption(s socket.Call, size int, set bool) error {
	s, err := s.Borrow()
	if err != nil {
		return err
	}
	return kernel.UnknownOption(s.FD(), c.int(1), size, set)
}

// storePeerCredentials answers SO_PEERCRED as the kernel does, but for the process.
func (c *call) storePeerCredentials(s socket.Call, pid int) error {
	s, err := s.Borrow()
	if err != nil {
		return err
	}
	creds, err := unix.GetsockoptUcred(s.FD(), unix.SOL_SOCKET, unix.SO_PEERCRED)
	var size int32
	if err = cmp.Or(err, c.load(c.args[4], kernel.Bytes(&size))); err != nil {
		return err
	}
	if size < 0 {
		return unix.EINVAL
	}
	creds.Pid, size = int32(pid), min(size, unix.SizeofUcred)
	return cmp.Or(c.store(c.args[3], kernel.Bytes(creds)[:size]), c.store(c.args[4], kernel.Bytes(&size)))
}

func sysGetsockname(c *call) answer {
	s, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	return unless(s.GetName())
}

func sysGetpeername(c *call) answer {
	s, err := c.socketArg()
	if err != nil {
		return done(err)
	}
	return unless(s.GetPeerName())
}
