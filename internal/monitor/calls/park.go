package calls

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/tracee"
)

// wait is the state of a call that the monitor makes for its caller and that
// cannot finish yet. The monitor never blocks in it: it tries again when a
// descriptor is ready, and from time to time.
type wait struct {
	poll        unix.PollFd // the monitor's own descriptor, if Events is not 0
	since, next time.Duration
	deadline    time.Duration  // of a socket with a time limit, or 0
	blocked     bool           // the caller would block too, so a signal may end it
	fifo        *resolve.Place // that an open has found
	progress    int            // bytes or messages sent so far
}

// The bounds on how soon a parked call notices a signal.
const (
	leastPause = time.Millisecond
	mostPause  = 50 * time.Millisecond
)

func (w *wait) release() {
	if w.poll.Events != 0 {
		unix.Close(int(w.poll.Fd))
	}
	if w.fifo != nil {
		unix.Close(w.fifo.File.FD)
	}
	w.poll, w.fifo = unix.PollFd{Fd: -1}, nil
}

func (c *call) retryLater() answer {
	c.wait.blocked = false
	return answer{kind: waits}
}

// block parks the call until fd, if not -1, has events.
func (c *call) block(fd int, events int16) answer {
	if w := &c.wait; fd != -1 && w.poll.Events == 0 {
		held, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		if err != nil {
			return done(err)
		}
		w.poll = unix.PollFd{Fd: int32(held), Events: events}
	}
	c.wait.blocked = true
	return answer{kind: waits}
}

// blockOnSocket is block for a call that came to EAGAIN or the like, and honours
// O_NONBLOCK and the socket's time limit. With no events it only waits a while.
func (c *call) blockOnSocket(fd int, events int16, errno error) answer {
	w := &c.wait
	if w.since == 0 && kernel.Blocking(fd) {
		if limit := tracee.SocketTimeLimit(fd, events); limit > 0 {
			w.deadline = c.hold.Now() + limit
		}
	}
	if !kernel.Blocking(fd) || w.deadline != 0 && c.hold.Now() >= w.deadline {
		return c.partly(errno)
	}
	if events == 0 {
		fd = -1
	}
	return c.block(fd, events)
}

// partly ends a call with what it has sent, or with err if that is nothing.
func (c *call) partly(err error) answer {
	if c.wait.progress > 0 && !hold.Again(err) {
		return result(c.wait.progress, nil)
	}
	return done(err)
}

func (sv *Server) park(c *call) {
	c.T.Served, c.T.Parked = false, true
	w := &c.wait
	if w.since == 0 {
		w.since = sv.hold.Now()
	}
	if w.poll.Events == 0 {
		w.poll.Fd = -1
	}
	w.next = sv.hold.Now() + min(max((sv.hold.Now()-w.since)/8, leastPause), mostPause)
	if !w.blocked && c.slow == nil {
		w.next = sv.hold.Now() + hold.RetryDelay
	}
	sv.parked = append(sv.parked, new(*c))
}

// hurryParked has every parked call tried again before the next new one.
func (sv *Server) hurryParked() {
	for _, c := range sv.parked {
		c.wait.next = 0
	}
}

// RetryParked makes the attempts that are due.
func (sv *Server) RetryParked() {
	if len(sv.parked) == 0 {
		return
	}
	var due []*call
	sv.parked = slices.DeleteFunc(sv.parked, func(c *call) bool {
		if c.wait.next > sv.hold.Now() && !c.T.Dead {
			return false
		}
		due = append(due, c)
		return true
	})
	for _, c := range due {
		c.T.Parked = false
		switch {
		case c.T.Dead:
			c.wait.release()
		case c.wait.blocked && signalled(c.T):
			sv.interruptParked(c)
		default:
			sv.current = *c
			sv.current.blocker = tracee.Blocker{}
			sv.attempt(&sv.current)
		}
	}
}

func signalled(t *object.Thread) bool {
	s, err := kernel.ReadStatus(t.ID())
	return err == nil && s.Pending&^s.Blocked&^s.Ignored != 0
}

// interruptParked ends the wait as a signal would have. The ptrace interrupt
// makes sure that the kernel acts on the restart code, even if another thread
// takes the signal.
func (sv *Server) interruptParked(c *call) {
	c.wait.release()
	if c.wait.progress > 0 {
		sv.listener.Return(c.id, int64(c.wait.progress))
		return
	}
	c.T.Last = tracee.Blocker{Number: c.number, Args: c.args, Always: true}
	_ = c.T.Interrupt() // fails only if it has been killed
	sv.listener.Fail(c.id, kernel.RestartSys)
}

// Due returns when the next attempt is, or false if no call is parked.
func (sv *Server) Due() (next time.Duration, parked bool) {
	for i, c := range sv.parked {
		if i == 0 || c.wait.next < next {
			next = c.wait.next
		}
	}
	return next, len(sv.parked) > 0
}

// AppendPolls adds what the parked calls wait for.
func (sv *Server) AppendPolls(polls []unix.PollFd) []unix.PollFd {
	for _, c := range sv.parked {
		polls = append(polls, c.wait.poll)
	}
	return polls
}

// Polled takes those back, and makes the calls due whose descriptors are ready.
func (sv *Server) Polled(polls []unix.PollFd) {
	for i, c := range sv.parked {
		if polls[i].Revents != 0 {
			c.wait.next = 0
		}
	}
}
