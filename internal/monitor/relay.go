package monitor

import (
	"os/signal"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
)

// relay makes labsh stand for its first process towards whoever signals it.
type relay struct {
	copies      [32]directCopy // by signal
	unpaired    [32]heardCopy  // by signal
	interrupted bool           // a SIGINT has come from outside the session
	suspending  bool
}

// A signal from the terminal, or to a process group, reaches both labsh and
// the first process, in either order. labsh passes on only what it alone got.
const (
	together = 30 * time.Millisecond // how long it waits for the process's copy
	belated  = time.Second           // how late its own may be on a busy machine
)

// A directCopy is the last of one signal that the first process got from outside.
type directCopy struct {
	at      time.Duration
	matched bool // labsh has had its own
}

// match reports whether the signal that labsh heard at that time is the same one.
func (c *directCopy) match(heard time.Duration) bool {
	window := belated
	if c.matched {
		window = together
	}
	same := c.at != 0 && heard-c.at <= window
	c.matched = c.matched || same
	return same
}

// catchSignals runs after the fork, so that the first process inherits none of
// this, and before its program does, so that no signal meant for that is missed.
func catchSignals() error {
	signal.Ignore(unix.SIGTTOU, unix.SIGTTIN)
	for _, sig := range kernel.Relayed {
		if err := kernel.RingOn(sig); err != nil {
			return err
		}
	}
	return nil
}

func (m *monitor) relaySignals() {
	for _, sig := range kernel.Relayed {
		if kernel.Heard(sig) && !m.unpaired[sig].pair(false, m.Hold.Now()) {
			m.relaySignal(sig, m.Hold.Now())
		}
	}
}

// A heardCopy is the last of one signal that either this labsh or the outer one got, while the other has not.
type heardCopy struct {
	at    time.Duration
	outer bool
}

// pair notes a copy, and reports whether the other labsh has had the same signal, as both do from a terminal.
func (c *heardCopy) pair(outer bool, now time.Duration) bool {
	same := c.at != 0 && c.outer != outer && now-c.at <= belated
	if *c = (heardCopy{now, outer}); same {
		*c = heardCopy{}
	}
	return same
}

func (m *monitor) hearOuter() {
	for sig := range m.Signals {
		m.post(func() {
			if !m.unpaired[sig].pair(true, m.Hold.Now()) {
				m.relaySignal(sig, m.Hold.Now())
			}
		})
	}
}

func (m *monitor) relaySignal(sig unix.Signal, heard time.Duration) {
	m.interrupted = m.interrupted || sig == unix.SIGINT
	time.AfterFunc(together, func() {
		m.post(func() {
			if m.endBy() == 0 && !m.copies[sig].match(heard) {
				_ = unix.Kill(m.World.Root.PID, sig) // not yet reaped
			}
		})
	})
}

// noteDirectCopy looks at who sent the signal that has stopped a thread of the first process.
func (m *monitor) noteDirectCopy(t *object.Thread, sig unix.Signal) {
	if int(sig) >= len(m.copies) {
		return
	}
	sender, sent := t.SignalSender()
	if !sent || sender == unix.Getpid() || m.Family.Knew(sender) {
		return
	}
	if sig == unix.SIGALRM && sender == 0 { // its own timer
		return
	}
	m.copies[sig] = directCopy{at: m.Hold.Elapsed()}
	m.interrupted = m.interrupted || sig == unix.SIGINT
}

// passOnInterrupt makes labsh die of a Ctrl-C that its first process died of.
// Only then does a script that runs labsh stop as well.
func (m *monitor) passOnInterrupt(status unix.WaitStatus) {
	if status == unix.WaitStatus(unix.SIGINT) && (m.interrupted || kernel.Heard(unix.SIGINT)) {
		kernel.DieOf(unix.SIGINT)
	}
}

// followStop stops labsh when job control stops its first process, so that the
// shell outside sees the job stop. The delay lets other programs in the job
// put the terminal back.
func (m *monitor) followStop(sig unix.Signal) {
	group, err := unix.Getpgid(m.World.Root.PID)
	if sig == unix.SIGSTOP || m.Tables.Controlling == 0 || m.suspending || err != nil || group != unix.Getpgrp() {
		return
	}
	m.suspending = true
	time.AfterFunc(100*time.Millisecond, func() { m.post(m.suspend) })
}

func (m *monitor) suspend() {
	m.suspending = false
	if m.endBy() != 0 || !m.World.Root.JobStopped {
		return
	}
	// Other sessions cannot warn a stopped monitor of a raise, so nothing
	// runs until its mappings have been checked again.
	m.World.Halt(m.World.AllThreads())
	m.session.Pause(true)
	_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), unix.SIGSTOP) // returns at SIGCONT
	m.session.Pause(false)
	m.Hold.Begin()
	m.peers.RecheckStandingFlows()
	_ = unix.Kill(m.World.Root.PID, unix.SIGCONT) // not yet reaped
}
