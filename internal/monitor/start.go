package monitor

// The kernel writes a core unchecked, so a session has none.

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/calls"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// forbidCores is for the monitor and all that it starts. A limit of 1 also
// stops the piping of cores to a program, which 0 does not. No limit stops one
// that goes to a socket, so a core is given no memory either.
func forbidCores() error {
	_ = unix.Setrlimit(unix.RLIMIT_CORE, &unix.Rlimit{Cur: 1, Max: 1}) // else the hard limit is 0 already
	return os.WriteFile("/proc/self/coredump_filter", []byte("0"), 0)
}

// launch is the state of a session whose first program has not yet started.
type launch struct {
	program *kernel.Spawn
	spawner int            // the thread that carries the filter until it has forked
	first   *object.Thread // waits for its ID
	mask    kernel.Signals // those that labsh was started with blocked
	umask   int
	gc      int // the collector's setting, to be restored
}

// start puts the filter on a throwaway thread, which forks the first process
// once the monitor is ready. That process is adopted when its execve traps;
// if the monitor dies before then, the execve fails.
func (m *monitor) start() error {
	if err := forbidCores(); err != nil {
		return fmt.Errorf("turning off core files: %w; /proc must be mounted, and not read-only", err)
	}
	// While in vfork the spawner cannot be preempted, and it waits for this
	// thread: nothing may stop the world or want its processor.
	if runtime.GOMAXPROCS(0) < 2 {
		runtime.GOMAXPROCS(2)
	}
	var err error
	if m.Log, err = audit.Open(m.Dir); err != nil {
		return err
	}
	program, err := kernel.NewSpawn(m.Program, m.Args, m.Env, m.User)
	if err != nil {
		return &ExecError{err}
	}
	m.launch = &launch{program: program, gc: debug.SetGCPercent(-1), umask: unix.Umask(0)}
	unix.Umask(m.launch.umask)
	installed := make(chan error, 1)
	terms := m.terms(m.Dir, m.Log)
	go m.spawn(terms, installed)
	if err := m.prepare(terms); err != nil {
		return err
	}
	if err := <-installed; err != nil {
		return err
	}
	m.listener.WakeInStep()
	first := calls.Beginning{Script: m.Script, Frozen: m.Frozen, Umask: m.launch.umask, Mask: m.launch.mask, Network: m.Network}
	m.server = calls.New(m.Rooms, m.table, m.listener, first, m.post)
	m.server.Mask(m.Masks)
	if m.Detours != nil {
		m.Sockets.UseBroker(m.Detours, m.session.ID(), m.post)
	}
	if m.control.ID = m.session.ID(); m.Attend != nil {
		m.leave, err = m.Attend(&m.control)
	}
	return err
}

// spawn runs on the throwaway thread. Once that has the filter, a call of its
// own can wait for the monitor, which must therefore never wait for it.
func (m *monitor) spawn(terms object.Terms, installed chan<- error) {
	runtime.LockOSThread()              // and never unlock: the thread ends with the goroutine
	if unix.Gettid() == unix.Getpid() { // but the first thread never ends, so keep it busy and take another
		defer runtime.UnlockOSThread()
		relay := make(chan error)
		go m.spawn(terms, relay)
		installed <- <-relay
		return
	}
	tid, ended := unix.Gettid(), make(chan error, 1)
	// The bell's handler makes a trapped call, and could do so with the runtime's locks held.
	m.launch.spawner, m.launch.mask = tid, kernel.MuffleBell()
	rules := m.table.Build(terms)
	err := renounceNetAdmin()
	if err == nil {
		m.listener, err = kernel.Install(kernel.Assemble(rules))
	}
	if installed <- err; err != nil {
		return
	}
	go func() {
		err := <-ended
		for pause := unix.NsecToTimespec(100_000); unix.Tgkill(unix.Getpid(), tid, 0) == nil; {
			_ = unix.Nanosleep(&pause, nil) // a short sleep does as well
		}
		m.post(func() { m.launched(err) })
	}()
	ended <- m.launch.program.Start(m.listener)
}

