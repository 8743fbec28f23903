package monitor

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"syscall"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// launch is the state of a session whose first program has not yet started.
type launch struct {
	spawner int     // the thread that carries the filter until it has forked
	first   *thread // waits for its ID
	gc      int     // the collector's setting, to be restored
}

// start puts the filter on a throwaway thread, which forks the first process
// while the monitor gets ready. That process is adopted when its execve traps;
// if the monitor gives up before then, the execve fails.
func (m *monitor) start() error {
	if err := forbidCores(); err != nil {
		return fmt.Errorf("turning off core files: %w", err)
	}
	// While in vfork the spawner cannot be preempted, and it waits for this
	// thread: nothing may stop the world or want its processor.
	if runtime.GOMAXPROCS(0) < 2 {
		runtime.GOMAXPROCS(2)
	}
	m.launch = &launch{gc: debug.SetGCPercent(-1)}
	installed := make(chan error, 1)
	go m.spawn(installed)
	if err := m.prepare(); err != nil {
		return err
	}
	if err := <-installed; err != nil {
		return err
	}
	m.listener.WakeInStep()
	return nil
}

// spawn runs on the throwaway thread. Once that has the filter, a call of its
// own can wait for the monitor, which must therefore never wait for it.
func (m *monitor) spawn(installed chan<- error) {
	runtime.LockOSThread()              // and never unlock: the thread ends with the goroutine
	if unix.Gettid() == unix.Getpid() { // but the first thread never ends, so keep it busy and take another
		defer runtime.UnlockOSThread()
		relay := make(chan error)
		go m.spawn(relay)
		installed <- <-relay
		return
	}
	tid, ended := unix.Gettid(), make(chan error, 1)
	// The bell's handler makes a trapped call, and could do so with the runtime's locks held.
	m.launch.spawner, m.firstMask = tid, kernel.MuffleBell()
	var rules []kernel.Rule
	m.table, rules = buildTable(m.DataOnly)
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
	_, err = syscall.ForkExec(m.Program, m.Args, &syscall.ProcAttr{
		Env: m.Env, Files: []uintptr{0, 1, 2}, Sys: &syscall.SysProcAttr{Credential: m.User},
	})
	ended <- err
}

// renounceNetAdmin is for the monitor's thread too, since that makes sockets
// for the session. Whoever can change routes can move any address to any place.
func renounceNetAdmin() error {
	if err := kernel.Renounce(unix.CAP_NET_ADMIN); err != nil {
		return fmt.Errorf("giving up CAP_NET_ADMIN: %w", err)
	}
	return nil
}

func (m *monitor) firstThread() (*thread, error) {
	p := &process{files: map[int]*entry{}, program: "labsh", since: "the session began so"}
	p.Process = check.Process{Full: label.Full{Label: m.Label, Lics: m.Licenses}, Ceiling: m.Ceiling}
	p.join(new(space))
	m.highest = m.Label
	t := &thread{process: p, fs: &fsContext{umask: unix.Umask(0)}, creds: &m.self, credsChanged: m.User != nil}
	unix.Umask(t.fs.umask)
	m.umask = t.fs.umask
	t.credsStale = t.credsChanged
	return t, m.inherit(p)
}

// adopt deals with a call from a thread that is not yet traced, which can only
// be the spawner, or its child before that has left Go's fork code.
func (m *monitor) adopt(n *kernel.Notification) *thread {
	tid := int(n.TID)
	if m.launch == nil || m.root != nil && tid != m.launch.spawner {
		m.listener.Fail(n.ID, unix.ENOSYS)
		return nil
	}
	if tid == m.launch.spawner || n.Number != unix.SYS_EXECVE {
		m.listener.Continue(n.ID)
		return nil
	}
	t := m.launch.first
	t.Tracee, t.process.pid = kernel.Tracee(tid), tid
	if err := m.takeOver(t); err != nil {
		m.failure = err
		_ = unix.Kill(tid, unix.SIGKILL) // it is our own child
		return nil
	}
	return t
}

func (m *monitor) takeOver(t *thread) error {
	p := t.process
	if err := t.Seize(); err != nil {
		return fmt.Errorf("ptrace is forbidden here, or labsh is itself being traced: %w", err)
	}
	m.addProcess(p)
	m.addThread(t)
	m.root = p
	if err := catchSignals(); err != nil {
		return err
	}
	pidfd, err := m.pidfd(t)
	if err == nil {
		_, err = m.keep(unix.PidfdGetfd(pidfd, unix.Stderr, 0))
	}
	if err != nil && err != unix.EBADF {
		return fmt.Errorf("pidfd_getfd is forbidden here: %w", err)
	}
	if m.limits, err = resourceLimits(p.pid); err != nil {
		return fmt.Errorf("reading resource limits: %w", err)
	}
	if m.firstStatus, err = kernel.ReadStatus(p.pid); err != nil {
		return err
	}
	m.firstStatus.Blocked = m.firstMask
	if err := m.refreshCredentials(t); err != nil {
		return err
	}
	return m.recordStart(p)
}

func (m *monitor) recordStart(p *process) error {
	var class audit.Mask
	if p.Label != label.Bottom {
		class |= audit.Explicit | audit.Changes
	}
	if p.Lics != 0 || m.Permissive {
		class |= audit.Privilege
	}
	r := m.recordOf(p, class, "labsh", m.processNode(p))
	r.Before, r.After = new(label.Full), new(p.Full)
	if m.Permissive {
		r.Detail = "permissive session"
	}
	return m.record(p, r)
}

// launched runs once the first execve has succeeded or failed, and the spawner is gone.
func (m *monitor) launched(err error) {
	debug.SetGCPercent(m.launch.gc)
	m.launch = nil
	if err != nil && m.failure == nil {
		m.failure = &ExecError{err}
	}
	m.releaseInherited()
}
