package kernel

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Address is a struct sockaddr, byte for byte as a program gave it.
type Address []byte

// Family returns the address family, or -1 if a is too short to have one.
func (a Address) Family() int {
	if len(a) < 2 {
		return -1
	}
	return int(binary.NativeEndian.Uint16(a))
}

// Internet reads a as an address of the given family.
func (a Address) Internet(family int) (netip.AddrPort, bool) {
	switch {
	case family == unix.AF_INET && len(a) >= 16:
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:8])), binary.BigEndian.Uint16(a[2:])), true
	case family == unix.AF_INET6 && len(a) >= 24:
		return netip.AddrPortFrom(netip.AddrFrom16([16]byte(a[8:24])).Unmap(), binary.BigEndian.Uint16(a[2:])), true
	}
	return netip.AddrPort{}, false
}

// WithHost returns a copy of a, which Internet has accepted, that names host.
func (a Address) WithHost(family int, host netip.Addr) Address {
	b, long := slices.Clone(a), host.As16()
	if family == unix.AF_INET {
		copy(b[4:8], long[12:])
	} else {
		copy(b[8:24], long[:])
	}
	return b
}

// UnixAddress returns the address of the socket at path.
func UnixAddress(path string) Address {
	return append(binary.NativeEndian.AppendUint16(nil, unix.AF_UNIX), path...)
}

func pointer(b []byte) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(b)) }

func result(n, _ uintptr, errno unix.Errno) (int, error) {
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// Bind is bind(2).
func Bind(fd int, a Address) error {
	_, err := result(unix.Syscall(unix.SYS_BIND, uintptr(fd), uintptr(pointer(a)), uintptr(len(a))))
	return err
}

// WithoutBlocking runs f while fd is non-blocking.
func WithoutBlocking(fd int, f func() error) error {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return err
	}
	if flags&unix.O_NONBLOCK != 0 {
		return f()
	}
	if _, err := unix.FcntlInt(uintptr(fd), unix.F_SETFL, flags|unix.O_NONBLOCK); err != nil {
		return err
	}
	defer func() { _, _ = unix.FcntlInt(uintptr(fd), unix.F_SETFL, flags) }() // as sure as the call above
	return f()
}

// Connect is connect(2), but never blocks.
func Connect(fd int, a Address) error {
	return WithoutBlocking(fd, func() error {
		_, err := result(unix.Syscall(unix.SYS_CONNECT, uintptr(fd), uintptr(pointer(a)), uintptr(len(a))))
		return err
	})
}

// Accept is accept4(2), but never blocks.
func Accept(fd, flags int) (conn int, peer Address, err error) {
	peer = make(Address, unix.SizeofSockaddrAny)
	size := uint32(len(peer))
	err = WithoutBlocking(fd, func() error {
		conn, err = result(unix.Syscall6(unix.SYS_ACCEPT4, uintptr(fd), uintptr(pointer(peer)),
			uintptr(unsafe.Pointer(&size)), uintptr(flags), 0, 0))
		return err
	})
	return conn, peer[:min(int(size), len(peer))], err
}

// LocalAddress is getsockname(2).
func LocalAddress(fd int) (Address, error) {
	a := make(Address, unix.SizeofSockaddrAny)
	size := uint32(len(a))
	_, err := result(unix.Syscall(unix.SYS_GETSOCKNAME, uintptr(fd), uintptr(pointer(a)), uintptr(unsafe.Pointer(&size))))
	return a[:min(int(size), len(a))], err
}

// Peer returns where an internet socket is connected, or still connecting.
func Peer(fd, family int) (netip.AddrPort, bool) {
	size := uint32(unix.SizeofSockaddrInet4)
	if family == unix.AF_INET6 {
		size = unix.SizeofSockaddrInet6
	}
	a := make(Address, size)
	if _, err := result(unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_SOCKET, unix.SO_PEERNAME,
		uintptr(pointer(a)), uintptr(unsafe.Pointer(&size)), 0)); err != nil {
		return netip.AddrPort{}, false
	}
	return a.Internet(family)
}