// renounceNetAdmin is for the monitor's thread too, since that makes sockets
// for the session. Whoever can change routes can move any address to any place.
// It also gives up what labsh keeps for mounting a private home.
func renounceNetAdmin() error {
	if err := cmp.Or(kernel.RenounceUnused(), kernel.Renounce(unix.CAP_NET_ADMIN)); err != nil {
		return fmt.Errorf("giving up CAP_NET_ADMIN: %w; start labsh without that capability, or allow capset", err)
	}
	return nil
}

func (m *monitor) firstThread() (*object.Thread, error) {
	p := &object.Process{
		Process: check.Process{Full: label.Full{Label: m.Label, Lics: m.Licenses}, Ceiling: m.Ceiling},
		Files:   map[int]*object.Entry{}, Program: "labsh", Since: "the session began so", Network: m.Network, Staff: m.Name != "",
	}
	p.Join(new(object.Space))
	t := &object.Thread{Process: p, FS: &object.FSContext{Umask: m.launch.umask}}
	err := m.Tables.Inherit(p)
	m.Reporter.OpenMessages(p.Files[unix.Stderr])
	return t, err
}

// adopt deals with a call from a thread that is not yet traced, which can only
// be the spawner, or its child before its execve.
func (m *monitor) adopt(n *kernel.Notification) *object.Thread {
	tid := int(n.TID)
	if m.launch == nil || m.World.Root != nil && tid != m.launch.spawner {
		m.listener.Fail(n.ID, unix.ENOSYS)
		return nil
	}
	if tid == m.launch.spawner || n.Number != unix.SYS_EXECVE {
		m.listener.Continue(n.ID)
		return nil
	}
	t := m.launch.first
	t.Process.PID = tid
	if err := m.takeOver(t); err != nil {
		m.failure = err
		_ = unix.Kill(tid, unix.SIGKILL) // it is our own child
		return nil
	}
	return t
}

func (m *monitor) takeOver(t *object.Thread) (err error) {
	p := t.Process
	t.Task, err = m.Tracer.Seize(p.PID, m.User != nil)
	if err != nil {
		return err
	}
	m.World.AddProcess(p)
	m.World.AddThread(t)
	m.World.Root = p
	if out := p.Files[unix.Stdout]; out != nil {
		m.World.Front = out.Description
	}
	for _, e := range p.Files {
		e.Collection.Inherited = true
	}
	if m.Rules != nil {
		m.server.Confine(p, m.Rules, m.SharedMemory)
		m.server.Hold(m.Holder)
		m.server.Inspect(m.Inspector)
	}
	if err := catchSignals(); err != nil {
		return err
	}
	if m.Signals != nil {
		go m.hearOuter()
	}
	if _, err := m.Tracer.Borrow(t.Task, unix.Stderr); err != nil && err != unix.EBADF {
		return fmt.Errorf("pidfd_getfd is forbidden here: %w; %s", err, tracee.InContainer)
	}
	if err := t.Memory().Read(0, make([]byte, 1)); err != nil && err != unix.EFAULT {
		return fmt.Errorf("process_vm_readv is forbidden here: %w; %s", err, tracee.InContainer)
	}
	if err := m.server.NoteBaseline(p.PID); err != nil {
		return err
	}
	if err := m.Family.RefreshCredentials(t); err != nil {
		return err
	}
	return m.Ledger.RecordStart(p, m.Permissive)
}

// launched runs once the first execve has succeeded or failed, and the spawner is gone.
func (m *monitor) launched(err error) {
	debug.SetGCPercent(m.launch.gc)
	m.launch = nil
	if err != nil && m.failure == nil {
		m.failure = &ExecError{err}
	}
	m.Tables.ReleaseInherited()
	if m.failure == nil {
		close(m.control.begun)
	}
}
