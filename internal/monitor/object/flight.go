package object

import (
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

// Recall halts every thread but the caller whose flight is affected, and steps
// every free process that could be in such a read.
func (wo *World) Recall(caller *Thread, affected func(*Thread) bool) {
	reader := &wo.reader
	wo.StepReaders(func(p *Process, _ int, e *Entry) bool {
		*reader = Thread{Process: p, Flight: Flight{Reads: e.In, Pointers: [2]*Pointer{wo.Position(e.Description)}, Sockets: [2]*Socket{e.Socket}}}
		return affected(reader)
	})
	wo.RecallTrapped(caller, affected)
}

// RecallTrapped is Recall for flights that a free process's reads cannot have,
// such as the read of a process file.
func (wo *World) RecallTrapped(caller *Thread, affected func(*Thread) bool) {
	var threads []*Thread
	for _, t := range wo.Threads {
		if t != caller && t.Flight != (Flight{}) && affected(t) {
			threads = append(threads, t)
		}
	}
	wo.Halt(threads)
}

// RecallPointer recalls the calls that use s.
func (wo *World) RecallPointer(caller *Thread, s *Pointer) {
	wo.Recall(caller, func(t *Thread) bool { return t.Flight.Pointers[0] == s || t.Flight.Pointers[1] == s })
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
	if len(threads) == 0 {
		return
	}
	tasks := make([]*tracee.Task, len(threads))
	for i, t := range threads {
		tasks[i] = t.Task
	}
	wo.halter.Halt(tasks)
}
