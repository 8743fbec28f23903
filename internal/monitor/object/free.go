package object

// A process is free while a read of any of its descriptors would change nothing.
// Its reads are then not trapped, so it counts as being in a read of each. Whatever
// could matter to one ends its freedom, and it is stepped until that is granted again.
// Nor are its closes and private mappings trapped; see Entry and Space.Presume.
// Where the session's terms allow it, the same goes for its writes and its look-ups.

import (
	"math"
	"slices"
)

// NoFD stands for no descriptor, or for one that a process has yet to get.
const NoFD = -1

// A mode says which of a process's calls are trapped. Package untrapped has the transitions.
type mode uint8

const (
	stepped mode = iota // all are, until its descriptors have been found safe
	free                // those that the terms let through are not
	exact               // all are until its next exec, because it asks about its safe bits
)

// freedom is a process's part in that.
type freedom struct {
	mode     mode
	unlisted bool // it may have descriptors that are not in its table
	wasFree  bool // so it may have closed some that are
	suspect  int  // the descriptor that keeps it from being free, or NoFD
	stops    int  // since it was last free
	tripwires

	closed     []closedFile     // since it was freed; another thread may still be reading one
	closedKept int              // how many of those outlasted the last halt
	doubts     map[int]struct{} // the descriptors that must be found safe before it is free again,
	doubtsAll  bool             // or all of them
}

type closedFile struct {
	*Description
	fd int
}

// forChild returns what a fork inherits. The child begins stepped, with its parent's table and filters.
func (f *freedom) forChild() freedom {
	child := freedom{unlisted: f.unlisted, wasFree: f.wasFree, suspect: NoFD, tripwires: tripwires{wired: f.wired}}
	if f.mode == exact {
		child.mode = exact
	}
	return child
}

// IsFree reports whether p makes, without a trap, the calls that the session's terms let through.
func (p *Process) IsFree() bool { return p.mode == free }

// SetFree frees p, which is stepped, and all of whose descriptors have been found safe.
func (p *Process) SetFree() { p.mode, p.wasFree = free, true }

// KeepsSafeBits reports whether p has asked about its safe bits, and so is not to be freed.
func (p *Process) KeepsSafeBits() bool { return p.mode == exact }

// KeepSafeBits steps p until its next exec.
func (wo *World) KeepSafeBits(p *Process) {
	if p.mode == free {
		wo.beginStepping(p, exact)
	}
	p.mode = exact
}

// ForgetSafeBits follows an exec: the new program has not asked about its safe bits.
func (p *Process) ForgetSafeBits() {
	if p.mode == exact {
		p.mode = stepped
	}
}

// MayHaveClosed reports whether p's table may have descriptors that it has closed without a trap.
func (p *Process) MayHaveClosed() bool { return p.wasFree }

// MayHaveUnlisted reports whether p may have descriptors that are not in its table.
func (p *Process) MayHaveUnlisted() bool { return p.unlisted }

// ExpectUnlisted precedes a call that may give p such descriptors.
func (p *Process) ExpectUnlisted() { p.unlisted = true }

// NoteAllListed records that all of p's descriptors are in its table.
func (p *Process) NoteAllListed() { p.unlisted = false }

// Suspect returns the descriptor that FirstUnsafe last found, or NoFD.
func (p *Process) Suspect() int { return p.suspect }

// ClearSuspect records that no one descriptor keeps p from being free.
func (p *Process) ClearSuspect() { p.suspect = NoFD }

// Stops returns how often p has been stopped since it was last free.
func (p *Process) Stops() int { return p.stops }

// CountStop adds one to that number, and returns it.
func (p *Process) CountStop() int {
	p.stops++
	return p.stops
}

// Unseen reports whether a free process could read its descriptor fd, which is d, without a trap.
func (t *Terms) Unseen(fd int, d *Description) bool {
	return t.FreeReads && (d.Readable || d.Feigned) && !t.Trapped.Has(fd)
}

// UnseenWrites is Unseen for a write.
func (t *Terms) UnseenWrites(fd int, d *Description) bool {
	return t.FreeWrites && d.Writable && !t.TrappedWrites.Has(fd)
}

// UsesUnseen reports whether a free process reads or writes its descriptor fd, which is e, without a check.
func (t *Terms) UsesUnseen(fd int, e *Entry) bool {
	return t.Unseen(fd, e.Description) && !e.UnsafeToRead || t.UnseenWrites(fd, e.Description) && !e.UnsafeToWrite
}

// Frees reports whether there is any call that only a free process makes without a trap.
func (t *Terms) Frees() bool { return t.FreeReads || t.FreeWrites || t.FreeLookups }

// Stepped reports whether p's threads are to stop at every call.
func (wo *World) Stepped(p *Process) bool { return wo.Terms.Frees() && !p.IsFree() }

// Step ends p's freedom until all its descriptors have been found safe again. When it
// returns, no untrapped read or write of p's is under way.
func (wo *World) Step(p *Process) {
	if p != nil {
		p.doubtsAll = true
		wo.endFreedom(p)
	}
}

// StepFor is Step for a change that concerns one descriptor, or with NoFD one that p has yet to get.
func (wo *World) StepFor(p *Process, fd int) {
	p.doubt(fd)
	wo.endFreedom(p)
}

func (wo *World) endFreedom(p *Process) {
	if p.mode == free {
		wo.beginStepping(p, stepped)
	}
}

func (wo *World) beginStepping(p *Process, next mode) {
	p.mode, p.stops, p.notBefore = next, 0, 0
	wo.halter.BeginStepping(tasksOf(p.Threads))
	wo.forgetClosed(p)
}

