package monitor

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
)

func (m *monitor) handleStops() {
	m.peers.RetryHeld()
	if m.Tracer.HasStops() {
		m.Tracer.EachStop(func(t *tracee.Task, status unix.WaitStatus) bool {
			return !errors.Is(m.handleStop(m.World.Threads[t.ID()], status), hold.ErrBusy)
		})
	}
}

func (m *monitor) handleStop(t *object.Thread, status unix.WaitStatus) error {
	p, sig, event := t.Process, status.StopSignal(), kernel.Event(status)
	var deliver unix.Signal
	eventful := true
	switch {
	case m.peers.Holds(p):
		return hold.ErrBusy
	case event == unix.PTRACE_EVENT_EXEC:
		if err := m.server.JudgeExec(t); err != nil {
			return err
		}
	case event == unix.PTRACE_EVENT_STOP && sig != unix.SIGTRAP:
		p.NoteStop()
		t.StayStopped()
		m.Tracer.Release(m.World.Threads[p.PID].Task)
		if p == m.World.Root {
			m.followStop(sig)
		}
		return nil
	case event == unix.PTRACE_EVENT_STOP:
		p.JobStopped = false
		if m.Tracer.Keep(t.Task) {
			return nil
		}
		m.Tracer.MendInterruption(t.Task, 0, m.post)
		m.Family.RewriteWait(t)
	case event == unix.PTRACE_EVENT_SECCOMP:
		m.server.Tripped(t)
		eventful = false
	case event != 0: // a birth, already noted
	case sig == kernel.SyscallStop:
		if m.Tracer.PassCall(t.Task, m.World.Stepped(p)) {
			m.Family.RewriteWait(t)
		} else if m.World.Stepped(p) {
			m.server.OfferTripwire(t)
		}
		eventful = t.WasTrapped()
	default:
		if p == m.World.Root {
			m.noteDirectCopy(t, sig)
		}
		m.Tracer.MendInterruption(t.Task, sig, m.post)
		deliver = m.Family.VetSignal(t, sig)
	}
	m.server.Review(t, eventful)
	m.Hold.Finish() // what was borrowed must not outlast a close
	t.GoOn(deliver, len(p.Censored) > 0 || m.World.Stepped(p))
	return nil
}
