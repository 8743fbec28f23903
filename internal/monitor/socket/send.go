package socket

// Where a message can carry an address or descriptors, the monitor copies it once, checks the copy, and sends that.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
)

// A Message is the monitor's copy of what a caller sends.
type Message struct {
	To            kernel.Address // empty if it has none
	Data, Control []byte
	Flags         int
}

// BeforeSend precedes a send with these flags, and reports whether the monitor must make it.
// A plain one can have no address or ancillary data.
func (c Call) BeforeSend(flags int, plain bool) (byMonitor bool, err error) {
	s := c.entry.Socket
	if flags&unix.MSG_FASTOPEN != 0 && s.Internet() && !s.Datagram() { // it connects, too
		return false, unix.EOPNOTSUPP
	}
	if flags&unix.MSG_DONTROUTE != 0 {
		c.stray()
	}
	if flags&unix.MSG_MORE != 0 {
		c.Cork()
	}
	return c.Vets() || !plain && (s.Family == unix.AF_UNIX || s.Internet() && s.Datagram()), nil
}

// Vets reports whether the monitor must make even a plain send or a write,
// because its verdict depends on what is sent, or on who is there at that moment.
func (c Call) Vets() bool { return c.socket.vets(c) }

// BeforeWrite precedes a write that is left to the kernel, or copied from a file.
func (c Call) BeforeWrite() error { return c.socket.beforeWrite(c) }

// Cork precedes a send that may be held back. The rest of such a datagram goes wherever its start was sent.
func (c Call) Cork() {
	if c.entry.Socket.Datagram() {
		c.stray()
	}
}

// Send checks a message and sends what it can, without waiting.
func (c Call) Send(m Message) (int, error) { return c.socket.send(c, m) }

// sendTo checks a message as a write to o, and sends it.
func (c Call) sendTo(o *object.Object, m Message) (int, error) {
	if err := c.CheckWrite(c.entry, o, flow.AtOffset); err != nil {
		return 0, err
	}
	if err := c.VetControl(m.Control, o); err != nil {
		return 0, err
	}
	if err := c.Witness.Write(c.P, c.entry.Description, o); err != nil {
		return 0, err
	}
	return c.SendChecked(c.fd, m)
}

// SendChecked sends what has been checked through fd, a copy of the caller's descriptor. On a Unix socket
// the kernel would vouch for the monitor's real user, so the monitor claims the caller's instead; a claim
// of the caller's own, which vetClaim has passed, comes later and wins.
func (c Call) SendChecked(fd int, m Message) (n int, err error) {
	rights := c.T.Creds
	if c.entry.Socket.Family == unix.AF_UNIX && rights != c.tracer.Own() {
		claim := unix.Ucred{Pid: int32(unix.Getpid()), Uid: rights.User.Real, Gid: rights.Group.Real}
		m.Control = append(unix.UnixCredentials(&claim), m.Control...)
		rights = new(*rights)
		rights.Effective |= 1<<unix.CAP_SETUID | 1<<unix.CAP_SETGID
	}
	err = c.tracer.As(rights, func() (err error) {
		n, err = kernel.Send(fd, m.To, m.Data, m.Control, m.Flags)
		return err
	})
	return n, err
}

// NamesSender reports whether the socket's peer is told which process sent each message.
func (c Call) NamesSender() bool {
	s := c.entry.Socket
	return s.Family == unix.AF_UNIX && s.Peer != nil && unixOf(s.Peer).passesCredentials
}
