package object

// What a process and its descriptors remember of tripwires, which untrapped/tripwire.go lays.

import "ixlab/pkg/label"

// A Wire says at which calls a process's further filters stop it.
type Wire struct {
	Reads, Writes Numbers // of the descriptors
	Lookups       bool
}

type tripwires struct {
	wired     Wire
	notBefore int // the count of stops before which the process is offered no other
}

// Wired returns all of p's tripwires together.
func (p *Process) Wired() Wire { return p.wired }

// BlameSuspect counts a stepped call against the open file that keeps p from being free, and
// returns its total. Each label has its own count, so that no process learns of a higher one.
func (p *Process) BlameSuspect() int {
	d := p.Files[p.suspect].Description
	if d.blame == nil {
		d.blame = map[label.Label]int{}
	}
	d.blame[p.Label]++
	return d.blame[p.Label]
}

// TryTripwire reports whether p may be offered a tripwire now. If so, the
// next offer must wait for pause more stops, unless this one is taken.
func (p *Process) TryTripwire(pause int) bool {
	if p.stops < p.notBefore {
		return false
	}
	p.notBefore = p.stops + pause
	return true
}

// AddTripwire records that p has taken a filter which stops it at these calls.
func (p *Process) AddTripwire(w Wire) {
	p.wired = Wire{Reads: p.wired.Reads | w.Reads, Writes: p.wired.Writes | w.Writes, Lookups: p.wired.Lookups || w.Lookups}
	p.notBefore = 0
}
