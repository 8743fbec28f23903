package untrapped

// A process that holds an unsafe descriptor and does not read it would be stepped for good.
// So in the end it is made to take a second filter, a tripwire, which stops it at the reads of
// that number alone. The descriptor is then excused from being safe. Such a stop is dearer
// than a trap, and the filter is for life and is inherited.
//
// All of that begins with OfferTripwire. If it is never called, no process has a tripwire.

import (
	"bytes"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
)

const (
	wireCalls  = 256  // the stepped calls that a descriptor may cost before it gets a tripwire
	inputCalls = 1024 // the same for standard input; it outlasts the start of most programs that will read that
	wireRoom   = 2048 // how many bytes below the stack pointer the filter is written
)

// OfferTripwire runs as a stepped thread enters a call. If a tripwire is due, the
// thread is made to call seccomp first, and LayTripwire handles that call.
func (k *Keeper) OfferTripwire(t *object.Thread) {
	if tripwireDue(t.Process) {
		t.Divert(unix.SYS_SECCOMP, func(stack uint64) [6]uint64 {
			return [6]uint64{unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, stack - wireRoom}
		})
	}
}

// tripwireDue counts a call against the open file that keeps p stepped, whose later
// holders are spared the wait, and reports whether that file has cost enough.
func tripwireDue(p *object.Process) bool {
	fd := p.Suspect()
	if p.Files[fd] == nil || p.Filtered || p.HasTripwire(fd) { // its own filter could fake the call, or kill it
		return false
	}
	patience := wireCalls
	if fd == unix.Stdin {
		patience = inputCalls
	}
	return max(p.Stops()/2, p.BlameSuspect()) >= patience && p.TryTripwire(patientStops)
}

// A Seccomp is the trapped call that OfferTripwire has begun.
type Seccomp interface {
	Load(addr uint64, b []byte) error
	Store(addr uint64, b []byte) error
	Run() (int, error)
}

// LayTripwire writes at addr the filter that rules gives, and has the kernel make t's call. It
// returns an error if the call has not been made, and the process then stays as it was.
func (k *Keeper) LayTripwire(t *object.Thread, c Seccomp, addr uint64, rules func(object.Numbers) []kernel.Rule) error {
	p := t.Process
	var wire object.Numbers
	if !p.HasTripwire(p.Suspect()) {
		wire = object.Number(p.Suspect())
	}
	filter := kernel.Supplement(rules(wire), addr)
	before, after := make([]byte, len(filter)), make([]byte, len(filter))
	if wire == 0 || !k.secluded(t, addr, addr+uint64(len(filter))) || p.Filtered || c.Load(addr, before) != nil {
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
	k.world.RecallTrapped(t, func(u *object.Thread) bool { return u.Flight.Writes != nil && u.Flight.Writes.Proc != nil })
	regions, ok := k.with.Family.Regions(s)
	return ok && len(s.Processes) == 1 && !slices.ContainsFunc(regions, func(r kernel.Region) bool { return r.Start < end && start < r.End })
}

// TrapsTripped reports whether a read of fd, at which a tripwire has stopped t, is to be
// trapped. It is, unless the process is free and the descriptor is safe.
func (k *Keeper) TrapsTripped(t *object.Thread, fd int) bool {
	p := t.Process
	e := p.Files[fd]
	if !p.IsFree() || e == nil || !e.Excused() {
		return !p.IsFree()
	}
	k.with.Hold.SendFor(hold.Impatient{})
	defer k.with.Hold.SendFor(nil)
	if a := k.with.Engine.NewAct(t, p, "read"); k.needsNoTrap(&a, e, fd, false) {
		k.world.StepFor(p, fd) // and so reviewed, after which its reads only trip
	}
	return true
}
