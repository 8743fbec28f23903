package calls

// A process that holds an unsafe descriptor and does not read it would be stepped
// for good. So in the end it is made to take a second filter, which stops it at
// the reads of that number alone. The descriptor is then excused from being safe.
// Such a stop is dearer than a trap, and the filter is for life and is inherited.

import (
	"bytes"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

const (
	wireCalls  = 256  // that a descriptor may cost
	inputCalls = 1024 // which outlasts the start of most programs that are going to read their input
	wireRoom   = 2048 // bytes below the stack pointer
)

// OfferTripwire runs as a stepped thread enters a call. It counts that against the
// descriptor to blame, whose later holders are spared the wait.
func (sv *Server) OfferTripwire(t *object.Thread) {
	p := t.Process
	e := p.Files[p.Suspect]
	if e == nil || p.Filtered || p.Wired.Has(p.Suspect) { // its own filter could fake the call, or kill it
		return
	}
	if e.Steps == nil {
		e.Steps = map[label.Label]int{}
	}
	patience := wireCalls
	if p.Suspect == unix.Stdin {
		patience = inputCalls
	}
	if e.Steps[p.Label]++; max(p.Steps/2, e.Steps[p.Label]) < patience || p.Steps < p.WireAt {
		return
	}
	p.WireAt = p.Steps + patientSteps
	t.Divert(unix.SYS_SECCOMP, func(stack uint64) [6]uint64 {
		return [6]uint64{unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, stack - wireRoom}
	})
}

// layTripwire handles the call that was so begun. If it fails, the process stays as it was.
func (c *call) layTripwire() answer {
	p, addr := c.P, c.args[2]
	wire := object.Number(p.Suspect) &^ p.Wired
	filter := kernel.Supplement(c.table.tripwire(wire), addr)
	own, after := make([]byte, len(filter)), make([]byte, len(filter))
	if wire == 0 || !c.secluded(addr, addr+uint64(len(filter))) || p.Filtered || c.load(addr, own) != nil {
		return done(unix.EAGAIN)
	}
	defer func() {
		if c.store(addr, own) != nil && c.load(addr, after) == nil && !bytes.Equal(after, own) {
			p.Kill()
		}
	}()
	if err := c.store(addr, filter); err != nil {
		return done(err)
	}
	if unsynced, err := c.run(); err == nil && unsynced == 0 {
		// A thread that is killed has the kernel clear a word of its choosing.
		if p.Filtered = c.load(addr, after) != nil || !bytes.Equal(after, filter); !p.Filtered {
			p.Wired, p.WireAt = p.Wired|wire, 0
		}
	}
	return answered
}

// secluded reports whether only the monitor can write some of the caller's memory, until the event is over.
func (c *call) secluded(start, end uint64) bool {
	s := c.P.Space
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Writes != nil && t.Flight.Writes.Proc != nil })
	regions, ok := c.family.Regions(s)
	return ok && len(s.Processes) == 1 && !slices.ContainsFunc(regions, func(r kernel.Region) bool { return r.Start < end && start < r.End })
}

// Tripped runs when a filter has stopped t. Its read is trapped unless it can be made unseen.
func (sv *Server) Tripped(t *object.Thread) {
	p := t.Process
	sv.hold.SendFor(hold.Impatient{})
	defer sv.hold.SendFor(nil)
	sv.tracer.PassTrip(t.Task, func(fd int) bool {
		e := p.Files[fd]
		if !p.Free || e == nil || !e.Excused {
			return !p.Free
		}
		if c := (&call{Server: sv, Act: sv.engine.NewAct(t, p, "read")}); c.safeIfOpen(e, fd, false) {
			sv.world.StepFor(p, fd) // and so reviewed, after which its reads only trip
		}
		return true
	})
}
