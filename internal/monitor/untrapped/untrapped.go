// Package untrapped decides which calls a process makes without a trap, and sees to it that this ends in time.
//
// The session's policy says which calls the filter lets a free process make (policy.go): its reads, closes
// and private mappings, and perhaps its writes and look-ups. A descriptor is safe if each such use of it would
// be allowed and would change no label. A process is free if its descriptors are all safe, and its look-ups
// need no check. Any other process is stepped: ptrace stops it at each call and marks the call, so
// that the filter traps it after all.
//
//	stepped -> free      Review, when it finds every descriptor safe
//	free -> stepped      a new descriptor that is not safe (table.go), or a recall (object/free.go)
//	either -> exact      KeepSafeBits: it is stepped, and not reviewed, until its next exec
//
// The states themselves are in package object, because flow recalls through them.
package untrapped

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// A Tracer copies a thread's descriptor, as a tracee.Tracer does.
type Tracer interface {
	Borrow(t *tracee.Task, fd int) (int, error)
}

// A Surveyor finds out what a free process has closed and mapped, as a family.Tree does.
type Surveyor interface {
	StillOpen(p *object.Process, fd int) bool
	Settle(t *object.Thread) error
	Limit(s *object.Space)
	Regions(s *object.Space) ([]kernel.Region, bool)
}

// Needs are what a Keeper uses of the rest of the monitor.
type Needs struct {
	World  *object.World
	Engine *flow.Engine
	Ledger *ledger.Book
	Hold   *hold.Event
	Tracer Tracer
	Family Surveyor
	Labels flow.Refresher

	// EntryOf finds a descriptor, and enters it in its table if it came without a trap.
	EntryOf func(t *object.Thread, fd int) (*object.Entry, error)
	// RulesAllow reports whether p's path rules give it these rights to f.
	RulesAllow func(p *object.Process, f *state.File, need check.Rights) bool
	// Intercepted reports whether the monitor has more to do in p's reads of e than to check them.
	Intercepted func(p *object.Process, e *object.Entry) bool
}

// A Keeper frees and steps the processes of one session.
type Keeper struct {
	with  Needs
	world *object.World
	terms object.Terms
}

// New returns the keeper of a session.
func New(n Needs) *Keeper { return &Keeper{with: n, world: n.World, terms: n.World.Terms} }

// patientStops is how long a process is stepped before the seek pointer of a stream, or of an older
// file, rises unread. A shell hands its pipes on sooner, and those stay low; it has no epoll sets.
const patientStops = 256

// Review frees the process of t, which is stopped, if every descriptor is safe. A stop at
// a call that was not trapped is not eventful: it seldom changes the answer, so few are reviewed.
func (k *Keeper) Review(t *object.Thread, eventful bool) {
	p := t.Process
	if !k.world.Stepped(p) {
		return
	}
	if stops := p.CountStop(); !eventful && stops%patientStops != 0 {
		return
	}
	a := k.with.Engine.NewAct(t, p, "read")
	k.with.Hold.SendFor(hold.Impatient{})
	defer k.with.Hold.SendFor(nil)
	if k.allSafe(&a) {
		p.SetFree()
	}
}

func (k *Keeper) allSafe(a *flow.Act) bool {
	p := a.P
	if !p.Began || p.KeepsSafeBits() || a.Audits(audit.Descriptors) || k.world.AnyExclusive() || k.lacksLookupWire(p) {
		p.ClearSuspect()
		return false
	}
	if !k.safe(a, p.Suspect()) {
		return false
	}
	p.ClearSuspect()
	changesTable := func(t *object.Thread) bool { return t.Flight.Gains || t.Flight.Closes != 0 }
	if k.world.ShowsPaths(p.Space) || slices.ContainsFunc(p.Naming(), changesTable) {
		return false
	}
	if p.MayHaveUnlisted() && k.listAll(a.T) != nil {
		return false
	}
	return p.FirstUnsafe(func(fd int) bool {
		if !k.safe(a, fd) {
			return false
		}
		if e := p.Files[fd]; e != nil && k.terms.Unseen(fd, e.Description) && !e.UnsafeToRead {
			p.Space.Presume(e.Description)
		}
		return true
	}) == object.NoFD
}

// listAll enters in the table of t's process the descriptors that came without a trap.
func (k *Keeper) listAll(t *object.Thread) error {
	fds, err := kernel.Descriptors(t.ID())
	pile := k.with.Hold.Pile()
	for _, fd := range fds {
		if err == nil && t.Process.Files[fd] == nil {
			_, err = k.with.EntryOf(t, fd)
			pile.Trim()
		}
	}
	if err == nil {
		t.Process.NoteAllListed()
	}
	return err
}

