// Package object is the monitor's picture of a session: what has a label, and who can
// reach it, by a descriptor, a mapping or a call in flight. It decides nothing.
package object

import (
	"cmp"
	"maps"
	"slices"

	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Terms are what a session was begun with.
type Terms struct {
	Label      label.Label // of its first process
	Output     label.Label // what inherited terminals, pipes and sockets accept
	User       uint32      // who owns its pipes and sockets
	DataOnly   bool        // --flows data
	Permissive bool
	Withhold   bool
	Agents     []string // the names of the programs that --withhold freezes, whoever starts them
	Multilevel bool     // the paths table has a multilevel place
	Masks      bool     // some file is masked
	Name       string   // given by --session
	Advice

	// What the filter lets a free process do without a trap; see free.go.
	FreeReads     bool    // reads, private mappings and closes,
	Trapped       Numbers // but not the reads of these descriptors
	FreeWrites    bool    // writes,
	TrappedWrites Numbers // but not those to these descriptors
	FreeLookups   bool    // stat, statfs, readlink and access
}

// A Halter stops threads, as a tracee.Tracer does.
type Halter interface {
	Halt(tasks []*tracee.Task)
	HaltPromptly(tasks []*tracee.Task)
	BeginStepping(tasks []*tracee.Task)
}

// A World is the session's processes, and the objects that no path leads to.
type World struct {
	Terms     Terms
	Threads   map[int]*Thread
	Processes map[int]*Process
	Root      *Process
	Front     *Description // its standard output, when the session began
	Highest   label.Label  // that any process or seek pointer has had

	// Public stands for the inodes of pipes, sockets, devices and symbolic
	// links. They hold no label, so only a process at bottom may change them,
	// and looking at them raises nobody.
	Public *Object
	IPC    *Object // System V and POSIX IPC, which the whole machine can see

	Keyboard, Screen *Object // the two sides of inherited terminals

	// A descriptor that arrives in a message comes without a trap. Such files
	// share one seek pointer and one set of directories, and eventfds one label.
	StrayPointer *Pointer
	StrayUnder   *Object
	StrayEvents  *Object
	PassedWriter *Object // the last file that was sent open for writing

	Watching bool // some inotify instance has had a watch
	Passing  bool // some descriptor has been sent

	halter    Halter
	readers   map[Key]*Description // the first of those that read each object; see holders.go
	flying    []*Thread            // those that may have a call in flight
	vouched   []*Description       // files on disk that have been found safe to read, since TakeVouched
	clock     uint64               // counts changes of label, to date safe bits
	serial    uint64
	fifos     map[state.ID]*Pointer
	exclusive map[exclusiveKey]*exclusiveHold
}

// NewWorld returns one with no process yet.
func NewWorld(t Terms, h Halter) *World {
	wo := &World{
		Terms: t, halter: h, Highest: t.Label,
		Threads: map[int]*Thread{}, Processes: map[int]*Process{}, fifos: map[state.ID]*Pointer{},
		readers:  map[Key]*Description{},
		Public:   Rigid(KindDevice, "an inode that cannot hold a label", label.Bottom, ""),
		IPC:      Rigid(KindMemory, "System V or POSIX IPC", label.Bottom, ""),
		Keyboard: Rigid(KindTerminal, "the terminal", t.Label, ""),
	}
	wo.Screen = wo.ExitTo(KindTerminal, "the terminal", nil)
	wo.StrayUnder = wo.Loose(KindDirectory, "a directory above a file that it was sent")
	wo.StrayEvents = wo.Loose(KindMemory, EventfdName)
	if !t.DataOnly {
		wo.StrayPointer = new(Pointer)
	}
	return wo
}

// Births changes whenever a process or an object is made.
func (wo *World) Births() uint64 { return wo.serial }

// AddProcess enters p, which has no thread yet, and its descriptors.
func (wo *World) AddProcess(p *Process) {
	wo.serial++
	p.Serial = wo.serial
	wo.Processes[p.PID] = p
	for fd, e := range p.Files {
		wo.hold(e.Description, holder{process: p, fd: fd})
	}
	p.doubtsAll = true
}

// AddThread enters t, and adds it to its process.
func (wo *World) AddThread(t *Thread) {
	wo.Threads[t.ID()] = t
	t.Process.Threads = append(t.Process.Threads, t)
}

// RemoveThread is the opposite.
func (wo *World) RemoveThread(t *Thread) {
	t.Land()
	delete(wo.Threads, t.ID())
	t.Process.Threads = slices.DeleteFunc(t.Process.Threads, func(u *Thread) bool { return u == t })
}

// ExitTo returns an object that accepts writes up to --output.
func (wo *World) ExitTo(kind Kind, name string, echo *Object) *Object {
	return &Object{
		File: check.File{Ceiling: wo.Terms.Output, Stream: true}, Kind: kind, Name: name,
		Exit: &ExitPoint{Echo: echo},
	}
}

// Tick dates a change of label.
func (wo *World) Tick() uint64 {
	wo.clock++
	return wo.clock
}

// Loose returns a new object that starts at bottom and floats.
func (wo *World) Loose(kind Kind, name string) *Object {
	wo.serial++
	return &Object{Kind: kind, Name: name, Serial: wo.serial, File: check.File{Ceiling: label.Top, Stream: true, Owner: wo.Terms.User}}
}

// ListProcesses describes the processes to someone outside the session.
func (wo *World) ListProcesses(session string) (list []state.ProcessInfo) {
	for _, p := range wo.Processes {
		list = append(list, state.ProcessInfo{
			Session: session, PID: p.PID, Program: p.Program, Label: p.Full, Ceiling: p.Ceiling,
		})
	}
	slices.SortFunc(list, func(a, b state.ProcessInfo) int { return cmp.Compare(a.PID, b.PID) })
	return list
}

// AllThreads returns a list of them.
func (wo *World) AllThreads() []*Thread { return slices.Collect(maps.Values(wo.Threads)) }

// SetLabel gives p a label, with no check.
func (wo *World) SetLabel(p *Process, l label.Label) {
	p.Label, p.changed, p.Glance = l, wo.Tick(), nil
	p.Space.Highest = p.Space.Highest.Join(l)
	wo.ReachHeight(l)
	wo.Step(p)
	// A write that waits for a remote file system may not yet have copied its data.
	wo.Halt(slices.DeleteFunc(slices.Clone(p.Threads), func(t *Thread) bool { return !t.StragglesInWrite() }))
}

// ReachHeight notes that a process or a seek pointer has the label l.
func (wo *World) ReachHeight(l label.Label) {
	if !l.Leq(wo.Highest) {
		wo.Highest = wo.Highest.Join(l)
		wo.RecallTrapped(nil, func(t *Thread) bool { return t.Flight.ReadsProc() != nil && t.Flight.ReadsProc().FDInfo })
	}
}