// stragglers returns p's threads that a halt has left waiting for a remote file, by the
// descriptor that each named. That number may have been another file's when the call began.
func (p *Process) stragglers() (left map[int][]*Thread) {
	for _, t := range p.Threads {
		if fd, is := t.StragglesOn(); is {
			if left == nil {
				left = map[int][]*Thread{}
			}
			left[fd] = append(left[fd], t)
		}
	}
	return left
}

func (p *Process) doubt(fd int) {
	if p.doubtsAll || fd < 0 {
		return
	}
	if p.doubts == nil {
		p.doubts = map[int]struct{}{}
	}
	p.doubts[fd] = struct{}{}
}

// FirstUnsafe asks safe about each descriptor of p's that is in doubt, and returns the
// first that fails, which becomes the suspect, or NoFD. The others are no longer in doubt.
func (p *Process) FirstUnsafe(safe func(fd int) bool) int {
	for p.doubtsAll || len(p.doubts) > 0 {
		if p.doubtsAll {
			p.doubtsAll = false
			for fd := range p.Files {
				p.doubt(fd)
			}
		}
		for fd := range p.doubts {
			delete(p.doubts, fd)
			if !safe(fd) {
				p.doubt(fd)
				p.suspect = fd
				return fd
			}
		}
	}
	p.doubts = nil // an empty map that was once large is slow to go through
	p.suspect = NoFD
	return NoFD
}

// Doubt steps whoever can read or write d without a trap, until d has been found safe again.
// When it returns no untrapped use of d is under way, even if that takes waiting for a remote file system.
func (wo *World) Doubt(d *Description) {
	wo.doubtBefore(d, math.MaxUint64)
	if d.In.Disk == nil {
		return
	}
	for _, h := range slices.Clone(d.holders) {
		if h.closed || d.In.Disk.Remote {
			wo.Halt(h.process.stragglers()[h.fd])
		}
	}
}

// DoubtIfChanged is Doubt for those who found d safe before its label last changed.
func (wo *World) DoubtIfChanged(d *Description) { wo.doubtBefore(d, d.In.Changed) }

func (wo *World) doubtBefore(d *Description, clock uint64) {
	for _, h := range slices.Clone(d.holders) {
		switch e := h.process.Files[h.fd]; {
		case h.closed && clock == math.MaxUint64:
			wo.endFreedom(h.process)
		case !h.closed && e != nil && wo.Terms.UsesUnseen(h.fd, e) && e.Vouched < clock:
			wo.StepFor(h.process, h.fd)
		}
	}
}

// DoubtReaders is Doubt for every open file that reads the object with that key.
func (wo *World) DoubtReaders(key Key) {
	for _, d := range wo.Openings(key) {
		wo.Doubt(d)
	}
}

// DoubtEach steps the readers of every open file that is concerned, and waits for no straggler.
// It goes through all the open files.
func (wo *World) DoubtEach(concerned func(d *Description) bool) {
	var chosen []*Description
	for _, first := range wo.readers {
		for d := first; d != nil; d = d.next {
			if concerned(d) {
				chosen = append(chosen, d)
			}
		}
	}
	for _, d := range chosen {
		wo.doubtBefore(d, math.MaxUint64)
	}
}

// NoteVouched dates e, whose untrapped use has been found to change nothing.
func (wo *World) NoteVouched(e *Entry) {
	e.Vouched = wo.Tick()
	if e.In.Disk != nil {
		wo.vouched = append(wo.vouched, e.Description)
	}
}

// AnyVouched reports whether TakeVouched would return anything.
func (wo *World) AnyVouched() bool { return len(wo.vouched) > 0 }

// TakeVouched returns the open files on disk that have been so found since it was last called.
func (wo *World) TakeVouched() (held []*Description) {
	for _, d := range wo.vouched {
		if len(d.holders) > 0 {
			held = append(held, d)
		}
	}
	clear(wo.vouched)
	wo.vouched = wo.vouched[:0]
	return held
}

func (wo *World) noteClosed(p *Process, fd int, d *Description) {
	if len(p.Threads) < 2 || !wo.Terms.Unseen(fd, d) && !wo.Terms.UnseenWrites(fd, d) {
		return
	}
	if h := (holder{p, fd, true}); (p.IsFree() || d.In.Disk != nil && d.In.Disk.Remote && p.stragglers()[fd] != nil) && !slices.Contains(d.holders, h) {
		p.closed = append(p.closed, closedFile{d, fd})
		wo.hold(d, h)
	}
}

// forgetClosed keeps only what a straggler may be reading.
func (wo *World) forgetClosed(p *Process) {
	left := p.stragglers()
	p.closed = slices.DeleteFunc(p.closed, func(c closedFile) bool {
		if left[c.fd] == nil {
			wo.letGo(c.Description, holder{p, c.fd, true})
		}
		return left[c.fd] == nil
	})
	p.closedKept = len(p.closed)
}

// Slack is how many stale records p may gather before it is halted to clear them. It
// grows with what a halt costs, so that each record pays the same.
func (p *Process) Slack() int { return 240 + 16*len(p.Threads) }

// RoomForClosed returns how many more records of what p has closed may be made before it is halted to clear them.
func (p *Process) RoomForClosed() int { return p.Slack() - len(p.closed) + p.closedKept }

// LimitClosed keeps the record of what p has closed short. It may halt p.
func (wo *World) LimitClosed(p *Process) {
	if p.RoomForClosed() <= 0 {
		wo.endFreedom(p)
	}
}

// ShowsPaths reports whether a read is in flight that was judged by the paths of what s has mapped.
func (wo *World) ShowsPaths(s *Space) bool {
	for _, t := range wo.flying {
		if file := t.Flight.ReadsProc(); file != nil && file.Paths && file.Space == s {
			return true
		}
	}
	return false
}
