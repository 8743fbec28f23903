// Package monitor plays the part of the IX kernel for one session.
//
// One thread does all the work. It takes system calls from a seccomp listener,
// and forks, execs and signals from ptrace; finds the objects concerned; asks
// pkg/check; and applies the answer. docs/architecture.md follows one call
// through it.
package monitor

import (
	"fmt"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// Config describes a session.
type Config struct {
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
}

// ExecError says that the session's first program could not be started.
type ExecError struct{ Err error }

func (e *ExecError) Error() string { return e.Err.Error() }
func (e *ExecError) Unwrap() error { return e.Err }

type monitor struct {
	Config
	dir      *state.Dir
	log      *audit.Log
	session  *state.Session
	listener kernel.Listener
	table    []*row // by call number
	self     kernel.Credentials

	family   // threads and processes
	loop     // what is waiting to be done
	borrower // descriptors of the monitor's own
	resolver // what the path walker has learnt
	streams  // objects that have no name in a file system
	guarded  // files that no session may change or move
	relay    // signals between labsh and the first process
	reporter

	locked bool          // the state directory's lock is held
	clock  uint64        // counts changes of label, to date safe bits
	began  time.Time     // of the session
	now    time.Duration // since then, as of the event in hand
}

// Run supervises a session to its end, and returns how its first process
// ended. It takes over the calling thread, and closes the descriptors that the
// session inherits, standard error apart.
func Run(dir *state.Dir, cfg Config) (unix.WaitStatus, error) {
	runtime.LockOSThread()
	m := &monitor{Config: cfg, dir: dir, began: time.Now()}
	defer m.passOnInterrupt()
	defer m.close()
	if err := m.start(); err != nil {
		return 0, err
	}
	err := m.serve()
	m.endSession()
	return m.rootStatus, err
}

func (m *monitor) prepare() (err error) {
	// The monitor changes directory and umask on callers' behalf.
	if err := unix.Unshare(unix.CLONE_FS); err != nil {
		return fmt.Errorf("cannot give the monitor a working directory of its own: %w", err)
	}
	if err := renounceNetAdmin(); err != nil {
		return err
	}
	status, err := kernel.ReadStatus(unix.Gettid())
	if err != nil {
		return fmt.Errorf("/proc is not mounted: %w", err)
	}
	m.self = status.Credentials
	if m.log, err = audit.Open(m.dir); err != nil {
		return err
	}
	m.threads, m.processes, m.unborn = map[int]*thread{}, map[int]*process{}, map[int]unix.WaitStatus{}
	m.initStreams()
	if err := m.initResolver(); err != nil {
		return err
	}
	if err := m.guardOwnFiles(); err != nil {
		return err
	}
	if m.launch.first, err = m.firstThread(); err != nil {
		return err
	}
	// From here on other sessions wait for this one's replies, so it never waits for the lock.
	if m.session, err = m.dir.Register(); err != nil {
		return err
	}
	return kernel.InstallBell(m.session.FD())
}

func (m *monitor) close() {
	if m.session != nil {
		_ = m.session.Close() // a socket left behind is cleared by the next session
	}
	if m.log != nil {
		_ = m.log.Close() // every record was written when it was made
	}
}

// tick dates a change of label.
func (m *monitor) tick() uint64 {
	m.clock++
	return m.clock
}
