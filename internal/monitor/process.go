package monitor

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// family is the monitor's record of who is in the session.
type family struct {
	threads   map[int]*thread
	processes map[int]*process
	unborn    map[int]unix.WaitStatus // stopped before their parent reported them
	lostBirth bool                    // a thread died in fork, so some may never be
	ended     map[int]*process        // recently; they may be zombies
	sweepAt   int
	serial    uint64
	highest   label.Label // that any process or seek pointer has had
	subreaper bool        // a process has asked to inherit orphans

	root        *process
	rootStatus  unix.WaitStatus
	firstMask   kernel.Signals // those that labsh was started with blocked
	firstStatus *kernel.Status
	limits      string // the resource limits that it began with
}

// A process is what IX labels: a thread group, with one descriptor table.
type process struct {
	check.Process
	changed uint64  // the clock when its label last did
	glance  *glance // if that was by looking at a file that it has not yet read
	since   string  // how it came by that label

	pid     int
	serial  uint64 // unlike pid, never used again
	program string
	namedAt label.Label // its label when it chose that program
	threads []*thread
	space   *space
	files   map[int]*entry
	awaited []*object // shared ones that it has closed, while a thread may still sleep on them

	mask       audit.Mask  // its own audit mask, beside the global one
	tuned      bool        // above bottom, it changed a setting that outlives exec
	filtered   bool        // it has a seccomp filter of its own
	everNochk  bool        // since its last exec
	undumpable bool        // as far as it knows
	siglab     unix.Signal // stands for SIGLAB, if not 0
	jobStopped bool
	began      bool // false only for the first process, until its first exec
	gone       bool

	unseen      []message        // written while it had the screen, and to be repeated when it ends
	loading     *loading         // an execve that has been let through
	trueStatus  unix.WaitStatus  // if it was killed to hide that
	statusShown bool             // it was killed only to prevent a core
	censored    map[int]*process // such children, until they are reaped
}

type thread struct {
	kernel.Tracee
	process *process
	fs      *fsContext

	creds        *kernel.Credentials
	credsChanged bool // it has made a call that can change them, now or at exec
	credsStale   bool

	flight  flight
	resumed *resumption
	last    blocker
	stopped bool     // in a ptrace stop
	parked  bool     // waits for the answer to a call
	vforked *process // the child that it waits for
	dead    bool
}

// fsContext is a working directory and umask, shared by CLONE_FS. Since the
// monitor makes every new file, it keeps the umask in the kernel's stead.
type fsContext struct {
	umask     int
	directory *directory // as last learnt
}

// copy forgets the directory, which a sibling may change before or after the kernel copies.
func (fs *fsContext) copy() *fsContext { return &fsContext{umask: fs.umask} }

func (t *thread) id() int               { return int(t.Tracee) }
func (t *thread) memory() kernel.Memory { return kernel.Memory(t.Tracee) }

func (p *process) kill() {
	if !p.gone {
		_ = unix.Kill(p.pid, unix.SIGKILL) // not yet reaped, so the ID is still its own
	}
}

func (m *monitor) addProcess(p *process) {
	m.serial++
	p.serial = m.serial
	m.processes[p.pid] = p
	delete(m.ended, p.pid)
}

func (m *monitor) addThread(t *thread) {
	m.threads[t.id()] = t
	t.process.threads = append(t.process.threads, t)
}

func (m *monitor) removeThread(t *thread) {
	t.dead = true
	m.lostBirth = m.lostBirth || t.flight.forks
	t.land()
	delete(m.threads, t.id())
	t.process.threads = slices.DeleteFunc(t.process.threads, func(u *thread) bool { return u == t })
	m.forgetThread(t)
}

func (m *monitor) removeProcess(p *process) {
	for len(p.threads) > 0 {
		m.removeThread(p.threads[0])
	}
	if p.loading != nil { // its zombie may bear the name of a program that was never judged
		for _, o := range p.loading.sources {
			p.Label = p.Label.Join(o.Label)
		}
	}
	p.gone, p.loading = true, nil
	delete(m.processes, p.pid)
	p.leave()
	for fd := range p.files {
		m.dropEntry(p, fd)
	}
	p.files, p.censored = map[int]*entry{}, nil

	if m.ended == nil {
		m.ended = map[int]*process{}
	}
	m.ended[p.pid] = p
	if len(m.ended) > m.sweepAt {
		maps.DeleteFunc(m.ended, func(pid int, _ *process) bool { return !exists(pid) })
		m.sweepAt = 2*len(m.ended) + 256
	}
}

func exists(pid int) bool { return unix.Kill(pid, 0) != unix.ESRCH }

func (m *monitor) allThreads() []*thread { return slices.Collect(maps.Values(m.threads)) }

// member returns the session's process that has, or as a zombie had, a thread.
func (m *monitor) member(tid int) *process {
	if t := m.threads[tid]; t != nil {
		return t.process
	}
	if p := m.ended[tid]; p != nil {
		if s, err := kernel.ReadStatus(tid); err == nil && s.Dead() && s.NoNewPrivs && s.Tracer == 0 {
			return p
		}
	}
	return nil
}

// fork returns a copy of p for its new child.
func (m *monitor) fork(p *process, pid int, sharesMemory bool) *process {
	q := &process{
		Process: p.Process, since: p.since, pid: pid, program: p.program, namedAt: p.namedAt, mask: p.mask,
		tuned: p.tuned, filtered: p.filtered, everNochk: p.everNochk, undumpable: p.undumpable, siglab: p.siglab, began: true,
		files: make(map[int]*entry, len(p.files)),
	}
	for fd, e := range p.files {
		q.files[fd] = &entry{description: e.description, checked: e.checked, placedHigh: e.placedHigh}
	}
	if sharesMemory {
		q.join(p.space)
	} else {
		q.join(p.space.clone())
	}
	m.addProcess(q)

	class := audit.Processes
	if q.Label != label.Bottom {
		class |= audit.Changes
	}
	if m.audits(q, class) {
		r := m.recordOf(q, class, "fork", m.processNode(q))
		r.Source, r.Before, r.After = new(m.processNode(p)), new(label.Full), new(q.Full)
		if m.record(q, r) != nil {
			q.kill()
		}
	}
	return q
}

// refreshCredentials reads t's credentials if a call may have changed them.
func (m *monitor) refreshCredentials(t *thread) error {
	if t.credsStale {
		status, err := kernel.ReadStatus(t.id())
		if err != nil {
			return err
		}
		t.creds, t.credsStale = &status.Credentials, false
		if t.creds.Equal(&m.self) {
			t.creds = &m.self
		}
	}
	t.process.UID = t.creds.User.FS
	return nil
}
