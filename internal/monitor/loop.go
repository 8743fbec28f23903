package monitor

import (
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// loop holds the work that the monitor has yet to do.
type loop struct {
	launch   *launch
	failure  error // ends the session
	current  call  // reused, so that a call costs no allocation
	stops    []stop
	held     []*process // kept stopped until their mappings can be checked
	parked   []*call
	polls    []unix.PollFd
	endBy    time.Duration // once the first process has ended, when the rest must
	doubtful bool          // the listener woke for nothing, and may be deaf
	deaf     bool          // no thread carries the filter any more

	mu     sync.Mutex
	posted []func()
}

const (
	forever    time.Duration = -1
	retryDelay               = 200 * time.Microsecond
)

func (m *monitor) serve() error {
	var n kernel.Notification
	for !m.over() {
		received := m.await(&n)
		if m.now = time.Since(m.began); received {
			m.receive(&n)
		}
		if kernel.Heard(unix.SIGCHLD) {
			m.collect()
		}
		if kernel.Heard(unix.SIGIO) {
			m.servePeers()
			m.runPosted()
		}
		m.relaySignals()
		m.handleStops()
		m.retryParked()
		m.flushMessages()
	}
	return m.failure
}

// await sleeps until there is something to do, and reports whether that is a call.
func (m *monitor) await(n *kernel.Notification) bool {
	if limit := m.patience(); (limit != forever || m.doubtful) && !m.poll(limit) {
		return false
	}
	received, err := m.listener.Receive(n)
	m.doubtful = !received && !kernel.Ringing()
	m.fail(err)
	return received
}

func (m *monitor) servePeers() {
	for kernel.Ready(m.session.FD(), unix.POLLIN) {
		m.session.Serve(m.answerPeer)
	}
}

func (m *monitor) receive(n *kernel.Notification) {
	t := m.threads[int(n.TID)]
	if t == nil {
		if t = m.adopt(n); t == nil {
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
	if c.name = c.row.name; c.row.flags&once != 0 {
		m.listener.Pin(c.id)
	}
	m.attempt(c)
}

func (m *monitor) fail(err error) {
	if m.failure == nil {
		m.failure = err
	}
}

// patience is how long the loop may sleep.
func (m *monitor) patience() time.Duration {
	if len(m.stops)+len(m.messages)+len(m.held) > 0 { // they wait for the state directory's lock
		return retryDelay
	}
	next := m.endBy
	for _, c := range m.parked {
		if c.wait.next == 0 {
			return 0
		}
		if next == 0 || c.wait.next < next {
			next = c.wait.next
		}
	}
	if next == 0 {
		return forever
	}
	return max(0, next-time.Since(m.began))
}

// poll waits for the parked calls too, and reports whether the listener is ready.
func (m *monitor) poll(limit time.Duration) bool {
	m.polls = append(m.polls[:0], unix.PollFd{Fd: int32(m.listener), Events: unix.POLLIN})
	if m.deaf {
		m.polls[0].Fd = -1
	}
	for _, c := range m.parked {
		m.polls = append(m.polls, c.wait.poll)
	}
	_, err := kernel.Sleep(m.polls, limit, false)
	m.fail(err)
	for i, c := range m.parked {
		if m.polls[1+i].Revents != 0 {
			c.wait.next = 0
		}
	}
	m.deaf = m.deaf || m.polls[0].Revents == unix.POLLHUP
	return m.polls[0].Revents&unix.POLLIN != 0
}

// post has the loop run f. It is the only way in for other goroutines.
func (m *monitor) post(f func()) {
	m.mu.Lock()
	m.posted = append(m.posted, f)
	m.mu.Unlock()
	kernel.Ring()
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
