package object

import (
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Glance is a rise that came from a stat.
type Glance struct {
	At     Key
	Before label.Full
}

// LiveThread returns a thread through which p's descriptors can be reached.
func (p *Process) LiveThread() *Thread {
	if len(p.Threads) == 0 {
		return nil
	}
	return p.Threads[len(p.Threads)-1] // the leader may have exited before the rest
}

// A Process is what IX labels: a thread group, with one descriptor table.
type Process struct {
	check.Process
	changed uint64  // the clock when its label last did
	Glance  *Glance // if that was by looking at a file that it has not yet read
	Since   string  // how it came by that label
	Origin  string  // the path of the file that that goes back to, if any

	PID     int
	Serial  uint64 // unlike pid, never used again
	Program string
	NamedAt label.Label // its label when it chose that program
	Threads []*Thread
	naming  []*Thread // those whose flight may concern the table; see Naming
	Space   *Space
	Files   map[int]*Entry
	Awaited []*Object // shared ones that it has closed, while a thread may still sleep on them

	Network state.Network // labsh's flags, or as a later labsh has narrowed them

	Rules *check.Rules // what it may touch; nil if everything
	Staff bool         // it is the keeper of a named session, or an usher
	Visit *Visit       // the command from outside that it descends from, if any
	Standing
	freedom

	Mask       audit.Mask  // its own audit mask, beside the global one
	Tuned      bool        // above bottom, it changed a setting that outlives exec
	Filtered   bool        // it has a seccomp filter of its own
	EverNochk  bool        // since its last exec
	Undumpable bool        // as far as it knows
	Siglab     unix.Signal // stands for SIGLAB, if not 0
	JobStopped bool
	Began      bool // false only for the first process, until its first exec
	Gone       bool

	Loading     *Loading         // an execve that has been let through
	TrueStatus  unix.WaitStatus  // if it was killed to hide that
	StatusShown bool             // it was killed only to prevent a core
	Censored    map[int]*Process // such children, until they are reaped
}

// A Thread is a task of a process.
type Thread struct {
	*tracee.Task
	Process *Process
	FS      *FSContext
	Flight  Flight

	flying, naming bool // it is in the world's list, and in its process's
}

// FSContext is a working directory and umask, shared by CLONE_FS. Since the
// monitor makes every new file, it keeps the umask in the kernel's stead.
type FSContext struct {
	Umask     int
	Directory *Directory // as last learnt
}

// Copy forgets the directory, which a sibling may change before or after the kernel copies.
func (fs *FSContext) Copy() *FSContext { return &FSContext{Umask: fs.Umask} }

// Kill sends SIGKILL.
func (p *Process) Kill() { p.Signal(unix.SIGKILL) }

// Signal sends any signal.
func (p *Process) Signal(sig unix.Signal) {
	if !p.Gone {
		_ = unix.Kill(p.PID, sig) // not yet reaped, so the ID is still its own
	}
}

func (p *Process) String() string { return safetext.Quote(p.Program) + "[" + strconv.Itoa(p.PID) + "]" }

// Holds reports whether p has o open, or may still sleep on it.
func (p *Process) Holds(o *Object) bool {
	for _, e := range p.Files {
		if e.In == o {
			return true
		}
	}
	return slices.Contains(p.Awaited, o)
}

// Loading is an execve that has been let through. Its caller is not raised by
// what it names: after vfork that would raise the parent too.
type Loading struct {
	Name    string    // as the kernel will record it
	Sources []*Object // the labelled directories, scripts and programs on the way
	Script  bool      // an untrusted script chose the program
	Done    bool      // the new program is in place, and waits to be judged

	MeantToDrop bool // runlow made it, so the user is told if the label stays
}

// Tune notes a change to a setting that outlives exec.
func (p *Process) Tune() { p.Tuned = p.Tuned || p.Label != label.Bottom }

// LiveTask is liveThread for the tracer.
func (p *Process) LiveTask() *tracee.Task {
	if t := p.LiveThread(); t != nil {
		return t.Task
	}
	return nil
}

// Child returns the copy of p that fork makes.
func (p *Process) Child(pid int, sharesMemory bool) *Process {
	q := &Process{
		Process: p.Process, Since: p.Since, Origin: p.Origin, PID: pid, Program: p.Program, NamedAt: p.NamedAt, Mask: p.Mask,
		Tuned: p.Tuned, Filtered: p.Filtered, EverNochk: p.EverNochk, Undumpable: p.Undumpable, Siglab: p.Siglab, Began: true, Network: p.Network,
		Files: make(map[int]*Entry, len(p.Files)), Rules: p.Rules,
	}
	q.freedom = p.forChild()
	q.descendFrom(p)
	for fd, e := range p.Files {
		q.Files[fd] = &Entry{Description: e.Description, Checked: e.Checked, PlacedHigh: e.PlacedHigh}
	}
	if sharesMemory {
		q.Join(p.Space)
	} else {
		q.Join(p.Space.clone())
	}
	return q
}
