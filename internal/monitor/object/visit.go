package object

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// A Visit is one command that has joined a named session from outside. Package visit describes its course.
type Visit struct {
	Output label.Label // what the terminals, pipes and sockets that it has brought accept

	Usher *Process     // starts the command and waits for it; nil until it has been admitted
	First *Process     // the command's own first process; nil until the usher has forked
	Front *Description // its standard output, when it began

	Keyboard, Screen *Object // the two sides of the terminal that it has brought
	ToldVaguely      bool    // its caller has heard of a refusal that is above Output

	// These tell another goroutine how the first process fares.
	Started chan struct{}        // closed once it runs its program
	Stopped chan struct{}        // job control has stopped it
	Ended   chan unix.WaitStatus // the usher has gone

	started bool
	status  unix.WaitStatus // of the first process, as the caller may see it
}

// NewVisit returns one that has yet to be admitted.
func (wo *World) NewVisit(output label.Label) *Visit {
	v := &Visit{
		Output: output, Keyboard: Rigid(KindTerminal, "the terminal", wo.Terms.Label, ""), Screen: wo.ExitTo(KindTerminal, "the terminal", nil),
		Started: make(chan struct{}), Stopped: make(chan struct{}, 1), Ended: make(chan unix.WaitStatus, 1),
	}
	v.Screen.Ceiling = output
	return v
}

// IsFirst reports whether p is the process that the user asked for: the session's first, or that of a command which has joined it.
func (wo *World) IsFirst(p *Process) bool {
	return p == wo.Root && !p.Staff || p.Visit != nil && p.Visit.First == p
}

// AwaitsProgram reports whether p is such a process, or the session's keeper, and has yet to run its first program.
func (p *Process) AwaitsProgram() bool {
	return !p.Began || p.Visit != nil && p.Visit.First == p && !p.Visit.started
}

// NoteProgram follows each exec of p's.
func (p *Process) NoteProgram() {
	if p.Began && p.AwaitsProgram() {
		p.Visit.started = true
		close(p.Visit.Started)
	}
	p.Began = true
}

// NoteFork gives p, which parent has just forked, its part in a named session.
func (wo *World) NoteFork(parent, p *Process) {
	p.Staff, p.Visit = parent == wo.Root && parent.Staff, parent.Visit
	if v := p.Visit; v != nil && v.Usher == parent && v.First == nil {
		v.First = p
	}
}

// NoteStop follows a stop of p's by job control.
func (p *Process) NoteStop() {
	if v := p.Visit; v != nil && v.First == p && !p.JobStopped {
		select {
		case v.Stopped <- struct{}{}:
		default: // the last has yet to be heard
		}
	}
	p.JobStopped = true
}

// NoteExit follows the end of one of the visit's processes, with the status that the caller may see.
func (v *Visit) NoteExit(p *Process, status unix.WaitStatus) {
	switch {
	case p == v.First:
		v.status = status
	case p == v.Usher && v.started && v.First.Gone:
		v.Ended <- v.status
	case p == v.Usher: // it says why the command could not be run
		v.Ended <- status
	}
}
