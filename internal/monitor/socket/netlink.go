package socket

import (
	"bytes"
	"encoding/binary"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A netlink socket leads to the public network, but any process may ask the kernel for its interfaces and addresses.
type netlink struct{ networked }

// private reports whether only the kernel can be at the other end.
func (s *netlink) private() bool { return !s.foreign && !s.connected }

func (s *netlink) bind(c Call, a kernel.Address) error {
	if !s.private() || !namesKernel(a) {
		return s.networked.bind(c, a)
	}
	if err := c.Assign(s.options); err != nil { // the kernel chooses the name, so that tells nobody anything
		return err
	}
	return s.bindChecked(c, a)
}

func (s *netlink) send(c Call, m Message) (int, error) {
	if s.private() && (len(m.To) == 0 || namesKernel(m.To)) && onlyLists(m.Data) {
		return c.sendTo(s.floating(c), m) // the reply quotes the request
	}
	return c.sendTo(s.d.Out, m)
}

// namesKernel reports whether a is the netlink address of no process and no group.
func namesKernel(a kernel.Address) bool {
	return a.Family() == unix.AF_NETLINK && len(a) >= unix.SizeofSockaddrNetlink && binary.NativeEndian.Uint64(a[4:]) == 0
}

// onlyLists reports whether a message is one request, for a list of interfaces or addresses.
func onlyLists(message []byte) bool {
	if len(message) < unix.SizeofNlMsghdr {
		return false
	}
	size, kind, flags := binary.NativeEndian.Uint32(message), binary.NativeEndian.Uint16(message[4:]), binary.NativeEndian.Uint16(message[6:])
	rest := message[min(int(size), len(message)):]
	alone := len(rest) < unix.SizeofNlMsghdr || len(bytes.TrimLeft(rest, "\x00")) == 0 // ip pads its request, and the kernel stops there
	return alone && flags&unix.NLM_F_DUMP != 0 && (kind == unix.RTM_GETLINK || kind == unix.RTM_GETADDR)
}
