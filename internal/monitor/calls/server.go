// Package calls has the table of system calls, and a handler for each one that is
// trapped, in one file for each family. A handler finds what a call is about,
// has package flow check it, and carries it out or lets the kernel.
package calls

import (
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/memory"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/park"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/signalling"
	"ixlab/internal/monitor/socket"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/terminal"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/trapped"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/state"
)

// A Beginning is how the session's first process is to start.
type Beginning struct {
	Script string // one with no #! line that its program is to run
	Frozen bool
	Umask  int
	Mask   kernel.Signals // those that labsh was started with blocked

	Network state.Network
}

// A Server answers trapped calls.
type Server struct {
	terms    object.Terms
	dir      *state.Dir
	log      *audit.Log
	hold     *hold.Event
	tracer   *tracee.Tracer
	lot      *park.Lot
	world    *object.World
	reporter *explain.Reporter
	ledger   *ledger.Book
	engine   *flow.Engine
	labels   *store.Labels
	family   *family.Tree
	paths    *resolve.Resolver
	fds      *fdtable.Tables
	sockets  *socket.Owner

	untrapped  *untrapped.Keeper
	traps      *trapped.Session
	memory     *memory.Keeper
	signalling *signalling.Gate
	terminals  *terminal.Keeper

	table    *Table
	listener kernel.Listener
	post     func(func()) // has the monitor's thread run a function
	first    Beginning
	baseline rule.Baseline

	current call // reused, so that a call costs no allocation
	levels  levelNotes
	fences  map[*check.Rules]*fence.Fence
}

// New returns one for the calls that l receives through the filter of t.
func New(r Rooms, t *Table, l kernel.Listener, first Beginning, post func(func())) *Server {
	r.Sockets.Begin(first.Network, post)
	sv := &Server{
		terms: r.World.Terms, dir: r.Dir, log: r.Log, hold: r.Hold, tracer: r.Tracer, lot: r.Lot, world: r.World, reporter: r.Reporter,
		ledger: r.Ledger, engine: r.Engine, labels: r.Labels, family: r.Family, paths: r.Paths, fds: r.Tables, sockets: r.Sockets,
		table: t, listener: l, first: first, post: post,
		memory:     memory.New(r.Hold, r.Tracer, r.World, r.Labels, r.Family, r.Paths),
		signalling: signalling.New(r.Tracer, r.World, r.Ledger, r.Family),
		terminals:  terminal.New(r.World, r.Tracer),
	}
	sv.untrapped = sv.newUntrapped()
	sv.traps = trapped.New(l, r.Hold, r.Tracer, r.World, r.Reporter, r.Tables, sv.untrapped)
	return sv
}

// NoteBaseline records the state that the first process begins with.
func (sv *Server) NoteBaseline(pid int) (err error) {
	if sv.baseline.Limits, err = resourceLimits(pid); err != nil {
		return fmt.Errorf("reading resource limits: %w", err)
	}
	if sv.baseline.Status, err = kernel.ReadStatus(pid); err == nil {
		sv.baseline.Status.Blocked = sv.first.Mask
	}
	return err
}

// Serve answers or parks a call of t's.
func (sv *Server) Serve(t *object.Thread, n *kernel.Notification) {
	t.Land()
	t.Trapped()
	if !t.Process.Began && n.Number != unix.SYS_EXECVE { // Go's fork code, reporting that exec failed
		sv.listener.Continue(n.ID)
		return
	}
	if n.Number == unix.SYS_PRCTL && n.Args[0] == wire.Option {
		n.Number, n.Args = wire.Syscall, [6]uint64(append(n.Args[1:], 0))
	}
	r := sv.table.row(int(n.Number))
	sv.current = call{Server: sv, Act: sv.engine.NewAct(t, t.Process, r.name), id: n.ID, number: int(n.Number), args: n.Args, row: r}
	if r.flags&once != 0 {
		sv.listener.Pin(n.ID)
	}
	sv.attempt(&sv.current)
}

// FlushMessages writes what the monitor has to say.
func (sv *Server) FlushMessages() {
	if sv.reporter.Pending() {
		sv.reporter.Flush(sv.engine.ClearToSay)
		sv.hold.Finish()
	}
}
