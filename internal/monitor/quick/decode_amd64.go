package quick

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// decode returns the arguments of n, if it is an open.
func decode(n *kernel.Notification) (at int, path uint64, flags int, isOpen bool) {
	if n.Number == unix.SYS_OPEN {
		return unix.AT_FDCWD, n.Args[0], int(int32(n.Args[1])), true
	}
	return int(int32(n.Args[0])), n.Args[1], int(int32(n.Args[2])), n.Number == unix.SYS_OPENAT
}
