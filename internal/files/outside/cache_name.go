package outside

import (
	"strings"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/files/walk"
	"ixlab/internal/state"
)

// At returns the label of a regular file without opening it: in one system
// call, or two if it has no attribute. It returns nil if only state can tell.
func (c *Cache) At(e walk.Entry) *state.Entry {
	if !e.Regular {
		return nil
	}
	dir, name := e.At()
	if dir != c.dir {
		c.dir, c.internal = dir, strings.HasPrefix(e.Canonical(), c.inside)
	}
	if c.internal {
		return nil
	}
	if stored, ok := c.decode(c.getxattr(dir, name)); !ok || stored != nil && c.d.HasFloors() && !c.d.PlaceOf(e.Canonical(), false).Floor.Leq(stored.Label) {
		return nil
	} else if stored != nil {
		return stored
	}
	var st unix.Statx_t
	if unix.Statx(dir, name, unix.AT_SYMLINK_NOFOLLOW, state.StatxMask, &st) != nil {
		return nil
	}
	path := e.Canonical()
	like, ok := c.likenessOf(&st, path, nil)
	if !ok {
		return nil
	}
	if info := c.described[like]; info != nil {
		return &info.Entry
	}
	// Learn for the next file, from whatever has this name by now.
	if fd, err := e.Open(); err == nil {
		defer e.Close(fd)
		if f, err := state.NewFile(fd, path); err == nil {
			if like, ok := c.likenessOf(&f.Stat, path, nil); ok {
				c.learn(like, f)
			}
		}
	}
	return nil
}

// noGetxattrat is set once the kernel, or a sandbox, has refused that call.
var noGetxattrat atomic.Bool

// getxattr reads the label attribute of name into c.value, following no
// symbolic link. Before Linux 6.13 it has to reach dir through /proc.
func (c *Cache) getxattr(dir int, name string) (int, error) {
	if noGetxattrat.Load() {
		return unix.Lgetxattr(walk.ProcPath(dir)+"/"+name, state.Attribute, c.value[:])
	}
	c.path = append(append(c.path[:0], name...), "\x00"+state.Attribute+"\x00"...)
	args := struct { // struct xattr_args
		value       *byte
		size, flags uint32
	}{&c.value[0], uint32(len(c.value)), 0}
	n, _, errno := unix.Syscall6(unix.SYS_GETXATTRAT, uintptr(dir), uintptr(unsafe.Pointer(&c.path[0])), unix.AT_SYMLINK_NOFOLLOW,
		uintptr(unsafe.Pointer(&c.path[len(name)+1])), uintptr(unsafe.Pointer(&args)), unsafe.Sizeof(args))
	switch errno {
	case 0:
		return int(n), nil
	case unix.ENOSYS, unix.EPERM:
		noGetxattrat.Store(true)
	}
	return 0, errno
}
