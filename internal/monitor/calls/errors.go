package calls

// The monitor finds a call's objects first, and the kernel often checks other
// things first. Of two faults, a program is told of the one that the kernel would see.

import (
	"golang.org/x/sys/unix"
)

// malformed has, by a call's name, what the kernel looks at before any descriptor or path.
var malformed = map[string]func(c *call) error{
	"dup3":       func(c *call) error { return invalidIf(c.int(0) == c.int(1) || c.int(2)&^unix.O_CLOEXEC != 0) },
	"open":       func(c *call) error { return openFlags(c.int(1)) },
	"openat":     func(c *call) error { return openFlags(c.int(2)) },
	"access":     func(c *call) error { return invalidIf(c.int(1)&^7 != 0) },
	"faccessat":  func(c *call) error { return invalidIf(c.int(2)&^7 != 0) },
	"faccessat2": func(c *call) error { return invalidIf(c.int(2)&^7 != 0) },
	"truncate":   func(c *call) error { return invalidIf(int64(c.args[1]) < 0) },
	"ftruncate":  func(c *call) error { return invalidIf(int64(c.args[1]) < 0) },
	"pread64":    func(c *call) error { return invalidIf(int64(c.args[3]) < 0) },
	"pwrite64":   func(c *call) error { return invalidIf(int64(c.args[3]) < 0) },
	"unlinkat":   func(c *call) error { return invalidIf(c.int(2)&^unix.AT_REMOVEDIR != 0) },
	"splice":     func(c *call) error { return invalidIf(c.args[4] != 0 && c.int(5)&^spliceFlags != 0) },
	"tee":        func(c *call) error { return invalidIf(c.int(3)&^spliceFlags != 0) },
	"vmsplice":   func(c *call) error { return invalidIf(c.int(3)&^spliceFlags != 0) },
	"renameat2": func(c *call) error {
		return invalidIf(c.int(4)&unix.RENAME_EXCHANGE != 0 && c.int(4) != unix.RENAME_EXCHANGE)
	},
	"statx": func(c *call) error {
		const both = unix.AT_STATX_FORCE_SYNC | unix.AT_STATX_DONT_SYNC
		return invalidIf(c.int(2)&both == both || c.args[3]&unix.STATX__RESERVED != 0)
	},
	"socketpair": func(c *call) error {
		if uint(c.int(0)) >= unix.AF_MAX {
			return unix.EAFNOSUPPORT
		}
		return nil
	},
}

const spliceFlags = unix.SPLICE_F_MOVE | unix.SPLICE_F_NONBLOCK | unix.SPLICE_F_MORE | unix.SPLICE_F_GIFT

func invalidIf(bad bool) error {
	if bad {
		return unix.EINVAL
	}
	return nil
}

func openFlags(flags int) error {
	const temporary = unix.O_TMPFILE &^ unix.O_DIRECTORY
	return invalidIf(flags&(temporary|unix.O_PATH) == temporary && (flags&unix.O_ACCMODE == unix.O_RDONLY || flags&unix.O_DIRECTORY == 0))
}

// sooner returns the error that the kernel would have met before the handler's.
func (c *call) sooner(errno unix.Errno) unix.Errno {
	e := c.P.Files[c.int(0)]
	open := e != nil && (e.Readable || e.Writable)
	switch {
	case errno == unix.ENOTSOCK && e != nil && !open: // O_PATH
		return unix.EBADF
	case errno != unix.EBADF || !open:
		return errno
	}
	switch c.row.name {
	case "pread64", "pwrite64", "preadv", "pwritev":
		if e.FileType == unix.S_IFIFO {
			return unix.ESPIPE
		}
	case "getdents", "getdents64":
		return unix.ENOTDIR
	}
	return errno
}
