// Package park keeps the calls that the monitor cannot finish yet, so that it never blocks
// in one, and has each tried again when that may succeed. A call that only waits for a
// descriptor costs nothing meanwhile. It knows nothing of labels.
package park

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
)

// A Cause is why a call waits.
type Cause uint8

const (
	// ForLock is a wait for the state directory's lock, or anything else that is soon over.
	ForLock Cause = iota
	// ForHelper is a wait for another goroutine, which ends it by Hurry.
	ForHelper
	// Blocked is a wait that the caller would have without the monitor too, so a signal may end it.
	Blocked
)

// A Wait says what one call waits for. It lasts through all the call's attempts.
type Wait struct {
	Cause    Cause
	FD       int           // a descriptor of the monitor's that is open as the call is parked,
	Events   int16         // and what it must have, or 0
	FIFO     state.ID      // that the call is opening; its other end can come without an event
	Deadline time.Duration // when the call is tried again at the latest, or 0
	// Keeps says that the call has done something already, or that its caller could
	// not be made to make another call. So it cannot be started again from the beginning.
	Keeps bool

	since   time.Duration
	pending kernel.Signals // at the last attempt
}

// Begun reports whether the call has been parked before.
func (w *Wait) Begun() bool { return w.since != 0 }

// A Call is one that can be parked. Each method ends that.
type Call interface {
	Retry()
	// BreakOff ends the call as a signal would.
	BreakOff()
	// Abandon says that the caller has died.
	Abandon()
}

// A spot is a call's place in the lot.
type spot struct {
	call  Call
	task  *tracee.Task
	wait  *Wait
	next  time.Duration // of its next attempt, or never
	queue *queue        // if it waits for a descriptor
}

const (
	never = time.Duration(1<<63 - 1)
	// The bounds on how soon a parked call notices a signal. In a crowd each has pauseEach.
	leastPause = time.Millisecond
	mostPause  = 50 * time.Millisecond
	pauseEach  = 5 * time.Millisecond
	// dozeAfter is how long a call waits for a descriptor before its thread dozes; see tracee.Doze.
	dozeAfter = 20 * time.Millisecond
)

// A Lot has a session's parked calls.
type Lot struct {
	hold   *hold.Event
	spots  map[*tracee.Task]*spot
	due    time.Duration // no attempt is due sooner
	queues queues
}

// New returns an empty one.
func New(h *hold.Event) *Lot {
	return &Lot{hold: h, spots: map[*tracee.Task]*spot{}, due: never, queues: queues{epoll: -1}}
}

// Park keeps the call of t, which waits as w says.
func (lot *Lot) Park(t *tracee.Task, c Call, w *Wait) error {
	s, now := &spot{call: c, task: t, wait: w, next: never}, lot.hold.Now()
	if !w.Begun() {
		w.since = now
	}
	switch w.Cause {
	case ForLock:
		s.next = now + hold.RetryDelay
	case Blocked:
		s.next = now + min(max((now-w.since)/8, leastPause), max(mostPause, pauseEach*time.Duration(len(lot.spots))))
		if w.Events != 0 {
			if err := lot.queues.join(s); err != nil {
				return err
			}
		}
		if s.canDoze() {
			s.next = now + leastPause + (now-w.since)/2
		}
	case ForHelper:
	}
	if w.Deadline > now {
		s.next = min(s.next, w.Deadline)
	}
	t.Park(func() { lot.Hurry(t) })
	lot.spots[t], lot.due = s, min(lot.due, s.next)
	return nil
}

func (s *spot) canDoze() bool {
	w := s.wait
	return s.queue != nil && !w.Keeps && w.Deadline == 0 && w.FIFO == state.ID{}
}

// Hurry has t's call, if it is parked, tried again before the next new one.
func (lot *Lot) Hurry(t *tracee.Task) {
	if s := lot.spots[t]; s != nil {
		s.next, lot.due = 0, 0
	}
}

// HurryOpeners is Hurry for the calls that are opening a FIFO.
func (lot *Lot) HurryOpeners(fifo state.ID) {
	for t, s := range lot.spots {
		if s.wait.FIFO == fifo {
			lot.Hurry(t)
		}
	}
}

// Due returns when the next attempt is, and whether there is any to come.
func (lot *Lot) Due() (time.Duration, bool) {
	due := min(lot.due, lot.queues.unmuteAt())
	return due, due != never
}

// Descriptor returns one that is readable when Ready has work, or -1 if no call waits for any.
func (lot *Lot) Descriptor() int { return lot.queues.descriptor() }

// Ready makes the attempts of the calls whose descriptors have had their events. A
// connection is for one of the threads that accept, so no more are tried than can go on.
func (lot *Lot) Ready() {
	for _, q := range lot.queues.ready() {
		for _, s := range slices.Clone(q.awake) {
			if lot.spots[s.task] == s && q.ready() {
				lot.attempt(s)
			}
		}
		if q.ready() {
			lot.queues.rouseOne(q, lot.hold.Now())
		}
	}
}

// Retry makes the attempts that are due.
func (lot *Lot) Retry() {
	now := lot.hold.Now()
	if lot.queues.unmute(now); now < lot.due {
		return
	}
	var due []*spot
	lot.due = never
	for _, s := range lot.spots {
		if s.next <= now {
			due = append(due, s)
		} else {
			lot.due = min(lot.due, s.next)
		}
	}
	slices.SortFunc(due, func(a, b *spot) int { return int(a.wait.since - b.wait.since) })
	for _, s := range due {
		if s.canDoze() && !s.task.Dead && now-s.wait.since >= dozeAfter {
			lot.queues.doze(s)
			lot.leave(s)
			s.call.BreakOff()
		} else {
			lot.attempt(s)
		}
	}
}

func (lot *Lot) leave(s *spot) {
	delete(lot.spots, s.task)
	s.task.Unpark()
	lot.queues.leave(s)
}

func (lot *Lot) attempt(s *spot) {
	lot.leave(s)
	switch {
	case s.task.Dead:
		s.call.Abandon()
	case s.wait.Cause == Blocked && s.signalled():
		s.call.BreakOff()
	default:
		s.call.Retry()
	}
}

// signalled reports whether a signal that the thread would act on waits for it.
func (s *spot) signalled() bool {
	const ignoredUnlessCaught = 1<<(unix.SIGCHLD-1) | 1<<(unix.SIGCONT-1) | 1<<(unix.SIGURG-1) | 1<<(unix.SIGWINCH-1)
	status, err := kernel.ReadStatus(s.task.ID())
	if err != nil {
		return false
	}
	w := s.wait
	before := w.pending
	w.pending = status.Pending &^ (status.Blocked | status.Ignored | ignoredUnlessCaught&^status.Caught)
	if w.Keeps { // it would return less, so let another thread take a signal that is meant for that
		return w.pending&before != 0
	}
	return w.pending != 0
}