// safe reports whether the descriptor fd is no reason to step its process: it can be read,
// written and closed without a trap, or it has the tripwires for that, or it is not open.
func (k *Keeper) safe(a *flow.Act, fd int) bool {
	p, e := a.P, a.P.Files[fd]
	if e == nil {
		return true
	}
	defer k.with.Hold.Pile().Trim()
	e.UnsafeToRead = !k.canReadUntrapped(a, e, fd, p.Stops() < patientStops && e.In.Kind != object.KindMemory)
	e.UnsafeToWrite = !k.canWriteUntrapped(a, e, fd)
	return missingWire(p, fd) == object.Wire{} && !k.closeIsAudited(a, e) || !k.with.Family.StillOpen(p, fd)
}

// canReadUntrapped reports whether reading fd would be allowed and would change no label. If only
// this process holds the file's seek pointer, it raises that to make it so, unless it is to be patient.
func (k *Keeper) canReadUntrapped(a *flow.Act, e *object.Entry, fd int, patient bool) bool {
	e.HeldBy(a.T, fd)
	if !k.terms.Unseen(fd, e.Description) {
		return true
	}
	if !k.rulesAllow(a, e, fd, check.MayRead) {
		return false
	}
	pointerMayRise := func() bool {
		if patient {
			return false
		}
		k.world.PositionSharers(e, func(p *object.Process, fd int) { k.with.Family.StillOpen(p, fd) })
		return a.P.Files[fd] == e && k.world.HoldsAlone(a.P, e)
	}
	return k.vouch(a, e, pointerMayRise) || e.Socket != nil && e.Socket.HasListened() && k.listening(a.T, fd)
}

// canWriteUntrapped is canReadUntrapped for a write.
func (k *Keeper) canWriteUntrapped(a *flow.Act, e *object.Entry, fd int) bool {
	return !k.terms.UnseenWrites(fd, e.Description) || k.rulesAllow(a, e, fd, e.WriteRights()) && k.vouchWrite(a, e, fd)
}

// vouchWrite is flow's VouchWrite, but refuses a descriptor whose writes the monitor must see whatever the labels are.
func (k *Keeper) vouchWrite(a *flow.Act, e *object.Entry, fd int) bool {
	if s := e.Socket; s != nil && (s.AttendsWrites() || s.Datagram() && !a.P.Label.Leq(e.Out.Label)) {
		return false
	}
	return k.canResumeWrite(a.T, e, fd) && a.VouchWrite(e)
}

// canResumeWrite reports whether an untrapped write to e does all its work though a halt or an ignored signal
// wakes it. Where the kernel hides the descriptor of such a call, the filter lets only small ones through. Of those,
// only one that waits for a terminal or an internet socket can come back short.
func (k *Keeper) canResumeWrite(t *object.Thread, e *object.Entry, fd int) bool {
	if kernel.ShowsCalls || e.Out.Kind != object.KindTerminal && (e.Socket == nil || !e.Socket.Internet()) {
		return true
	}
	own, err := k.with.Tracer.Borrow(t.Task, fd)
	return err == nil && !kernel.Blocking(own)
}

// closeIsAudited reports whether closing e may have to be recorded.
func (k *Keeper) closeIsAudited(a *flow.Act, e *object.Entry) bool {
	return e.In.Disk != nil && a.Audits(audit.Traced) && (k.with.Labels.Refresh(e.In) != nil || e.In.Disk.Info.Poison != 0)
}

// vouch is flow's Vouch, but refuses a descriptor whose reads the monitor must see whatever the labels are.
func (k *Keeper) vouch(a *flow.Act, e *object.Entry, pointerMayRise func() bool) bool {
	return !e.Feigned && !k.with.Intercepted(a.P, e) && a.Vouch(e, pointerMayRise)
}

// listening reports whether a socket is listening, and so cannot be read.
func (k *Keeper) listening(t *object.Thread, fd int) bool {
	own, err := k.with.Tracer.Borrow(t.Task, fd)
	if err != nil {
		return false
	}
	accepts, err := unix.GetsockoptInt(own, unix.SOL_SOCKET, unix.SO_ACCEPTCONN)
	return err == nil && accepts != 0
}

// rulesAllow applies the path rules to the file where it is now, and reports no refusal.
func (k *Keeper) rulesAllow(a *flow.Act, e *object.Entry, fd int, need check.Rights) bool {
	if e.Permits(a.P.Rules, need) {
		return true
	}
	own, err := k.with.Tracer.Borrow(a.T.Task, fd)
	if err != nil {
		return false
	}
	f, _, err := k.with.Hold.FileAt(own)
	if err != nil || !k.with.RulesAllow(a.P, f, need) {
		return false
	}
	e.Permit(a.P.Rules, need)
	return true
}
