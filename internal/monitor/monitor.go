// Package monitor plays the part of the IX kernel for one session.
//
// One thread does all the work. It takes system calls from a seccomp listener,
// and forks, execs and signals from ptrace. This package starts the session and
// runs that loop; the work is done in the packages below it, which
// docs/architecture.md shows.
package monitor

import (
	"cmp"
	"runtime"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/inspect"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/calls"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/detour"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/peers"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Config describes a session.
type Config struct {
	Name    string // of a named session, whose Program is its keeper
	Program string
	Args    []string // with argv[0]
	Script  string   // one with no #! line that Program is to run; it is checked as if it had one
	Env     []string
	User    *syscall.Credential // nil: the monitor's own

	Label, Ceiling label.Label
	Output         label.Label // what inherited terminals, pipes and sockets accept
	Licenses       label.Priv
	Frozen         bool
	DataOnly       bool // --flows data
	Permissive     bool

	Rules        *check.Rules      // what it may touch; nil if everything
	Holder       confine.Holder    // if not nil, keeps changes to obeyed files pending
	SharedMemory bool              // it may make files in /dev/shm, which end with it
	Inspector    inspect.Inspector // has charge of some places beside the rules; nil if there is none
	Withhold     bool
	Agents       []string // the names of the programs that Withhold freezes, whoever starts them
	AtEnd        func()   // if not nil, runs when its processes have gone
	Network      state.Network
	Advice       Advice
	Signals      <-chan unix.Signal // those sent to an outer labsh that stands for this one, or nil
	Masks        confine.Masks      // nil if no file is masked
	Detours      *detour.Table      // where the broker's connections go; nil if the session can have none

	// Attend, if not nil, is given the session before its first process runs. leave runs once its processes have gone.
	Attend func(*Control) (leave func(), err error)

	// Summarise, if not nil, runs last of all, even if labsh is then to die of a Ctrl-C.
	// It is given the lines about refusals that have waited for the end.
	Summarise func(refusals []string)
}

// Advice says whom the refusals and hints are for.
type Advice = object.Advice

// ExecError says that the session's first program could not be started.
type ExecError struct{ Err error }

func (e *ExecError) Error() string { return e.Err.Error() }

func (e *ExecError) Unwrap() error { return e.Err }

type monitor struct {
	Config
	calls.Rooms
	peers    *peers.Desk
	server   *calls.Server
	session  *state.Session
	listener kernel.Listener
	table    *calls.Table
	control  Control
	leave    func()
	stopping bool // by labsh --stop

	loop  // what is waiting to be done
	relay // signals between labsh and the first process
}

// Run supervises a session to its end, and returns how its first process
// ended. It takes over the calling thread, and closes the descriptors that the
// session inherits, standard error apart.
func Run(dir *state.Dir, cfg Config) (unix.WaitStatus, error) {
	runtime.LockOSThread()
	m := &monitor{Config: cfg, Rooms: calls.Rooms{Dir: dir}, table: new(calls.Table)}
	m.control = Control{m: m, begun: make(chan struct{}), ended: make(chan struct{})}
	if err := m.start(); err != nil {
		m.close()
		return 0, err
	}
	err := m.serve()
	m.endSession()
	m.close()
	if m.Summarise != nil {
		m.Summarise(nil)
	}
	_, status := m.Family.FirstEnded()
	m.passOnInterrupt(status)
	return status, err
}

func (c *Config) terms(dir *state.Dir, log *audit.Log) object.Terms {
	terms := object.Terms{
		Label: c.Label, Output: c.Output, User: uint32(unix.Geteuid()),
		DataOnly: c.DataOnly, Permissive: c.Permissive, Withhold: c.Withhold,
		Multilevel: dir.HasMultilevel(), Agents: c.Agents, Masks: c.Masks != nil, Advice: c.Advice, Name: c.Name,
	}
	if c.User != nil {
		terms.User = c.User.Uid
	}
	untrapped.ChooseFilter(&terms, c.Rules, log)
	return terms
}

func (m *monitor) prepare(terms object.Terms) (err error) {
	// The monitor changes directory and umask on callers' behalf. Where a container
	// refuses this, its other threads share them: they use whole paths and exact modes.
	_ = unix.Unshare(unix.CLONE_FS)
	if err := renounceNetAdmin(); err != nil {
		return err
	}
	m.Rooms, err = calls.Furnish(m.Dir, m.Log, terms, m.table)
	if err != nil {
		return err
	}
	m.peers = peers.New(m.Dir, m.Hold, m.World, m.Ledger, m.Reporter, m.Labels, m.Family, m.Paths, m.Engine)
	m.launch.first, err = m.firstThread()
	if err != nil {
		return err
	}
	// From here on other sessions wait for this one's replies, so it never waits for the lock.
	m.session, err = m.Dir.Register()
	if err != nil {
		return err
	}
	m.Ledger.Session = m.session.ID()
	m.peers.OpenInbox(m.session.ID())
	return cmp.Or(kernel.InstallBell(m.session.FD()), m.peers.BeginPatrol(m.post))
}

func (m *monitor) close() {
	if close(m.control.ended); m.leave != nil {
		m.leave()
	}
	if m.server != nil {
		m.server.Sweep()
	}
	if m.AtEnd != nil {
		m.AtEnd()
	}
	if m.session != nil {
		_ = m.session.Close() // a socket left behind is cleared by the next session
	}
	if m.Log != nil {
		if err := m.Log.Close(); err != nil {
			m.Reporter.Warn("the counts of repeated refusals could not be audited: " + err.Error())
		}
	}
	if m.Reporter != nil {
		m.Reporter.Drain(func() bool { return slices.ContainsFunc(kernel.Relayed[:], kernel.Heard) })
	}
}
