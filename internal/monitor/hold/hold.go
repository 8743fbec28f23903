// Package hold holds what the monitor takes for the event in hand, which is one call,
// stop or message: descriptors of its own, and the state directory's lock.
package hold

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
)

// An Event holds what the monitor has taken for the call, stop or message in
// hand. It keeps an open file no longer: that would hold off end of file, keep
// locks alive, and cause ETXTBSY.
type Event struct {
	RootFD, OwnFDs int // of / and /proc/self/fd, for the whole session

	dir       *state.Dir
	began     time.Time     // of the session
	at        time.Duration // since then
	locked    bool          // the state directory's lock is held
	scratch   []byte
	lasting   []int
	temporary []int
	lent      []*int // where some of those are noted
	remotes   remotes
	sender    Sender
}

// New returns the session's one event.
func New(dir *state.Dir) (h *Event, err error) {
	const flags = unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC
	h = &Event{dir: dir, began: time.Now()}
	h.remotes.borrowed = map[int]bool{}
	h.RootFD, err = unix.Open("/", flags, 0)
	if err != nil {
		return nil, err
	}
	h.OwnFDs, err = unix.Open("/proc/self/fd", flags, 0)
	if err != nil {
		return nil, fmt.Errorf("/proc is not mounted: %w; mount it with `mount -t proc proc /proc`", err)
	}
	return h, nil
}

// Begin dates the next event.
func (h *Event) Begin() { h.at = h.Elapsed() }

// Now is the session's age, as of the event in hand.
func (h *Event) Now() time.Duration { return h.at }

// Elapsed is its age by the clock.
func (h *Event) Elapsed() time.Duration { return time.Since(h.began) }

// CloseLater is Keep for descriptors that may be in use already, and so join no Pile.
func (h *Event) CloseLater(fds ...int) { h.lasting = append(h.lasting, fds...) }

// Lend has *fd set to -1 when the event is over.
func (h *Event) Lend(fd *int) { h.lent = append(h.lent, fd) }

// HasLock reports whether the state directory's lock is held.
func (h *Event) HasLock() bool { return h.locked }

// AwaitLock is lock for a session that no other can be waiting for yet.
func (h *Event) AwaitLock() error {
	if h.locked {
		return nil
	}
	err := h.dir.Lock()
	h.locked = err == nil
	return err
}

// Keep has a new descriptor closed when the event is over.
func (h *Event) Keep(fd int, err error) (int, error) {
	if err != nil {
		return -1, err
	}
	h.temporary = append(h.temporary, fd)
	return fd, nil
}

// Finish lets go of all that was held for the event in hand.
func (h *Event) Finish() {
	h.temporary, h.lasting = append(h.temporary, h.lasting...), h.lasting[:0]
	Pile{h: h}.drop()
	if h.locked {
		h.locked = false
		h.dir.Unlock()
	}
}

// A Pile is the descriptors that the event has taken since some moment. A loop over all
// that a process has open trims one after each turn: the monitor's limit is no higher
// than the program's, and each doubling of its table stalls it for milliseconds.
type Pile struct {
	h               *Event
	temporary, lent int
}

// fewDescriptors are cheaper to close together, when the event is over.
const fewDescriptors = 16

// Pile begins one.
func (h *Event) Pile() Pile { return Pile{h, len(h.temporary), len(h.lent)} }

// Trim may close the pile's descriptors, which must be out of use.
func (p Pile) Trim() {
	if len(p.h.temporary) > fewDescriptors {
		p.drop()
	}
}

func (p Pile) drop() {
	h := p.h
	h.remotes.closeAll(h.temporary[p.temporary:])
	for _, fd := range h.lent[p.lent:] {
		*fd = -1
	}
	clear(h.lent[p.lent:])
	h.temporary, h.lent = h.temporary[:p.temporary], h.lent[:p.lent]
}

// Lock takes the state directory's lock until the event is over. It cannot
// wait, since the holder may be waiting for this monitor's reply.
func (h *Event) Lock() error {
	if h.locked {
		return nil
	}
	ok, err := h.dir.TryLock()
	h.locked = ok
	if err == nil && !ok {
		return ErrBusy
	}
	return err
}

// These only ask for another attempt: at once, or when the lock is free.
var (
	ErrAgain = errors.New("the call must be judged again")
	ErrBusy  = errors.New("another process is changing labels")
)

// Again reports whether err only asks for another attempt.
func Again(err error) bool { return errors.Is(err, ErrAgain) || errors.Is(err, ErrBusy) }

// RetryDelay is how soon the lock is tried again.
const RetryDelay = 200 * time.Microsecond

// Chunk is the most that the monitor moves before it serves others.
const Chunk = 256 << 10

// Buffer returns scratch space, good until the next use.
func (h *Event) Buffer(size int) []byte {
	if size > Chunk {
		return make([]byte, size)
	}
	if h.scratch == nil {
		h.scratch = make([]byte, Chunk)
	}
	return h.scratch[:size]
}
