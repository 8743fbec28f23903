package quick

// The loop has the monitor's tables to itself for the whole of each event. Between events, opens
// take short turns with them, one at a time. An open also keeps events off while it answers its caller.

import (
	"sync"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
)

type turns struct {
	events sync.RWMutex
	tables sync.Mutex
	// A process may use a new descriptor before the open that gave it has entered it in the
	// table. So the opens of one process take their turns in order; see guard.
	processes [64]sync.Mutex
}

// BeginEvent returns when the loop has the monitor's tables to itself, and no open is being answered.
func (cr *Crew) BeginEvent() {
	cr.turns.events.Lock()
	cr.meter.begin()
}

// endEvent gives them back.
func (cr *Crew) endEvent() {
	cr.meter.end()
	cr.turns.events.Unlock()
}

// guard keeps off the loop's events, and the other opens of the caller's process. It returns what unguard needs.
func (o *opening) guard() *sync.Mutex {
	o.turns.events.RLock()
	pid := 0
	if t := o.rooms.World.Threads[int(o.call.TID)]; t != nil { // only an event changes who exists
		pid = t.Process.PID
	}
	process := &o.turns.processes[pid%len(o.turns.processes)]
	process.Lock()
	return process
}

func (o *opening) unguard(process *sync.Mutex) {
	process.Unlock()
	o.turns.events.RUnlock()
}

// beginAlone is guard for an open on the loop's thread that may halt others. It keeps off all other opens.
func (o *opening) beginAlone() {
	o.turns.events.Lock()
	o.caller.Served = true
}

// endAlone has the loop see to the threads that have been halted.
func (o *opening) endAlone() {
	if o.caller.Served = false; o.rooms.Tracer.HasStops() {
		kernel.Ring()
	}
	o.turns.events.Unlock()
}

// consult runs a stage that uses the monitor's tables, for an open that is on guard.
func (o *opening) consult(stage func() bool) bool {
	h := o.rooms.Hold
	o.turns.tables.Lock()
	defer o.turns.tables.Unlock()
	o.meter.begin()
	defer o.meter.end()
	h.Begin()
	h.SendFor(hold.Impatient{})
	defer h.SendFor(nil)
	defer h.Finish()
	return stage()
}

// inTurn is consult for an open that is not on guard.
func (o *opening) inTurn(stage func() bool) bool {
	defer o.unguard(o.guard())
	return o.consult(stage)
}
