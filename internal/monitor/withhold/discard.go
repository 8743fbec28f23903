package withhold

import (
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// A Reader is the agent's end of a withheld stream.
type Reader struct {
	FD     int          // a copy that the monitor has borrowed
	IsPipe bool         // otherwise it is a socket or a pty
	IsOpen func() bool  // reports whether the session still has it open
	Post   func(func()) // has the monitor's thread run a function, as IsOpen needs
}

// Discard begins to read and throw away the rest of the stream, so that the tool
// neither blocks nor dies of SIGPIPE, and runs to its end.
func (r Reader) Discard() error {
	fd, err := unix.FcntlInt(uintptr(r.FD), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		go r.discard(fd)
	}
	return err
}

// discard runs until the tool has closed the stream. Its copy of a socket or pty
// would hide from the tool that the agent has closed its own, so it passes that on.
func (r Reader) discard(fd int) {
	defer unix.Close(fd)
	const interval = 100 * time.Millisecond
	var closed atomic.Bool
	buffer, watching, asked := make([]byte, 64<<10), !r.IsPipe, time.Now()
	for {
		if ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(interval.Milliseconds())); ready > 0 {
			if n, err := unix.Read(fd, buffer); n <= 0 && err != unix.EAGAIN && err != unix.EINTR {
				return
			}
		}
		switch {
		case !watching:
		case closed.Load():
			watching = false
			if unix.Shutdown(fd, unix.SHUT_WR) == unix.ENOTSOCK {
				_, _ = unix.Write(fd, []byte{'D' & 0x1f}) // it fails if the tool has gone
			}
		case time.Since(asked) >= interval:
			asked = time.Now()
			r.Post(func() { closed.Store(!r.IsOpen()) })
		}
	}
}
