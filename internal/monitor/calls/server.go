// Package calls has the table of system calls, and a handler for each one that is
// trapped, in one file for each family. A handler finds what a call is about,
// has package flow check it, and carries it out or lets the kernel.
package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/courier"
	"ixlab/internal/monitor/execve"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ixcall"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/memory"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/park"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/signalling"
	"ixlab/internal/monitor/socket"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/terminal"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/trapped"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/monitor/visit"
	"ixlab/internal/state"
	"ixlab/internal/wire"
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

	confinement *confine.Keeper
	loader      *execve.Loader
	ixRooms     *ixcall.Rooms
	lobby       *visit.Lobby

	table    *Table
	listener kernel.Listener
	post     func(func()) // has the monitor's thread run a function
	first    Beginning

	current call // reused, so that a call costs no allocation
	levels  levelNotes
}

// New returns one for the calls that l receives through the filter of t.
func New(r Rooms, t *Table, l kernel.Listener, first Beginning, post func(func())) *Server {
	r.Sockets.Begin(first.Network, post)
	rules := confine.New(r.Dir, r.Hold, r.Tracer, r.World, r.Labels, r.Tables)
	sv := &Server{
		confinement: rules,
		lobby:       visit.New(r.World, r.Tables, rules),
		loader: execve.New(execve.Rooms{
			Hold: r.Hold, Tracer: r.Tracer, World: r.World, Reporter: r.Reporter, Labels: r.Labels, Family: r.Family, Paths: r.Paths, Rules: rules,
		}, execve.First{Script: first.Script, Mask: first.Mask, Frozen: first.Frozen}),
		ixRooms: &ixcall.Rooms{
			Dir: r.Dir, Log: r.Log, Hold: r.Hold, World: r.World, Reporter: r.Reporter, Ledger: r.Ledger,
			Labels: r.Labels, Paths: r.Paths, Tables: r.Tables, Rules: rules, Post: post,
		},
		terms: r.World.Terms, dir: r.Dir, hold: r.Hold, tracer: r.Tracer, lot: r.Lot, world: r.World, reporter: r.Reporter,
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

// Lobby has the commands that join a named session.
func (sv *Server) Lobby() *visit.Lobby { return sv.lobby }

// FlushMessages writes what the monitor has to say.
func (sv *Server) FlushMessages() {
	if sv.reporter.Pending() {
		sv.reporter.Flush(courier.Courier{Engine: sv.engine, Tracer: sv.tracer, Tables: sv.fds, Rules: sv.confinement, HasAgents: sv.terms.Agents != nil})
		sv.hold.Finish()
	}
}
