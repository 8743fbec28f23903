// Package tracee follows threads with ptrace: their births, stops, rights and
// deaths, and the calls that a stop breaks off. It knows nothing of labels.
package tracee

import (
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
)

// A Task is a traced thread.
type Task struct {
	kernel.Tracee
	leader int // its process's ID

	Creds        *kernel.Credentials
	credsChanged bool // it has made a call that can change them, now or at exec
	credsStale   bool

	Served bool    // a handler is at work on its call, which has no answer yet
	Last   Blocker // the last call that was approved
	Dead   bool

	group       *group
	parked      func() // if its call waits for a later attempt; see Park
	straggles   bool   // see HaltPromptly
	awaited     int    // the descriptor that it then waits for
	awaitsWrite bool   // and whether it waits to write that
	doze        *doze
	watched     bool // see watch.go
	stopped     bool // in a ptrace stop
	vforked     int  // the child that it waits for
	resumed     *resumption
	trapped     bool
	halted      bool     // its call may have been broken off for that
	marked      *Marking // if it is in a call that has been given the mark,
	unmarked    uint64   // in place of this

	diverted *kernel.Registers // as it entered a call, if it is making another first

	wasTied bool // to a processor, since it last made a thread; see pace.go
	maker   int  // its parent, until it has made a call

	kept     bool
	ClearTID uint64 // where the kernel is to note its exit
	Lingers  bool   // it is a leader that has asked to exit; see linger.go
}

func (t *Task) ID() int               { return int(t.Tracee) }
func (t *Task) Memory() kernel.Memory { return kernel.Memory(t.Tracee) }

// A group is the tasks of one process.
type group struct {
	tasks     map[*Task]struct{}
	awaitedBy *Task // the parent, if that waits in vfork
}

// Park notes that t's call is to wait for a later attempt. died is called if t dies meanwhile.
func (t *Task) Park(died func()) { t.Served, t.parked = false, died }

// Unpark ends that.
func (t *Task) Unpark() { t.parked = nil }

// An Activity is what a task's last approved call may still be doing.
type Activity struct{ Forks, Execs, Splices bool }

// An Observer keeps its own records of the tasks in step. It is told of each
// change as the kernel reports it, which may be in the middle of a call.
type Observer interface {
	Born(parent, child *Task, cloneFlags uint64)
	// Execed says that caller's process has a new program, and no task but survivor.
	Execed(caller, survivor *Task)
	Landed(t *Task) // it is in no call
	Died(t *Task)
	Exited(pid int, status unix.WaitStatus) // with all its tasks
	Doing(t *Task) Activity
}

// A Filter tells how calls are treated.
type Filter interface {
	Traps(number int, args *[6]uint64) bool
	// Marking returns nil unless a call is one that a free process makes unseen.
	Marking(number int) *Marking
	// Sleeper returns the name of a call that can fail with EINTR though no handler runs, or "".
	Sleeper(number int) string
}

// A Tracer follows the session's threads.
type Tracer struct {
	// Received, if set, reports whether another of the monitor's threads has a thread's call in hand.
	Received func(tid int) bool

	hold     *hold.Event
	filter   Filter
	observer Observer
	self     kernel.Credentials
	failure  error

	tasks     map[int]*Task
	unborn    map[int]unix.WaitStatus // stopped before their parent reported them
	lostBirth bool                    // a thread died in fork, so some may never be
	stops     []stop

	pidfds    [8]threadFD
	nextPidfd int
	examined  examination
	pace      pace
}

// New returns a tracer for the calling thread. It needs an observer before it has a task.
func New(h *hold.Event, f Filter) (*Tracer, error) {
	status, err := kernel.ReadStatus(unix.Gettid())
	if err != nil {
		return nil, fmt.Errorf("/proc is not mounted: %w; mount it with `mount -t proc proc /proc`", err)
	}
	return &Tracer{
		hold: h, filter: f, self: status.Credentials, tasks: map[int]*Task{}, unborn: map[int]unix.WaitStatus{}, examined: examination{fd: -1},
	}, nil
}

// Observe names the observer.
func (tr *Tracer) Observe(o Observer) { tr.observer = o }

// Broken returns the error, if any, after which the session cannot go on.
func (tr *Tracer) Broken() error { return tr.failure }

// InContainer is the remedy for a refusal of the calls that reach into a child.
const InContainer = "in Docker or Podman, add --cap-add SYS_PTRACE"

// Seize traces the session's first process, which may have become another user's.
func (tr *Tracer) Seize(pid int, otherUser bool) (*Task, error) {
	t := &Task{Tracee: kernel.Tracee(pid), leader: pid, Creds: &tr.self, credsChanged: otherUser, credsStale: otherUser}
	if err := t.Seize(); err != nil {
		return nil, fmt.Errorf("ptrace is forbidden here, or labsh is itself being traced: %w; run it without a debugger, and with kernel.yama.ptrace_scope at 0 or 1; %s", err, InContainer)
	}
	tr.add(t)
	return t, nil
}

// Trapped notes that t has made a call.
func (t *Task) Trapped() { t.vforked, t.trapped = 0, true }

// WasTrapped reports whether it has since the last time of asking.
func (t *Task) WasTrapped() (was bool) {
	was, t.trapped = t.trapped, false
	return was
}

// AwaitsBirth reports whether tid is a tracee that its parent has yet to report.
func (tr *Tracer) AwaitsBirth(tid int) bool {
	_, unborn := tr.unborn[tid]
	return unborn || kernel.Unreaped(tid)
}

// add enters t, in a group of its own unless it has been given one.
func (tr *Tracer) add(t *Task) {
	if t.group == nil {
		t.group = &group{tasks: map[*Task]struct{}{}}
	}
	tr.tasks[t.ID()], t.group.tasks[t] = t, struct{}{}
}

func (tr *Tracer) remove(t *Task) {
	t.Dead = true
	delete(t.group.tasks, t)
	if t.endDoze(); t.parked != nil {
		t.parked()
	}
	tr.lostBirth = tr.lostBirth || tr.observer.Doing(t).Forks
	delete(tr.tasks, t.ID())
	for i := range tr.pidfds {
		if tr.pidfds[i].t == t {
			tr.pidfds[i].drop()
		}
	}
}

// removeProcess removes the tasks of a process, whose parent can run again if it waited in vfork.
func (tr *Tracer) removeProcess(leader *Task) {
	for t := range leader.group.tasks {
		tr.remove(t)
	}
	if parent := leader.group.awaitedBy; parent != nil && parent.vforked == leader.leader {
		parent.vforked = 0
	}
}

// ReapAll waits for tasks that have been killed, and kills any that turn up meanwhile.
func (tr *Tracer) ReapAll() {
	for tid := range tr.unborn {
		_ = unix.Kill(tid, unix.SIGKILL) // a tracee, so the ID is still its own
	}
	for len(tr.tasks) > 0 {
		tid, status, err := kernel.Wait(true)
		if err != nil {
			break
		}
		if status.Stopped() {
			_ = unix.Kill(tid, unix.SIGKILL) // as above
		} else {
			delete(tr.tasks, tid)
		}
	}
}
