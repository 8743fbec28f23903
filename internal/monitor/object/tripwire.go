package object

// What a process and its descriptors remember of tripwires, which untrapped/tripwire.go lays.

import "ixlab/pkg/label"

type tripwires struct {
	wired     Numbers // the descriptor numbers that have one
	notBefore int     // the count of stops before which the process is offered no other
}

// HasTripwire reports whether a filter stops p at the reads of fd.
func (p *Process) HasTripwire(fd int) bool { return p.wired.Has(fd) }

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

// AddTripwire records that p has taken a filter which stops it at the reads of fds.
func (p *Process) AddTripwire(fds Numbers) { p.wired, p.notBefore = p.wired|fds, 0 }

// Excused reports whether e is not safe to read, but its tripwire lets the process be free.
func (e *Entry) Excused() bool { return e.excused }

// SetExcused records whether that is so.
func (e *Entry) SetExcused(excused bool) { e.excused = excused }
