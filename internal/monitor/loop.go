package monitor

import (
	"cmp"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/quick"
)

// loop holds the work that the monitor has yet to do.
type loop struct {
	launch   *launch
	crew     *quick.Crew
	failure  error          // ends the session
	polls    [2]unix.PollFd // the listener, and the parked calls
	doubtful bool           // the listener woke for nothing, and may be deaf
	deaf     bool           // no thread carries the filter any more

	mu     sync.Mutex
	posted []func()
}

const forever time.Duration = -1

func (m *monitor) serve() error {
	rules, untrapped := m.server.Keepers()
	m.crew = quick.New(quick.Rooms{
		Dir: m.Dir, Hold: m.Hold, Tracer: m.Tracer, World: m.World, Ledger: m.Ledger, Engine: m.Engine, Labels: m.Labels,
		Family: m.Family, Paths: m.Paths, Tables: m.Tables, Peers: m.peers, Rules: rules, Untrapped: untrapped,
	}, m.listener)
	defer m.crew.Close(m.table.Name)
	var n kernel.Notification
	for !m.over() {
		received := m.await(&n)
		if m.Hold.Begin(); received {
			m.receive(&n)
		}
		if kernel.Heard(unix.SIGCHLD) {
			m.Tracer.Collect()
		}
		if kernel.Heard(unix.SIGIO) {
			m.Tracer.UntieIfDue()
			m.servePeers()
			m.runPosted()
			for m.crew.NextPassed(&n) {
				m.receive(&n)
			}
		}
		m.relaySignals()
		m.handleStops()
		m.retryParked()
		m.handleStops()
		m.server.FlushMessages()
		m.peers.Patrol()
		m.fail(cmp.Or(m.Tracer.Broken(), m.peers.Broken()))
	}
	return m.failure
}

// await sleeps until there is something to do, and reports whether that is a call for a handler.
func (m *monitor) await(n *kernel.Notification) bool {
	var poll func() bool
	if limit, parked := m.patience(), m.Lot.Descriptor(); limit != forever || m.doubtful || parked != -1 {
		poll = func() bool { return m.poll(limit, parked) }
	}
	got, err := m.crew.Await(n, poll)
	m.doubtful = got == quick.WokeForNothing || m.deaf
	m.fail(err)
	return got == quick.Call
}

func (m *monitor) servePeers() {
	for kernel.Ready(m.session.FD(), unix.POLLIN) {
		m.session.Serve(m.peers.AnswerPeer)
	}
}

func (m *monitor) receive(n *kernel.Notification) {
	t := m.World.Threads[int(n.TID)]
	if t == nil {
		t = m.adopt(n)
	}
	if t != nil {
		m.Tracer.Pace(t.Task)
		m.server.Serve(t, n)
	}
}

func (m *monitor) fail(err error) {
	if m.failure == nil {
		m.failure = err
	}
}

// patience is how long the loop may sleep.
func (m *monitor) patience() time.Duration {
	if m.Tracer.HasStops() || m.Reporter.Pending() || m.peers.Holds(nil) { // they wait for the state directory's lock
		return hold.RetryDelay
	}
	next, limited := m.Lot.Due()
	if end := m.endBy(); end != 0 && (!limited || end < next) {
		next, limited = end, true
	}
	if !limited {
		return forever
	}
	return max(0, next-m.Hold.Elapsed())
}

// poll waits for the parked calls too, and reports whether the listener is ready.
func (m *monitor) poll(limit time.Duration, parked int) bool {
	m.polls = [...]unix.PollFd{{Fd: int32(m.listener), Events: unix.POLLIN}, {Fd: int32(parked), Events: unix.POLLIN}}
	if m.deaf {
		m.polls[0].Fd = -1
	}
	_, err := kernel.Sleep(m.polls[:], limit, false)
	m.fail(err)
	m.deaf = m.deaf || m.polls[0].Revents == unix.POLLHUP
	return m.polls[0].Revents&unix.POLLIN != 0
}

func (m *monitor) retryParked() {
	if parked := &m.polls[1]; parked.Revents != 0 {
		parked.Revents = 0
		m.Lot.Ready()
	}
	m.Lot.Retry()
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
		m.Hold.Finish()
	}
}
