package calls

// Of two faults in a call, a program is told of the one that the kernel would see.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/badcall"
)

// checkedFirst returns what must pass before the handler of a call runs, or nil.
func checkedFirst(name string) func(*call) error {
	shape, ok := badcall.Of(name)
	if !ok || !shape.First() {
		return nil
	}
	return func(c *call) error { return shape.Check(c.number, c.args, rehearsed{c}) }
}

// sooner returns how the kernel would have ended a call before it met the handler's error.
func (c *call) sooner(errno unix.Errno) unix.Errno {
	if errno == unix.ENOTSOCK {
		if e := c.P.Files[c.int(0)]; e != nil && !e.Readable && !e.Writable { // O_PATH
			return unix.EBADF
		}
	}
	if shape, ok := badcall.Of(c.row.name); ok {
		if earlier, ended := shape.Rehearse(c.number, c.args, rehearsed{c}); ended {
			return earlier
		}
	}
	return errno
}

// rehearsed is a call's thread as a badcall.Caller.
type rehearsed struct{ c *call }

func (r rehearsed) Read(addr uint64, b []byte) error { return r.c.load(addr, b) }

func (r rehearsed) String(addr uint64) (string, error) { return r.c.loadString(addr) }

func (r rehearsed) Borrow(fd int) int {
	own, err := r.c.tracer.Borrow(r.c.T.Task, fd)
	if e := r.c.P.Files[fd]; err != nil || e != nil && e.Feigned {
		return -1
	}
	return own
}
