// Package route knows what the kernel does with an internet socket: where its data really
// goes, how it is kept to loopback, and who has called it. It knows nothing of labels.
package route

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// loopbackDevice is the index of lo in every network namespace.
const loopbackDevice = 1

// A Way is where one connect or send leads. The address alone does not say: a socket or a
// message can name a device or a source, and a route can make any address this machine's.
type Way struct {
	routes     *kernel.Routes
	fd, family int
	peer       netip.AddrPort

	// All that the socket and the message ask for. Which of several the kernel
	// obeys differs by protocol and by release, so each is taken to count.
	devices, marks, services []uint32
	sources                  []netip.Addr
	ownSource                bool

	leads lead
}

type lead uint8

const (
	notAsked lead = iota
	elsewhere
	thisMachine // as it would from any socket
	diverted    // to this machine, though the address is another's
)

// WayOf returns the way from the socket fd to peer, which the program gave as address, for a
// message with that ancillary data. It is good while fd is open and keeps its options.
func WayOf(routes *kernel.Routes, fd, family int, peer netip.AddrPort, address kernel.Address, control []byte) *Way {
	w := &Way{routes: routes, fd: fd, family: family, peer: peer, devices: socketDevices(fd), ownSource: true}
	if peer.Addr().Is6() && len(address) >= unix.SizeofSockaddrInet6 && (peer.Addr().IsLinkLocalUnicast() || peer.Addr().IsMulticast()) {
		add(&w.devices, binary.NativeEndian.Uint32(address[24:])) // its scope
	}
	for m := range kernel.ControlMessages(control) {
		w.obey(m)
	}
	return w
}

// socketDevices returns the devices that a socket's options name.
func socketDevices(fd int) (devices []uint32) {
	add(&devices, option(fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX))
	add(&devices, bits.ReverseBytes32(option(fd, unix.IPPROTO_IP, unix.IP_UNICAST_IF)))
	add(&devices, bits.ReverseBytes32(option(fd, unix.IPPROTO_IPV6, unix.IPV6_UNICAST_IF)))
	return devices
}

// option returns the value of an option, which is 0 for a kind of socket that lacks it.
func option(fd, level, name int) uint32 {
	value, err := unix.GetsockoptInt(fd, level, name)
	if err != nil {
		return 0
	}
	return uint32(value)
}

// mostChoices bounds the questions that one message can cause. A way with more cannot be told.
const mostChoices = 8

// add appends value, unless it is zero or is there already.
func add[T comparable](set *[]T, value T) {
	var zero T
	if value != zero && len(*set) <= mostChoices && !slices.Contains(*set, value) {
		*set = append(*set, value)
	}
}

func (w *Way) obey(m kernel.ControlMessage) {
	number := binary.NativeEndian.Uint32
	switch {
	case m.Is(unix.IPPROTO_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo):
		add(&w.devices, number(m.Data))
		add(&w.sources, netip.AddrFrom4([4]byte(m.Data[4:])))
		w.ownSource = false
	case m.Is(unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, unix.SizeofInet6Pktinfo), m.Is(unix.IPPROTO_IPV6, unix.IPV6_2292PKTINFO, unix.SizeofInet6Pktinfo):
		add(&w.devices, number(m.Data[16:]))
		add(&w.sources, netip.AddrFrom16([16]byte(m.Data)).Unmap())
		w.ownSource = false
	case m.Is(unix.SOL_SOCKET, unix.SO_MARK, 4):
		add(&w.marks, number(m.Data))
	case m.Is(unix.IPPROTO_IP, unix.IP_TOS, 1), m.Is(unix.IPPROTO_IPV6, unix.IPV6_TCLASS, 1):
		add(&w.services, uint32(m.Data[0]))
	}
}

// Local reports whether the data could be delivered on this machine, or is for the link alone.
// If that cannot be told it says yes.
func (w *Way) Local() bool { return w.ask() != elsewhere }

// Diverted reports whether the data could be delivered on this machine although its address is another's.
func (w *Way) Diverted() bool { return w.ask() == diverted }

// OnLoopback reports whether the data is for a loopback address, and is not sent through another device.
func (w *Way) OnLoopback() bool {
	return w.peer.Addr().IsLoopback() && !slices.ContainsFunc(w.devices, func(d uint32) bool { return d != loopbackDevice })
}

// FromOwnAddress reports whether the receiver will see the address that the socket is bound to.
func (w *Way) FromOwnAddress() bool { return w.ownSource }

// Sources returns the addresses that the message asks to be sent from.
func (w *Way) Sources() []netip.Addr { return w.sources }

