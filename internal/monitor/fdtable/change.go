package fdtable

// A call is checked against the descriptor table, and the kernel looks its descriptors up
// a little later. These functions keep a process's other threads from changing it in between.

import "ixlab/internal/monitor/object"

// Use finds a descriptor that t's call names, which cannot then be replaced until the call has landed.
func (ft *Tables) Use(t *object.Thread, fd int) (*object.Entry, error) {
	e, err := ft.EntryOf(t, fd)
	if err == nil {
		t.Flight.Use(fd)
	}
	return e, err
}

// UseToMove is Use for a read or a write. One that passes unjudged needs no proof
// that the descriptor is open, since the kernel will refuse it if not.
func (ft *Tables) UseToMove(t *object.Thread, fd int, writing bool) (*object.Entry, error) {
	p := t.Process
	e := p.Files[fd]
	if e == nil || !p.IsFree() || e.Socket != nil || !ft.world.Settled(p, e, writing) {
		return ft.Use(t, fd)
	}
	e.HeldBy(t, fd)
	t.Flight.Use(fd)
	return e, nil
}

// BeforeChange waits until no sibling of t is copying the table, or is about to use
// a descriptor for which replaced, if not nil, is true. In a free process any
// descriptor may have been closed, and the new one could take its number.
func (ft *Tables) BeforeChange(t *object.Thread, replaced func(fd int) bool) {
	p := t.Process
	if len(p.Threads) == 1 {
		return
	}
	named := func(slot int) bool { return slot != 0 && (p.IsFree() || replaced != nil && replaced(slot-1)) }
	ft.RecallSiblings(t, func(f *object.Flight) bool {
		return f.Forks || named(f.FDs[0]) || named(f.FDs[1]) || named(f.Closes)
	})
}

// RecallSiblings recalls the affected calls of the caller's other threads. It is for calls that matter only
// until the kernel has looked their descriptors up. A thread that is asleep is past that, and is left in peace.
func (ft *Tables) RecallSiblings(caller *object.Thread, affected func(*object.Flight) bool) {
	var threads []*object.Thread
	for _, t := range caller.Process.Naming() {
		if t == caller || !affected(&t.Flight) {
			continue
		}
		if t.Flight.Forks || t.Flight.Execs || !ft.tracer.Asleep(t.Task) {
			threads = append(threads, t)
		} else {
			t.Flight.FDs, t.Flight.Closes = [2]int{}, 0
		}
	}
	ft.world.Halt(threads)
}

// Install records a descriptor that the caller has just been given.
func (ft *Tables) Install(caller *object.Thread, fd int, e *object.Entry) {
	if caller.Dead {
		return
	}
	p := caller.Process
	for _, t := range p.Naming() {
		if t.Flight.Closes == fd+1 { // that close is over, since the number was free
			t.Flight.Closes = 0
		}
	}
	ft.world.Install(p, fd, e)
	ft.world.LimitClosed(p)
}
