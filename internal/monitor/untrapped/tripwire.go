package untrapped

// A process that holds an unsafe descriptor and does not use it would be stepped for good.
// So in the end it is made to take a second filter, a tripwire, which stops it at the reads or
// the writes of that number alone. The descriptor is then excused from being safe. A process whose
// look-ups have come to need a check takes one for those. Linux lets only the first filter
// trap, so a tripwire asks for a ptrace stop. That is dearer, and the filter is for life and is inherited.
//
// All of that begins with OfferTripwire. If it is never called, no process has a tripwire.

import (
	"bytes"
	"math/bits"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/pkg/label"
)

const (
	wireCalls  = 256  // the stepped calls that a descriptor may cost before it gets a tripwire
	inputCalls = 1024 // the same for standard input; it outlasts the start of most programs that will read that
	risenCalls = 12   // the same for one that a raised process may write; it outlasts a copy's first write
	mostWired  = 8    // the numbers in one filter, which must fit in wireRoom
	wireRoom   = 2048 // how many bytes below the stack pointer the filter is written
)

// OfferTripwire runs as a stepped thread enters a call. If a tripwire is due, the
// thread is made to call seccomp first, and LayTripwire handles that call.
func (k *Keeper) OfferTripwire(t *object.Thread) {
	if k.tripwireDue(t.Process) {
		t.Divert(unix.SYS_SECCOMP, func(stack uint64) [6]uint64 {
			return [6]uint64{unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, stack - wireRoom}
		})
	}
}

// missingWire returns the tripwires that p's descriptor fd needs, as of its last review, and lacks.
func missingWire(p *object.Process, fd int) (w object.Wire) {
	e := p.Files[fd]
	if e != nil && e.UnsafeToRead {
		w.Reads = object.Number(fd) &^ p.Wired().Reads
	}
	if e != nil && e.UnsafeToWrite {
		w.Writes = object.Number(fd) &^ p.Wired().Writes
	}
	return w
}

// tripwireDue counts a call against the open file that keeps p stepped, whose later
// holders are spared the wait, and reports whether that file has cost enough.
func (k *Keeper) tripwireDue(p *object.Process) bool {
	if p.Filtered || !p.Began || len(p.Space.Processes) > 1 { // its own filter could fake the call, or kill it
		return false
	}
	if k.lacksLookupWire(p) {
		return p.TryTripwire(patientStops)
	}
	fd, patience := p.Suspect(), wireCalls
	switch missing := missingWire(p, fd); {
	case missing == object.Wire{}:
		return false
	case missing.Reads == 0 && p.Label != label.Bottom:
		patience = risenCalls
	case fd == unix.Stdin:
		patience = inputCalls
	}
	return max(p.Stops()/2, p.BlameSuspect()) >= patience && p.TryTripwire(patientStops)
}

// wireFor returns what the filter that t is about to take is to stop. A rise makes
// several descriptors unsafe to write at once, so one filter serves them all.
func (k *Keeper) wireFor(t *object.Thread) object.Wire {
	p := t.Process
	w := missingWire(p, p.Suspect())
	w.Lookups = k.lacksLookupWire(p)
	if p.Label == label.Bottom {
		return w
	}
	k.world.Step(p) // what is learnt here of a label must reach the next review
	a, pile := k.with.Engine.NewAct(t, p, "write"), k.with.Hold.Pile()
	k.with.Hold.SendFor(hold.Impatient{})
	for fd, e := range p.Files {
		if e.Writable && !(w.Writes | p.Wired().Writes).Has(fd) && bits.OnesCount64(uint64(w.Writes)) < mostWired {
			e.HeldBy(t, fd)
			if !k.canWriteUntrapped(&a, e, fd) && k.with.Family.StillOpen(p, fd) {
				w.Writes |= object.Number(fd)
			}
			pile.Trim()
		}
	}
	return w
}

// A Seccomp is the trapped call that OfferTripwire has begun.
type Seccomp interface {
	Load(addr uint64, b []byte) error
	Store(addr uint64, b []byte) error
	Run() (int, error)
}

// LayTripwire writes at addr the filter that rules gives, and has the kernel make t's call. It
// returns an error if the call has not been made, and the process then stays as it was.
func (k *Keeper) LayTripwire(t *object.Thread, c Seccomp, addr uint64, rules func(object.Wire) []kernel.Rule) error {
	p := t.Process
	wire := k.wireFor(t)
	filter := kernel.Supplement(rules(wire), addr)
	before, after := make([]byte, len(filter)), make([]byte, len(filter))
	if wire == (object.Wire{}) || !k.secluded(t, addr, addr+uint64(len(filter))) || p.Filtered || c.Load(addr, before) != nil {
		return unix.EAGAIN
	}
	defer func() {
		if c.Store(addr, before) != nil && c.Load(addr, after) == nil && !bytes.Equal(after, before) {
			p.Kill()
		}
	}()
	if err := c.Store(addr, filter); err != nil {
		return err
	}
	if unsynced, err := c.Run(); err == nil && unsynced == 0 {
		// A thread that is killed has the kernel clear a word of its choosing, which could be in the filter.
		p.Filtered = c.Load(addr, after) != nil || !bytes.Equal(after, filter)
		if !p.Filtered {
			p.AddTripwire(wire)
		}
	}
	return nil
}

// secluded reports whether only the monitor can write a range of t's memory, until the event is over.
func (k *Keeper) secluded(t *object.Thread, start, end uint64) bool {
	s := t.Process.Space
	// A call that waits for a remote file may yet write there, and to wait for it would hold up the session.
	others := slices.DeleteFunc(slices.Clone(t.Process.Threads), func(u *object.Thread) bool { return u.Served })
	if k.world.HaltPromptly(others); slices.ContainsFunc(others, func(u *object.Thread) bool { return u.Straggles() }) {
		return false
	}
	k.world.RecallTrapped(t, func(u *object.Thread) bool { return u.Flight.Writes != nil && u.Flight.Writes.Proc != nil })
	regions, ok := k.with.Family.Regions(s)
	return ok && len(s.Processes) == 1 && !slices.ContainsFunc(regions, func(r kernel.Region) bool { return r.Start < end && start < r.End })
}

// TrapsTripped reports whether a call at which a tripwire has stopped t is to be trapped. It is,
// unless the process is free and the call needs no check. A read or a write is of the descriptor fd.
func (k *Keeper) TrapsTripped(t *object.Thread, use tracee.Use, fd int) bool {
	p := t.Process
	if use == tracee.LooksUp {
		return k.ChecksLookups(p)
	}
	e, writes := p.Files[fd], use == tracee.Writes
	if !p.IsFree() || e == nil || writes && !e.UnsafeToWrite || !writes && !e.UnsafeToRead {
		return !p.IsFree()
	}
	k.with.Hold.SendFor(hold.Impatient{})
	defer k.with.Hold.SendFor(nil)
	e.HeldBy(t, fd)
	a := k.with.Engine.NewAct(t, p, "read")
	if writes && k.canWriteUntrapped(&a, e, fd) || !writes && k.canReadUntrapped(&a, e, fd, false) {
		k.world.StepFor(p, fd) // and so reviewed, after which such calls only trip
	}
	return true
}
