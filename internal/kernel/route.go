package kernel

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// A Flow is all that the kernel's routing looks at in a packet.
type Flow struct {
	To                 netip.AddrPort
	From               netip.Addr // if the sender has chosen it
	FromPort           uint16
	Protocol, Service  uint8
	Device, Mark, User uint32
}

// A Route is what the kernel would do with a flow.
type Route struct {
	Type   uint8 // one of unix.RTN_*
	Device uint32
	From   netip.Addr // the source that it would choose
}

// ErrNoRoute says that the kernel would refuse to send a flow.
var ErrNoRoute = errors.New("there is no route")

// Routes asks the kernel's routing, as `ip route get` does. The zero value is ready for use.
type Routes struct {
	open bool
	fd   int
}

// Find returns the route of f. The kernel has replied by the time that the request is sent, so it never waits.
func (r *Routes) Find(f Flow) (Route, error) {
	if !r.open {
		fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
		if err != nil {
			return Route{}, err
		}
		r.open, r.fd = true, fd
	}
	if _, err := unix.Write(r.fd, f.request()); err != nil {
		return Route{}, err
	}
	reply := make([]byte, 1024)
	n, from, err := unix.Recvfrom(r.fd, reply, 0)
	if sender, ok := from.(*unix.SockaddrNetlink); err != nil || !ok || sender.Pid != 0 {
		r.open = false // a late reply must not be taken for the next one
		unix.Close(r.fd)
		return Route{}, unix.EPROTO
	}
	return parseRoute(reply[:n])
}

func (f Flow) request() []byte {
	to := f.To.Addr()
	route := unix.RtMsg{Family: unix.AF_INET6, Dst_len: uint8(to.BitLen()), Src_len: uint8(f.From.BitLen()), Tos: f.Service}
	icmp := uint8(unix.IPPROTO_ICMPV6)
	if to.Is4() {
		route.Family, icmp = unix.AF_INET, unix.IPPROTO_ICMP
	}
	b := append(Bytes(&unix.NlMsghdr{Type: unix.RTM_GETROUTE, Flags: unix.NLM_F_REQUEST}), Bytes(&route)...)
	attribute := func(kind uint16, value []byte) {
		b = append(b, Bytes(&unix.RtAttr{Len: uint16(unix.SizeofRtAttr + len(value)), Type: kind})...)
		b = append(append(b, value...), make([]byte, -len(value)&3)...)
	}
	attribute(unix.RTA_DST, to.AsSlice())
	attribute(unix.RTA_OIF, Bytes(&f.Device))
	attribute(unix.RTA_MARK, Bytes(&f.Mark))
	attribute(unix.RTA_UID, Bytes(&f.User))
	attribute(unix.RTA_SPORT, binary.BigEndian.AppendUint16(nil, f.FromPort))
	attribute(unix.RTA_DPORT, binary.BigEndian.AppendUint16(nil, f.To.Port()))
	if f.From.IsValid() {
		attribute(unix.RTA_SRC, f.From.AsSlice())
	}
	if f.Protocol == unix.IPPROTO_TCP || f.Protocol == unix.IPPROTO_UDP || f.Protocol == icmp { // it takes no others
		attribute(unix.RTA_IP_PROTO, []byte{f.Protocol})
	}
	binary.NativeEndian.PutUint32(b, uint32(len(b)))
	return b
}

func parseRoute(reply []byte) (route Route, err error) {
	messages, err := syscall.ParseNetlinkMessage(reply)
	if err != nil || len(messages) != 1 || len(messages[0].Data) < unix.SizeofRtMsg {
		return route, unix.EPROTO
	}
	m := &messages[0]
	if m.Header.Type == unix.NLMSG_ERROR {
		switch errno := unix.Errno(-int32(binary.NativeEndian.Uint32(m.Data))); errno {
		case unix.ENETUNREACH, unix.EHOSTUNREACH, unix.ENODEV, unix.EACCES, unix.EINVAL: // the last two for prohibit and blackhole
			return route, ErrNoRoute
		default:
			return route, errno
		}
	}
	const typeOffset = 7 // in a struct rtmsg
	route.Type = m.Data[typeOffset]
	attributes, err := syscall.ParseNetlinkRouteAttr(m)
	for _, a := range attributes {
		switch a.Attr.Type {
		case unix.RTA_OIF:
			route.Device = binary.NativeEndian.Uint32(a.Value)
		case unix.RTA_PREFSRC:
			route.From, _ = netip.AddrFromSlice(a.Value)
		}
	}
	return route, err
}