func (w *Way) ask() lead {
	if w.leads == notAsked {
		w.leads = w.find()
	}
	return w.leads
}

func (w *Way) find() lead {
	to := w.peer.Addr()
	if to.IsLoopback() || to.IsMulticast() || to.IsLinkLocalUnicast() || to.IsUnspecified() || to == netip.AddrFrom4([4]byte{255, 255, 255, 255}) {
		return thisMachine
	}
	own := kernel.Local(w.fd, w.family)
	var file unix.Stat_t
	if unix.Fstat(w.fd, &file) != nil {
		return diverted
	}
	plain := kernel.Flow{To: w.peer, FromPort: own.Port(), User: file.Uid, Protocol: uint8(option(w.fd, unix.SOL_SOCKET, unix.SO_PROTOCOL))}
	if w.endsHere(plain) {
		return thisMachine
	}

	sources, marks, services := slices.Clone(w.sources), slices.Clone(w.marks), slices.Clone(w.services)
	add(&sources, own.Addr())
	sources = slices.DeleteFunc(sources, func(a netip.Addr) bool { return a.IsUnspecified() || a.Is4() != to.Is4() })
	add(&marks, option(w.fd, unix.SOL_SOCKET, unix.SO_MARK))
	add(&services, option(w.fd, unix.IPPROTO_IP, unix.IP_TOS))
	add(&services, option(w.fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS))
	if len(w.devices)+len(w.sources)+len(marks)+len(services) > mostChoices {
		return diverted
	}
	flows := []kernel.Flow{plain}
	flows = vary(flows, w.devices, func(f *kernel.Flow, device uint32) { f.Device = device })
	flows = vary(flows, sources, func(f *kernel.Flow, source netip.Addr) { f.From = source })
	flows = vary(flows, marks, func(f *kernel.Flow, mark uint32) { f.Mark = mark })
	flows = vary(flows, services, func(f *kernel.Flow, service uint32) { f.Service = uint8(service) })
	if slices.ContainsFunc(flows[1:], w.endsHere) {
		return diverted
	}
	return elsewhere
}

// vary returns flows, and after them a copy of each for each of choices.
func vary[T uint32 | netip.Addr](flows []kernel.Flow, choices []T, choose func(*kernel.Flow, T)) []kernel.Flow {
	for _, f := range slices.Clone(flows) {
		for _, choice := range choices {
			choose(&f, choice)
			flows = append(flows, f)
		}
	}
	return flows
}

// endsHere asks the kernel's routing whether a flow is delivered on this machine.
func (w *Way) endsHere(f kernel.Flow) bool {
	route, err := w.routes.Find(f)
	switch {
	case err == kernel.ErrNoRoute: // the call itself will fail
		return false
	case err != nil || route.Type != unix.RTN_UNICAST || route.Device == loopbackDevice:
		return true
	case f.From.IsValid() || !route.From.IsValid():
		return false
	}
	f.From = route.From // a connect is routed again, once it has a source
	return w.endsHere(f)
}

// Redirects reports whether ancillary data has a say in a message's route.
func Redirects(control []byte) bool {
	w := Way{ownSource: true}
	for m := range kernel.ControlMessages(control) {
		w.obey(m)
	}
	return !w.ownSource || w.marks != nil || w.services != nil
}

// Steered reports whether a socket's options choose its route. A link-local peer needs its device.
func Steered(fd, family int) bool {
	peer, _ := kernel.Peer(fd, family)
	return len(socketDevices(fd)) > 0 && !peer.Addr().IsLinkLocalUnicast() ||
		option(fd, unix.IPPROTO_IP, unix.IP_OPTIONS) != 0 || option(fd, unix.IPPROTO_IPV6, unix.IPV6_RTHDR) != 0 ||
		option(fd, unix.SOL_SOCKET, unix.SO_MARK) != 0 || option(fd, unix.SOL_SOCKET, unix.SO_DONTROUTE) != 0
}

// SegmentSize returns the size of the datagrams that the kernel will cut a message into, or 0 if it will not.
func SegmentSize(fd int, control []byte) int {
	size := int(option(fd, unix.IPPROTO_UDP, unix.UDP_SEGMENT))
	for m := range kernel.ControlMessages(control) {
		if m.Is(unix.IPPROTO_UDP, unix.UDP_SEGMENT, 2) {
			size = int(binary.NativeEndian.Uint16(m.Data))
		}
	}
	return size
}

// Corked reports whether the kernel will keep a send with these flags as the start of a longer datagram.
func Corked(fd, flags int) bool {
	return flags&unix.MSG_MORE != 0 || option(fd, unix.IPPROTO_UDP, unix.UDP_CORK) != 0
}
