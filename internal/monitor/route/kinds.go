package route

import "golang.org/x/sys/unix"

// Flags are those that socket(2) takes with its type.
const Flags = unix.SOCK_CLOEXEC | unix.SOCK_NONBLOCK

// Malformed returns the error that socket(2) gives for these arguments on a kernel that has only the
// protocols of a session. The real kernel is not asked, since it would load a module for any other.
func Malformed(family, kind, protocol int) error {
	const typeMask, protocols = 0xf, 263 // SOCK_TYPE_MASK, IPPROTO_MAX
	internet := family == unix.AF_INET || family == unix.AF_INET6
	switch kind &^= Flags; {
	case kind&^typeMask != 0:
		return unix.EINVAL
	case family < 0 || family >= unix.AF_MAX:
		return unix.EAFNOSUPPORT
	case kind > unix.SOCK_PACKET, internet && (protocol < 0 || protocol >= protocols):
		return unix.EINVAL
	case kind != unix.SOCK_DGRAM && kind != unix.SOCK_RAW && (family == unix.AF_NETLINK || internet && kind != unix.SOCK_STREAM):
		return unix.ESOCKTNOSUPPORT
	}
	return nil
}