// Send is sendmsg(2), but never blocks or raises SIGPIPE.
func Send(fd int, to Address, data, control []byte, flags int) (int, error) {
	vector := unix.Iovec{Base: unsafe.SliceData(data), Len: uint64(len(data))}
	message := unix.Msghdr{
		Name: unsafe.SliceData(to), Namelen: uint32(len(to)), Iov: &vector, Iovlen: 1,
		Control: unsafe.SliceData(control), Controllen: uint64(len(control)),
	}
	return result(unix.Syscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&message)),
		uintptr(flags|unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)))
}

// Ready reports whether a call on fd that waits for events would return at once.
func Ready(fd int, events int16) bool {
	fds := []unix.PollFd{{Fd: int32(fd), Events: events}}
	for {
		if n, err := unix.Poll(fds, 0); err != unix.EINTR {
			return n != 0
		}
	}
}

// Blocking reports whether calls on fd wait.
func Blocking(fd int) bool {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	return err == nil && flags&unix.O_NONBLOCK == 0
}

// Served reports whether any socket is bound to a socket file. Connecting a
// datagram socket tells that, and the server sees nothing of it.
func Served(a Address) bool {
	probe, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return true
	}
	defer unix.Close(probe)
	return Connect(probe, a) != unix.ECONNREFUSED
}

// InternetAddress returns a as a socket of the given family is to be told it.
func InternetAddress(family int, a netip.AddrPort) Address {
	b := make(Address, unix.SizeofSockaddrInet6)
	if family == unix.AF_INET {
		b = b[:unix.SizeofSockaddrInet4]
	}
	binary.NativeEndian.PutUint16(b, uint16(family))
	binary.BigEndian.PutUint16(b[2:], a.Port())
	return b.WithHost(family, a.Addr())
}

// Local returns an internet socket's own address. Its port is 0 if it has none yet.
func Local(fd, family int) netip.AddrPort {
	a, _ := LocalAddress(fd) // the result is then not valid
	local, _ := a.Internet(family)
	return local
}

// Disconnect ends a connection, or the attempt at one.
func Disconnect(fd int) error { return Connect(fd, make(Address, unix.SizeofSockaddrInet4)) }

// TCPState returns one of unix.BPF_TCP_*, or 0 if fd is no TCP socket.
func TCPState(fd int) int {
	state, _ := unix.GetsockoptByte(fd, unix.IPPROTO_TCP, unix.TCP_INFO) // its first field
	return int(state)
}

// Sender returns who sent the next datagram, and leaves it queued. It never blocks.
func Sender(fd int) (Address, error) {
	a := make(Address, unix.SizeofSockaddrAny)
	size := uint32(len(a))
	_, err := result(unix.Syscall6(unix.SYS_RECVFROM, uintptr(fd), 0, 0, unix.MSG_PEEK|unix.MSG_DONTWAIT,
		uintptr(pointer(a)), uintptr(unsafe.Pointer(&size))))
	return a[:min(int(size), len(a))], err
}

// UnknownOption returns the error of getsockopt or setsockopt, for a value of that size, if the kernel lacked the option.
func UnknownOption(fd, level, size int, set bool) error {
	const noSuchOption = 1 << 30
	var value [8]byte
	length := int32(min(size, len(value)))
	if set {
		_, err := result(unix.Syscall6(unix.SYS_SETSOCKOPT, uintptr(fd), uintptr(level), noSuchOption, uintptr(pointer(value[:])), uintptr(length), 0))
		return cmp.Or(err, error(unix.ENOPROTOOPT))
	}
	_, err := result(unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), uintptr(level), noSuchOption, uintptr(pointer(value[:])), uintptr(unsafe.Pointer(&length)), 0))
	return cmp.Or(err, error(unix.ENOPROTOOPT))
}
