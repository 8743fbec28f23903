package calls

// --withhold: the agent reads one line, and then the end, from a stream that has risen above it.

import (
	"path"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// staysFrozen reports whether the program that the caller has just loaded is
// the agent, or wraps it: it is in the first process, or a shell script that
// does so has started it on the session's own standard output.
func (c *call) staysFrozen(program *object.Object) bool {
	p := c.P
	frozen := p == c.world.Root && (c.first.Frozen && !p.Began || c.terms.Withhold) || p.Wraps && c.world.InFront(p)
	agent := frozen && c.terms.Withhold
	wraps := agent && (p.Loading.Script || p.Launches) && isLauncher(program.Name)
	p.Standing = object.Standing{Agent: agent, Wraps: wraps, Launches: wraps && path.Base(program.Name) == "env"}
	return frozen
}

func isLauncher(program string) bool {
	return slices.Contains([]string{"sh", "dash", "bash", "zsh", "ksh", "mksh", "busybox", "labsh", "env"}, path.Base(program))
}

// withholding wraps the handler of a call that reads from its first argument.
func withholding(read handler) handler {
	return func(c *call) answer {
		if !c.terms.Withhold {
			return read(c)
		}
		e, err := c.entry(c.int(0))
		if err != nil || c.number == unix.SYS_PREADV2 && int64(c.args[3]) != -1 || !c.withholds(e) { // a stream has no offsets
			return read(c)
		}
		return c.tellWithheld(e)
	}
}

// withholds reports whether the caller is to be told that e is above it, rather than to rise.
func (c *call) withholds(e *object.Entry) bool {
	p, o := c.P, e.In
	if e.HearsOutside() && (o.Serial == 0 || !e.Socket.Datagram()) { // the session may send to a UDP socket too
		return false
	}
	stream := e.FileType == unix.S_IFIFO || o.Serial != 0 && (e.Socket != nil || o.Settings != nil)
	if !stream || !e.Readable || c.terms.Permissive || c.paths.Refresh(o) != nil {
		return false
	}
	d := e.View(c.world.Position(e.Description), true)
	return check.Withholds(&p.Process, &d, &o.File, p.Spoke || c.world.InFront(p))
}

func (c *call) tellWithheld(e *object.Entry) answer {
	w := &e.Withheld
	if w.Line == "" {
		line, err := c.Withhold(e.In)
		if err != nil {
			return done(err)
		}
		w.Line = line
	}
	n, peeks, err := c.deliver([]byte(w.Line[w.Told:]))
	if err != nil || peeks {
		return c.received(n, err)
	}
	// Until the end has been read, what lies in the stream keeps it ready for poll.
	if w.Told == len(w.Line) && !w.Drained {
		w.Drained, err = true, c.drain(e.Description)
	}
	w.Told += n
	return c.received(n, err)
}

// deliver answers a read of any kind with as much of data as fits.
func (c *call) deliver(data []byte) (n int, peeks bool, err error) {
	switch c.number {
	case unix.SYS_RECVFROM, unix.SYS_RECVMMSG:
		peeks = c.int(3)&unix.MSG_PEEK != 0
	case unix.SYS_RECVMSG:
		peeks = c.int(2)&unix.MSG_PEEK != 0
	}
	n, err = c.storeAnswer(object.Answer{Data: data}, 0)
	return n, peeks, err
}

// drain discards the rest of the caller's stream, so that the tool neither
// blocks nor dies of SIGPIPE, and runs to its end.
func (c *call) drain(d *object.Description) error {
	borrowed, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil || d.Socket != nil && d.Socket.Datagram() {
		return err
	}
	fd, err := unix.FcntlInt(uintptr(borrowed), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		go c.discard(fd, d)
	}
	return err
}

// discard has a goroutine of its own. Its copy of a socket or pty would hide
// that the agent has closed it, so it passes that on.
func (sv *Server) discard(fd int, d *object.Description) {
	defer unix.Close(fd)
	const interval = 100 * time.Millisecond
	var closed atomic.Bool
	buffer, watching, asked := make([]byte, 64<<10), d.FileType != unix.S_IFIFO, time.Now()
	for {
		if ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(interval.Milliseconds())); ready > 0 {
			if n, err := unix.Read(fd, buffer); n <= 0 && err != unix.EAGAIN && err != unix.EINTR {
				return
			}
		}
		switch {
		case !watching:
		case closed.Load():
			if watching = false; unix.Shutdown(fd, unix.SHUT_WR) == unix.ENOTSOCK {
				_, _ = unix.Write(fd, []byte{'D' & 0x1f}) // it fails if the tool has gone
			}
		case time.Since(asked) >= interval:
			asked = time.Now()
			sv.post(func() {
				held := false
				sv.world.HoldersOf(d, func(p *object.Process, fd int, _ *object.Entry) bool {
					held = sv.family.StillOpen(p, fd)
					return !held
				})
				closed.Store(!held)
			})
		}
	}
}

// mayRelabel applies the path rules, and --withhold, to setflab.
func (c *call) mayRelabel(o *object.Object) error {
	if c.KeepsStill(o) {
		if err := c.Assign(o); err != nil {
			return err
		}
	}
	return c.mayUseOpen(o.Disk.FD, check.MaySetattr, "relabel")
}
