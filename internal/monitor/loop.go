package monitor

import (
	"os"
	"os/signal"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// loop holds the work that the monitor has yet to do.
type loop struct {
	launch  *launch
	failure error // ends the session
	current call  // reused, so that a call costs no allocation
	stops   []stop
	parked  []*call
	polls   []unix.PollFd
	endBy   time.Duration // once the first process has ended, when the rest must
	deaf    bool          // no thread carries the filter any more

	wake   int // an eventfd: a child has changed state, or something was posted
	woken  bool
	mu     sync.Mutex
	posted []func()
}

const (
	forever    time.Duration = -1
	retryDelay               = 200 * time.Microsecond
)

// The fixed slots of loop.polls. Parked calls follow.
const (
	pollListener = iota
	pollWake
	pollPeers
	pollParked
)

func (m *monitor) serve() error {
	for !m.over() {
		m.poll(m.patience())
		m.now = time.Since(m.began)
		switch events := m.polls[pollListener].Revents; {
		case events&unix.POLLIN != 0:
			m.receive()
		case events != 0:
			m.deaf = true
		}
		if m.polls[pollPeers].Revents != 0 {
			m.session.Serve(m.answerPeer)
		}
		if m.woken {
			m.woken = false
			m.collect()
			m.runPosted()
		}
		m.handleStops()
		m.retryParked()
		m.flushMessages()
	}
	return m.failure
}

func (m *monitor) receive() {
	var n kernel.Notification
	ok, err := m.listener.Receive(&n)
	if !ok {
		m.fail(err)
		return
	}
	t := m.threads[int(n.TID)]
	if t == nil {
		if t = m.adopt(&n); t == nil {
			return
		}
	}
	t.land()
	t.vforked = nil
	if !t.process.began && n.Number != unix.SYS_EXECVE { // Go's fork code, reporting that exec failed
		m.listener.Continue(n.ID)
		return
	}
	c := &m.current
	*c = call{m: m, t: t, p: t.process, id: n.ID, number: int(n.Number), args: n.Args}
	c.row = m.row(c.number)
	c.name = c.row.name
	m.attempt(c)
}

func (m *monitor) fail(err error) {
	if m.failure == nil {
		m.failure = err
	}
}

// patience is how long the loop may sleep.
func (m *monitor) patience() time.Duration {
	if m.woken {
		return 0
	}
	if len(m.stops) > 0 || len(m.messages) > 0 { // they wait for the state directory's lock
		return retryDelay
	}
	next := m.endBy
	for _, c := range m.parked {
		if next == 0 || c.wait.next < next {
			next = c.wait.next
		}
	}
	if next == 0 {
		return forever
	}
	return max(0, next-time.Since(m.began))
}

func (m *monitor) poll(timeout time.Duration) {
	m.polls = append(m.polls[:0],
		unix.PollFd{Fd: int32(m.listener), Events: unix.POLLIN},
		unix.PollFd{Fd: int32(m.wake), Events: unix.POLLIN},
		unix.PollFd{Fd: int32(m.session.FD()), Events: unix.POLLIN})
	if m.deaf {
		m.polls[pollListener].Fd = -1
	}
	for _, c := range m.parked {
		m.polls = append(m.polls, c.wait.poll)
	}
	m.sleep(m.polls, pollWake, timeout)
	for i, c := range m.parked {
		if m.polls[pollParked+i].Revents != 0 {
			c.wait.next = 0
		}
	}
}

// sleep polls fds, of which the one at index wake is the monitor's eventfd.
// It reports whether the time ran out.
func (m *monitor) sleep(fds []unix.PollFd, wake int, timeout time.Duration) bool {
	var limit *unix.Timespec
	if timeout != forever {
		spec := unix.NsecToTimespec(int64(timeout))
		limit = &spec
	}
	n, err := unix.Ppoll(fds, limit, nil)
	switch {
	case err == unix.EINTR: // the kernel sends SIGCHLD to the tracing thread if it can
		m.woken = true
	case err != nil:
		m.fail(os.NewSyscallError("ppoll", err))
	case fds[wake].Revents != 0:
		var count [8]byte
		_, _ = unix.Read(m.wake, count[:]) // it was just seen to be readable
		m.woken = true
	}
	return n == 0 && err == nil
}

// watchChildren covers a SIGCHLD that arrives while the loop is not asleep.
func (m *monitor) watchChildren() {
	children := make(chan os.Signal, 1)
	signal.Notify(children, unix.SIGCHLD)
	go func() {
		for range children {
			m.rouse()
		}
	}()
}

func (m *monitor) rouse() {
	one := uint64(1)
	_, _ = unix.Write(m.wake, kernel.Bytes(&one)) // fails only if it is already readable
}

// post has the loop run f. It is the only way in for other goroutines.
func (m *monitor) post(f func()) {
	m.mu.Lock()
	m.posted = append(m.posted, f)
	m.mu.Unlock()
	m.rouse()
}

func (m *monitor) runPosted() {
	m.mu.Lock()
	posted := m.posted
	m.posted = nil
	m.mu.Unlock()
	for _, f := range posted {
		f()
		m.finish()
	}
}
