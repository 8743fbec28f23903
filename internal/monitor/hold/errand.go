package hold

// An errand is one step of a call, such as a look-up or an open, that a goroutine takes
// because it may wait for a remote file system. The call is parked meanwhile. When its
// handler runs again and comes to the same step, it is given the outcome at once.

import (
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
)

// ErrWaiting says that an errand has been sent, or would have to be.
var ErrWaiting = fmt.Errorf("a remote file system has yet to answer: %w", ErrBusy)

// An ErrandKind is what an errand does.
type ErrandKind uint8

// The kinds of errand.
const (
	Lookup ErrandKind = iota
	Stat
	Statfs
	ReadLabel
	ReadLink
	Access
	Open
	Create
	ReadHead
	ReadAttribute
	ListAttributes
	Change
)

// Rights says whose an errand has.
type Rights bool

// The two choices.
const (
	AsMonitor Rights = false
	AsCaller  Rights = true
)

// An Errand has, with the file that it is about, all that its outcome depends on.
type Errand struct {
	Kind  ErrandKind
	Name  string
	Flags uint64
	As    Rights

	file  state.ID
	mount uint64
}

// An Outcome is what an errand has found. Each kind fills in its own part.
type Outcome struct {
	Err   error
	Stat  unix.Statx_t
	Space unix.Statfs_t
	Info  state.Info
	Text  string

	opened []int
}

// A Sender is what errands are sent for: usually a call.
type Sender interface {
	// Errands returns its record of them, or nil if it cannot wait for any.
	Errands() *Errands
	// Hurrier returns what any goroutine calls when one is done.
	Hurrier() func()
	// Disguise returns what gives a thread the caller's rights for good, or nil if it has those.
	Disguise() func() error
}

// Errands are those that have been sent for one sender.
type Errands struct{ sent map[Errand]*trip }

type trip struct {
	done    chan struct{}
	outcome Outcome
}

// SendFor names the sender of errands. With nil, the monitor's thread takes their steps itself.
func (h *Event) SendFor(s Sender) { h.sender = s }

// Sender returns the one that SendFor was last given.
func (h *Event) Sender() Sender { return h.sender }

// WouldSend reports whether a step on f is taken by an errand.
func (h *Event) WouldSend(f *state.File) bool { return h.sender != nil && h.Remote(f.ID()) }

// Send returns the outcome of work on f. If f is remote, work is given a descriptor of
// its own, and until it is done the outcome's error is ErrWaiting.
func (h *Event) Send(e Errand, f *state.File, work func(own *state.File) Outcome) Outcome {
	own := *f
	if !h.WouldSend(f) {
		return work(&own)
	}
	all := h.sender.Errands()
	if all == nil {
		return Outcome{Err: ErrWaiting}
	}
	e.file, e.mount = f.ID(), f.Stat.Mnt_id
	if t := all.sent[e]; t != nil {
		select {
		case <-t.done:
			return t.outcome
		default:
			return Outcome{Err: ErrWaiting}
		}
	}
	var err error
	own.FD, err = unix.FcntlInt(uintptr(f.FD), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return Outcome{Err: err}
	}
	if all.sent == nil {
		all.sent = map[Errand]*trip{}
	}
	t, hurry, disguise := &trip{done: make(chan struct{})}, h.sender.Hurrier(), h.sender.Disguise()
	all.sent[e] = t
	go func() {
		if e.As == AsCaller && disguise != nil {
			runtime.LockOSThread() // and never unlock: the thread ends with the goroutine
			t.outcome.Err = disguise()
		}
		if t.outcome.Err == nil {
			for t.outcome = work(&own); t.outcome.Err == unix.EINTR; {
				t.outcome = work(&own)
			}
		}
		close(t.done)
		hurry()
		unix.Close(own.FD)
	}()
	return Outcome{Err: ErrWaiting}
}

// Open is Send for work that opens a file. The descriptor lasts until the sender's errands are forgotten.
func (h *Event) Open(e Errand, f *state.File, open func(own int) (int, error)) (int, error) {
	if h.sender == nil {
		return h.Keep(open(f.FD))
	}
	found := h.Send(e, f, func(own *state.File) Outcome {
		fd, err := open(own.FD)
		if err != nil {
			return Outcome{Err: err}
		}
		return Outcome{opened: []int{fd}}
	})
	if found.Err != nil {
		return -1, found.Err
	}
	return found.opened[0], nil
}

// Forget lets go of what the errands have found, or have yet to.
func (h *Event) Forget(all *Errands) {
	if sent := all.sent; sent != nil {
		all.sent = nil
		h.remotes.closeAside(func() {
			for _, t := range sent {
				<-t.done
				for _, fd := range t.outcome.opened {
					unix.Close(fd)
				}
			}
		})
	}
}

// Impatient is a sender that cannot wait, so that a step on a remote file system fails with ErrWaiting.
type Impatient struct{}

// Errands is for Sender.
func (Impatient) Errands() *Errands { return nil }

// Hurrier is for Sender.
func (Impatient) Hurrier() func() { return func() {} }

// Disguise is for Sender.
func (Impatient) Disguise() func() error { return nil }
