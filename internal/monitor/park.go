package monitor

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// wait is the state of a call that the monitor makes for its caller and that
// cannot finish yet. The monitor never blocks in it: it tries again when a
// descriptor is ready, and from time to time.
type wait struct {
	poll        unix.PollFd // the monitor's own descriptor, if Events is not 0
	since, next time.Duration
	deadline    time.Duration // of a socket with a time limit, or 0
	blocked     bool          // the caller would block too, so a signal may end it
	fifo        *place        // that an open has found
	progress    int           // bytes or messages sent so far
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
		unix.Close(w.fifo.file.FD)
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
		if limit := socketTimeLimit(fd, events); limit > 0 {
			w.deadline = c.m.now + limit
		}
	}
	if !kernel.Blocking(fd) || w.deadline != 0 && c.m.now >= w.deadline {
		return c.partly(errno)
	}
	if events == 0 {
		fd = -1
	}
	return c.block(fd, events)
}

// partly ends a call with what it has sent, or with err if that is nothing.
func (c *call) partly(err error) answer {
	if c.wait.progress > 0 && !again(err) {
		return result(c.wait.progress, nil)
	}
	return done(err)
}

func (m *monitor) park(c *call) {
	c.open, c.t.parked = false, true
	w := &c.wait
	if w.since == 0 {
		w.since = m.now
	}
	if w.poll.Events == 0 {
		w.poll.Fd = -1
	}
	w.next = m.now + min(max((m.now-w.since)/8, leastPause), mostPause)
	if !w.blocked && c.slow == nil {
		w.next = m.now + retryDelay
	}
	m.parked = append(m.parked, new(*c))
}

// hurryParked has every parked call tried again before the next new one.
func (m *monitor) hurryParked() {
	for _, c := range m.parked {
		c.wait.next = 0
	}
}

func (m *monitor) retryParked() {
	if len(m.parked) == 0 {
		return
	}
	var due []*call
	m.parked = slices.DeleteFunc(m.parked, func(c *call) bool {
		if c.wait.next > m.now && !c.t.dead {
			return false
		}
		due = append(due, c)
		return true
	})
	for _, c := range due {
		c.t.parked = false
		switch {
		case c.t.dead:
			c.wait.release()
		case c.wait.blocked && signalled(c.t):
			m.interruptParked(c)
		default:
			m.current = *c
			m.current.blocker = blocker{}
			m.attempt(&m.current)
		}
	}
	m.handleStops()
}

func signalled(t *thread) bool {
	s, err := kernel.ReadStatus(t.id())
	return err == nil && s.Pending&^s.Blocked&^s.Ignored != 0
}

// interruptParked ends the wait as a signal would have. The ptrace interrupt
// makes sure that the kernel acts on the restart code, even if another thread
// takes the signal.
func (m *monitor) interruptParked(c *call) {
	c.wait.release()
	if c.wait.progress > 0 {
		m.listener.Return(c.id, int64(c.wait.progress))
		return
	}
	c.t.last = blocker{number: c.number, args: c.args, always: true}
	_ = c.t.Interrupt() // fails only if it has been killed
	m.listener.Fail(c.id, kernel.RestartSys)
}
