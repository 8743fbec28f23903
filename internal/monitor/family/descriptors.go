package family

// A free process closes descriptors unseen, so its table is an upper bound: an
// entry is right, or its descriptor has been closed. Whatever could give that
// number to something that carries data replaces the entry, or first confirms it.

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
)

// Confirm forgets those of p's chosen descriptors that it has closed.
func (fam *Tree) Confirm(p *object.Process, chosen func(e *object.Entry) bool) {
	for fd, e := range p.Files {
		if chosen(e) {
			fam.StillOpen(p, fd)
		}
	}
}

// ConfirmAll is Confirm for every process.
func (fam *Tree) ConfirmAll(chosen func(e *object.Entry) bool) {
	for _, p := range fam.world.Processes {
		fam.Confirm(p, chosen)
	}
}

// StillOpen is Confirm for one descriptor. If it cannot tell, it keeps the entry.
func (fam *Tree) StillOpen(p *object.Process, fd int) bool {
	if e := p.Files[fd]; e != nil && p.MayHaveClosed() {
		defer fam.hold.Pile().Trim()
		if _, err := fam.tracer.BorrowIf(p.LiveTask(), fd, e.ID); err == unix.EBADF {
			fam.FoundClosed(p, fd)
		}
	}
	return p.Files[fd] != nil
}

// FoundClosed forgets a descriptor that p was seen not to have.
func (fam *Tree) FoundClosed(p *object.Process, fd int) {
	// A fork under way may have copied it, and while an exec ends threads they tell nothing.
	fam.world.RecallTrapped(nil, func(t *object.Thread) bool { return t.Process == p && t.Flight.Forks && !t.Served })
	if p.Loading == nil {
		fam.world.DropEntry(p, fd)
		fam.world.LimitClosed(p)
	}
}

// Settle makes the table of t's process, which is being stepped, exact.
func (fam *Tree) Settle(t *object.Thread) error {
	p := t.Process
	if !p.MayHaveClosed() {
		return nil
	}
	open, err := kernel.Descriptors(t.ID())
	if err != nil {
		return err
	}
	slices.Sort(open)
	for fd := range p.Files {
		if _, found := slices.BinarySearch(open, fd); !found {
			fam.FoundClosed(p, fd)
		}
	}
	return nil
}

// DropClosed forgets those of the chosen descriptors that a stopped thread no longer has.
func (fam *Tree) DropClosed(t *object.Thread, chosen func(fd int) bool) {
	pile := fam.hold.Pile()
	for fd, e := range t.Process.Files {
		if chosen(fd) {
			if _, err := fam.tracer.BorrowIf(t.Task, fd, e.ID); err == unix.EBADF {
				fam.world.DropEntry(t.Process, fd)
			} else if err != nil {
				t.Process.Kill() // the table could no longer be trusted
			}
			pile.Trim()
		}
	}
}

// WhereIs returns the file that p has open as fd and its directory, or nil if that is not known.
func (fam *Tree) WhereIs(p *object.Process, fd int) []state.ID {
	defer fam.hold.Pile().Trim()
	own, _ := fam.tracer.Borrow(p.LiveTask(), fd)
	return fam.hold.Whereabouts(own)
}
