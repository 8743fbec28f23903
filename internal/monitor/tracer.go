package monitor

import (
	"cmp"
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A stop is a thread that ptrace has stopped, and that the monitor has yet to resume.
type stop struct {
	t      *thread
	status unix.WaitStatus
}

// collect takes in every stop and death that the kernel has to report.
func (m *monitor) collect() {
	for m.collectOne(false) {
	}
}

// collectOne brings the records of who exists up to date at once, because it
// also runs in the middle of a call. Stopped threads stay so until handleStops.
func (m *monitor) collectOne(block bool) bool {
	tid, status, err := kernel.Wait(block)
	if tid <= 0 || err != nil {
		return false
	}
	t := m.threads[tid]
	switch {
	case t == nil && status.Stopped():
		m.unborn[tid] = status
	case t == nil:
		delete(m.unborn, tid)
	case status.Stopped():
		m.noteStop(t, status)
	case tid == t.process.pid: // a leader's death is reported last
		m.noteExit(t.process, status)
	default:
		m.removeThread(t)
	}
	if m.lostBirth && len(m.unborn) > 0 {
		m.killOrphansOfFork()
	}
	return true
}

func (m *monitor) noteStop(t *thread, status unix.WaitStatus) {
	t.vforked = nil
	switch kernel.Event(status) {
	case unix.PTRACE_EVENT_FORK, unix.PTRACE_EVENT_VFORK, unix.PTRACE_EVENT_CLONE:
		m.noteBirth(t, kernel.Event(status) == unix.PTRACE_EVENT_VFORK)
	case unix.PTRACE_EVENT_EXEC:
		t = m.noteExec(t)
	case 0:
		if t.process == m.root {
			m.noteDirectCopy(t, status.StopSignal())
		}
	}
	t.land()
	t.stopped = true
	m.stops = append(m.stops, stop{t, status})
}

func (m *monitor) noteBirth(parent *thread, vfork bool) {
	tid, err := parent.EventMessage()
	regs, err2 := parent.Registers()
	if err != nil || err2 != nil {
		m.lostBirth = true
		return
	}
	flags := cloneFlags(regs.Call(), regs.Args()[0])
	t := &thread{
		Tracee: kernel.Tracee(tid), process: parent.process, fs: parent.fs,
		creds: parent.creds, credsChanged: parent.credsChanged, credsStale: parent.credsStale,
	}
	if flags&unix.CLONE_FS == 0 {
		t.fs = parent.fs.copy()
	}
	status, reported := m.unborn[tid]
	delete(m.unborn, tid)
	if !reported && !kernel.Unreaped(tid) { // killed at birth
		return
	}
	if flags&unix.CLONE_THREAD == 0 {
		t.process = m.fork(parent.process, tid, flags&unix.CLONE_VM != 0)
	}
	m.addThread(t)
	if vfork {
		parent.vforked = t.process
	}
	if reported {
		m.noteStop(t, status)
	}
}

// killOrphansOfFork kills children whose label can never be known, because
// their parent was killed before it could report them.
func (m *monitor) killOrphansOfFork() {
	for _, t := range m.threads {
		if t.flight.forks {
			return
		}
	}
	for tid := range m.unborn {
		if s, err := kernel.ReadStatus(tid); err == nil && s.Process == tid {
			_ = unix.Kill(tid, unix.SIGKILL) // a tracee, so the ID is still its own
		}
	}
}

func (m *monitor) noteExit(p *process, status unix.WaitStatus) {
	m.recordExit(p, status)
	m.messages, p.unseen = append(m.messages, p.unseen...), nil
	m.releaseVfork(p)
	m.removeProcess(p)
	if p == m.root {
		m.rootEnded(cmp.Or(p.trueStatus, status))
	}
}

// releaseVfork notes that the parent which waited for p can run again.
func (m *monitor) releaseVfork(p *process) {
	for _, t := range m.threads {
		if t.vforked == p {
			t.vforked = nil
		}
	}
}

func (m *monitor) handleStops() {
	m.retryHeld()
	var busy []stop
	for len(m.stops) > 0 {
		s := m.stops[0]
		m.stops = slices.Delete(m.stops, 0, 1)
		if !s.t.dead && errors.Is(m.handleStop(s.t, s.status), errBusy) {
			busy = append(busy, s)
		}
		m.finish()
	}
	m.stops = append(m.stops, busy...)
}

func (m *monitor) handleStop(t *thread, status unix.WaitStatus) error {
	p, sig, event := t.process, status.StopSignal(), kernel.Event(status)
	var deliver unix.Signal
	switch {
	case slices.Contains(m.held, p):
		return errBusy
	case event == unix.PTRACE_EVENT_EXEC:
		if err := m.judgeExec(t); err != nil {
			return err
		}
	case event == unix.PTRACE_EVENT_STOP && sig != unix.SIGTRAP:
		t.stopped, p.jobStopped = false, true
		t.Listen()
		if p == m.root {
			m.followStop(sig)
		}
		return nil
	case event == unix.PTRACE_EVENT_STOP:
		p.jobStopped = false
		m.mendInterruption(t, 0)
		m.rewriteWait(t)
	case event != 0: // a birth, already noted
	case sig == kernel.SyscallStop:
		if t.LeavingCall() {
			m.leaveCall(t)
			m.rewriteWait(t)
		}
	default:
		m.mendInterruption(t, sig)
		deliver = m.vetSignal(t, sig)
	}
	t.stopped = false
	t.Resume(deliver, len(p.censored) > 0 || t.resumed != nil)
	return nil
}

func (m *monitor) vetSignal(t *thread, sig unix.Signal) unix.Signal {
	p := t.process
	if sig == unix.SIGCHLD && len(p.censored) > 0 {
		_ = t.EditChildInfo(p.rewriteChildInfo) // fails only if t has been killed
	}
	if m.mayHide(p) && fatal(t, sig) && m.censor(p, unix.WaitStatus(sig)) {
		return 0
	}
	if wouldDump(p, sig) && fatal(t, sig) {
		p.statusShown = !m.mayHide(p)
		m.killInstead(p, unix.WaitStatus(sig))
		return 0
	}
	return sig
}
