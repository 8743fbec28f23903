package park

// Calls that wait in the monitor for what the kernel would have them wait for.

import (
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/tracee"
)

// AwaitsOtherEnd reports whether an open of a FIFO with flags has yet to wait for the other end, given the
// result of opening it without blocking. A reader's end is open meanwhile; a writer's cannot be until there is a reader.
func AwaitsOtherEnd(flags, fd int, err error) (bool, error) {
	switch flags & (unix.O_ACCMODE | unix.O_NONBLOCK) {
	case unix.O_WRONLY:
		if err == unix.ENXIO {
			return true, nil
		}
	case unix.O_RDONLY:
		if err == nil {
			met, err := kernel.HasMetWriter(fd)
			return err == nil && !met, err
		}
	}
	return false, err
}

// MayBlock reports whether a call may wait for events on the socket fd, by O_NONBLOCK and
// the socket's time limit. That limit runs from the first time that it is asked.
func (w *Wait) MayBlock(fd int, events int16, now time.Duration) bool {
	if !kernel.Blocking(fd) || w.Deadline != 0 && now >= w.Deadline {
		return false
	}
	if w.Deadline == 0 {
		if limit := tracee.SocketTimeLimit(fd, events); limit > 0 {
			w.Deadline = now + limit
		}
	}
	return true
}

// Held are descriptors of the monitor's that last through all the attempts of a call.
type Held struct{ fds []int }

// Keep returns a copy of fd that lasts until Release.
func (h *Held) Keep(fd int) (int, error) {
	held, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		h.fds = append(h.fds, held)
	}
	return held, err
}

// Release closes them.
func (h *Held) Release() {
	kernel.CloseAll(h.fds)
	h.fds = nil
}
