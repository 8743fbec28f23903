package route

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// Loopback returns the usual loopback address of a's family.
func Loopback(a netip.Addr) netip.Addr {
	if a.Is4() {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.IPv6Loopback()
}

// OwnAddress returns where a socket can reach itself.
func OwnAddress(fd, family int) netip.AddrPort {
	own := kernel.Local(fd, family)
	if own.Addr().IsUnspecified() || own.Addr().IsMulticast() {
		return netip.AddrPortFrom(Loopback(own.Addr()), own.Port())
	}
	return own
}

// ThisHost returns what the kernel takes an unspecified address to mean: for
// IPv4 the socket's own, if it has one, and otherwise loopback.
func ThisHost(fd, family int, unspecified netip.Addr) netip.Addr {
	own := kernel.Local(fd, family).Addr()
	switch {
	case !own.Is4():
		return Loopback(unspecified)
	case unspecified.Is4() && !own.IsUnspecified() && !own.IsMulticast():
		return own
	}
	return Loopback(own)
}

// Hears reports whether a socket that is bound to local gets what is sent to addr.
func Hears(fd int, local, addr netip.Addr) bool {
	if !local.IsUnspecified() || local.Is4() == addr.Is4() {
		return local.IsUnspecified() || local == addr
	}
	only, err := unix.GetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY)
	return local.Is6() && err == nil && only == 0
}
