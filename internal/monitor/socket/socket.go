// Package socket owns the session's sockets. An address lies in the caller's memory, where another
// thread could change it, so the monitor connects, binds and accepts on a copy of the caller's descriptor.
//
// A handler makes a [Call] and uses one of its methods. What differs between kinds of socket is behind
// the interface socket, and Call.destination says where an address leads. Begin with [Call.Connect].
package socket

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/crossing"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// A socket is one of these kinds. Each embeds the one that it stands under.
//
//	base
//	    unixSocket
//	        unixStream, unixDatagram
//	    networked (by itself, a socket of any other family, which can only come from outside)
//	        tcp, netlink, udp
//	                          raw
type socket interface {
	object.SocketState
	common() *base

	// connect connects to a destination that the caller may reach, and labels the socket by it.
	connect(c Call, to destination) error
	bind(c Call, a kernel.Address) error
	// listen reports false if it leaves the call to the kernel.
	listen(c Call, backlog int) (made bool, err error)
	// beforeAccept precedes taking a connection from the queue, and accepted describes the one that was taken.
	// With named, the caller is to be told its peer's address.
	beforeAccept(c Call, named bool) error
	accepted(c Call, conn int, peer kernel.Address, named bool) (*object.Description, error)
	// configure is W on the socket's options, and on wherever they show.
	configure(c Call) error

	// vets reports whether the monitor must make even a send that has no address.
	vets(c Call) bool
	// beforeWrite precedes a write that the monitor does not vet.
	beforeWrite(c Call) error
	// send checks a message and sends what it can, without waiting.
	send(c Call, m Message) (int, error)
}

// base is what every kind of socket has.
type base struct {
	object.Socket
	d       *object.Description
	options *object.Object // has the label of its options and of its own name

	ends crossing.Ends // of its connection, if that leads out of the session

	bound     bool
	connected bool // now or earlier; or it has sent to a Unix socket
	foreign   bool // it was not made in the session, so others may hold it
	timed     bool // its writes may have a time limit, which a wake-up would end unless the monitor has seen them begin
}

func (s *base) common() *base                  { return s }
func (s *base) HasConnected() bool             { return s.connected }
func (s *base) HasListened() bool              { return false }
func (s *base) HasUnixName() bool              { return false }
func (s *base) Attended() bool                 { return false }
func (s *base) AttendsWrites() bool            { return s.timed }
func (s *base) listen(Call, int) (bool, error) { return false, nil }
func (s *base) vets(Call) bool                 { return false }
func (s *base) beforeWrite(Call) error         { return nil }

// of returns the state of s.
func of(s *object.Socket) socket { return s.SocketState.(socket) }

// describe makes d a socket of the type that its family and kind call for.
func describe(d *object.Description, family, kind int, options *object.Object) *base {
	var s socket
	switch asked := (object.Socket{Family: family, Kind: kind}); {
	case family == unix.AF_UNIX && asked.Datagram():
		s = new(unixDatagram)
	case family == unix.AF_UNIX:
		s = new(unixStream)
	case family == unix.AF_NETLINK:
		s = new(netlink)
	case !asked.Internet():
		s = new(networked)
	case kind == unix.SOCK_RAW:
		s = new(raw)
	case kind == unix.SOCK_DGRAM:
		s = new(udp)
	default:
		s = new(tcp)
	}
	b := s.common()
	b.Socket, b.d, b.options = object.Socket{Family: family, Kind: kind, SocketState: s}, d, options
	d.Socket = &b.Socket
	return b
}

// supported returns the type of socket that socket(2) or socketpair(2) asks for, if a session may have it.
func supported(family, kindAndFlags, protocol int) (kind int, err error) {
	kind = kindAndFlags &^ route.Flags
	if family == unix.AF_UNIX && kind == unix.SOCK_RAW { // as the kernel takes it
		kind = unix.SOCK_DGRAM
	}
	return kind, cmp.Or(route.Malformed(family, kind, protocol), rule.Supported(family, kind, protocol))
}

// Open is socket(2). The descriptor lasts for the event in hand.
func (ow *Owner) Open(a *flow.Act, family, kindAndFlags, protocol int) (fd int, d *object.Description, err error) {
	kind, err := supported(family, kindAndFlags, protocol)
	if err != nil {
		return -1, nil, err
	}
	if err := ow.tracer.As(a.T.Creds, func() (err error) {
		fd, err = ow.hold.Keep(unix.Socket(family, kindAndFlags|unix.SOCK_CLOEXEC, protocol))
		return err
	}); err != nil {
		return -1, nil, err
	}
	if d, err = ow.created(a.P, fd, family, kind); err != nil {
		return -1, nil, err
	}
	if s, is := of(d.Socket).(*raw); is {
		s.labelCopies(ow, fd, protocol)
	}
	return fd, d, a.AuditUse(audit.Descriptors, d.Out)
}

// OpenPair is socketpair(2), which makes only Unix sockets.
func (ow *Owner) OpenPair(a *flow.Act, family, kindAndFlags, protocol int) (fds [2]int, ends [2]*object.Description, err error) {
	kind, err := supported(family, kindAndFlags, protocol)
	if err != nil {
		return fds, ends, err
	}
	if err := ow.tracer.As(a.T.Creds, func() (err error) {
		fds, err = unix.Socketpair(family, kindAndFlags|unix.SOCK_CLOEXEC, protocol)
		return err
	}); err != nil {
		return fds, ends, err
	}
	ow.hold.CloseLater(fds[:]...)
	for i, fd := range fds {
		if ends[i], err = ow.created(a.P, fd, unix.AF_UNIX, kind); err != nil {
			return fds, ends, err
		}
	}
	ow.pair(ends[0], ends[1])
	return fds, ends, nil
}

// created describes a socket that the monitor has made for p.
func (ow *Owner) created(p *object.Process, fd, family, kind int) (*object.Description, error) {
	d, err := ow.fds.Created(fd, unix.O_RDWR, ow.world.Loose(object.KindSocket, "a socket"))
	if err != nil {
		return nil, err
	}
	describe(d, family, kind, ow.world.Loose(object.KindSocket, "the options of a socket"))
	s := networkedOf(d.Socket)
	if s == nil {
		unixOf(d.Socket).owner = p.PID
		return d, nil
	}
	if s.Internet() { // raw and ICMP sockets have no ports
		protocol, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PROTOCOL)
		s.astray = err != nil || kind == unix.SOCK_RAW || protocol == unix.IPPROTO_ICMP || protocol == unix.IPPROTO_ICMPV6
	}
	s.labelByPeer(ow, fd)
	return d, nil
}

// adopt describes a socket that was inherited, or sent from outside.
func (ow *Owner) adopt(d *object.Description, fd int) error {
	family, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return err
	}
	kind, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE)
	if err != nil {
		return err
	}
	b := describe(d, family, kind, ow.world.Public)
	b.bound, b.foreign = true, true
	if s := networkedOf(d.Socket); s != nil {
		s.astray = s.Datagram() || route.Steered(fd, family) // a datagram may have been begun
		b.ends = crossing.Inherited(d, fd)
		s.labelByPeer(ow, fd)
		return nil
	}
	o := object.Rigid(object.KindSocket, "a socket", label.No, "it did not come from this session")
	ow.world.Reach(d, o, o)
	return nil
}
