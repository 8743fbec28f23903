package object

import (
	"slices"

	"ixlab/internal/monitor/tracee"
)

// A Flight is a call that was approved and may not have finished. The monitor
// does not see calls return, so a flight lasts until its thread traps or stops
// again. Whatever would make the approval wrong first recalls the thread: a
// call that was blocked then starts again, and gets a fresh check.
type Flight struct {
	Reads, Writes *Object
	Pointers      [2]*Pointer // of the read and the write
	Sockets       [2]*Socket
	FDs           [2]int // the descriptors it names, each plus one
	Closes        int    // a descriptor, plus one
	Forks         bool
	Execs         bool
	Maps          bool // is mapping shared memory
	Protects      bool // is making memory writable
	Receives      bool // a message, which so far brings no descriptor
	Gains         bool // may get descriptors without a trap
}

// Use notes that the call names fd.
func (f *Flight) Use(fd int) {
	if f.FDs[0] == 0 {
		f.FDs[0] = fd + 1
	} else if f.FDs[0] != fd+1 {
		f.FDs[1] = fd + 1
	}
}

// ReadsProc returns the process file that is being read, if any.
func (f *Flight) ReadsProc() *ProcFile {
	if f.Reads == nil {
		return nil
	}
	return f.Reads.Proc
}

// Uses reports whether it does.
func (f *Flight) Uses(fd int) bool { return f.FDs[0] == fd+1 || f.FDs[1] == fd+1 }

// Land ends t's flight.
func (t *Thread) Land() {
	if p := t.Process; t.Flight.Execs && p.Loading != nil && !p.Loading.Done {
		p.Loading = nil
	}
	t.Flight = Flight{}
}

// TakeOff follows the approval of t's call, whose flight is now filled in.
func (wo *World) TakeOff(t *Thread) {
	if t.Flight == (Flight{}) {
		return
	}
	if !t.flying {
		if len(wo.flying) > 2*len(wo.Threads) { // most have ended
			wo.RecallTrapped(nil, func(*Thread) bool { return false })
		}
		t.flying, wo.flying = true, append(wo.flying, t)
	}
	if p := t.Process; !t.naming && t.Flight.names() {
		if len(p.naming) > 2*len(p.Threads) {
			p.Naming()
		}
		t.naming, p.naming = true, append(p.naming, t)
	}
}

// names reports whether the call depends on its process's descriptor table, or changes it.
func (f *Flight) names() bool { return f.FDs[0] != 0 || f.Closes != 0 || f.Forks || f.Execs || f.Gains }

// Naming returns p's threads that have such a call in flight. It is good until the next is approved.
func (p *Process) Naming() []*Thread {
	p.naming = slices.DeleteFunc(p.naming, func(t *Thread) bool {
		t.naming = t.Flight.names()
		return !t.naming
	})
	return p.naming
}

// RecallTrapped halts every thread but the caller whose flight is affected.
func (wo *World) RecallTrapped(caller *Thread, affected func(*Thread) bool) {
	var threads []*Thread
	wo.flying = slices.DeleteFunc(wo.flying, func(t *Thread) bool {
		t.flying = t.Flight != Flight{}
		if t.flying && t != caller && affected(t) {
			threads = append(threads, t)
		}
		return !t.flying
	})
	wo.Halt(threads)
}

// RecallObject recalls every call that reads or writes the object with that key.
func (wo *World) RecallObject(caller *Thread, key Key) {
	wo.DoubtReaders(key)
	wo.RecallTrapped(caller, func(t *Thread) bool {
		f := &t.Flight
		return f.Reads != nil && f.Reads.Key() == key || f.Writes != nil && f.Writes.Key() == key
	})
}

// RecallUsers recalls the calls that were approved on the socket d as it was.
func (wo *World) RecallUsers(caller *Thread, d *Description) {
	wo.Doubt(d)
	wo.RecallTrapped(caller, func(t *Thread) bool { return slices.Contains(t.Flight.Sockets[:], d.Socket) })
}

// RecallPointer recalls the calls that use s.
func (wo *World) RecallPointer(caller *Thread, s *Pointer) {
	switch {
	case s == wo.StrayPointer:
		wo.DoubtEach(func(d *Description) bool { return d.Pointer == s })
	case s.user == nil: // no read that moves it has been found safe
	case s.user.Pointer == s:
		wo.Doubt(s.user)
	default:
		for _, d := range wo.Openings(s.key) {
			if wo.position(d) == s {
				wo.Doubt(d)
			}
		}
	}
	wo.RecallTrapped(caller, func(t *Thread) bool { return t.Flight.Pointers[0] == s || t.Flight.Pointers[1] == s })
}

// TouchesProcess reports whether t's flight could carry p's data anywhere.
func (t *Thread) TouchesProcess(p *Process) bool {
	f := &t.Flight
	if t.Process == p {
		return f.Writes != nil || f.Protects || f.Execs
	}
	file := f.ReadsProc()
	return file != nil && (file.Process == p || file.Space == p.Space)
}

// TouchesObject reports whether t's flight could bring it an object's data.
func (t *Thread) TouchesObject(key Key) bool {
	f := &t.Flight
	file := f.ReadsProc()
	return f.Execs || f.Reads != nil && f.Reads.Key() == key || file != nil && file.Paths
}

// Halt returns when none of threads is in a call, or can run before the event in hand is over.
func (wo *World) Halt(threads []*Thread) {
	if len(threads) > 0 {
		wo.halter.Halt(tasksOf(threads))
	}
}

// HaltPromptly is Halt, but for a thread that waits for a remote file system, which only cannot run.
func (wo *World) HaltPromptly(threads []*Thread) { wo.halter.HaltPromptly(tasksOf(threads)) }

func tasksOf(threads []*Thread) []*tracee.Task {
	tasks := make([]*tracee.Task, len(threads))
	for i, t := range threads {
		tasks[i] = t.Task
	}
	return tasks
}
