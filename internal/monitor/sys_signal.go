package monitor

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
)

// signals returns the handler of a call with a thread or process, and a signal,
// at the given positions. A queued signal carries data of the sender's choosing.
func signals(target, signal int, queued bool) handler {
	return func(c *call) answer {
		if c.int(target) <= 0 {
			return done(unix.EINVAL)
		}
		return c.signalOne(c.int(target), unix.Signal(c.int(signal)), queued)
	}
}

func sysKill(c *call) answer {
	pid, sig := c.int(0), unix.Signal(c.int(1))
	if pid > 0 {
		return c.signalOne(pid, sig, false)
	}
	group := -pid
	if pid == 0 {
		group, _ = unix.Getpgid(c.p.pid) // the caller exists
	}
	// A group can hold the monitor and processes outside, so its members in the
	// session are signalled one by one, once any that are being born have been.
	c.m.recall(c.t, func(t *thread) bool { return t.flight.forks })
	var err error = unix.ESRCH
	for _, q := range slices.Collect(maps.Values(c.m.processes)) {
		if g, _ := unix.Getpgid(q.pid); pid == -1 && q == c.p || pid != -1 && g != group {
			continue
		}
		deliver, failed := c.vetSending(q, q.pid, sig)
		if failed == nil && deliver {
			failed = c.sendSignal(q, sig)
		}
		if err != nil {
			err = failed
		}
	}
	return done(err)
}

func sysPidfdSendSignal(c *call) answer {
	const toGroup = 4 // PIDFD_SIGNAL_PROCESS_GROUP
	if _, err := c.entry(c.int(0)); err != nil {
		return done(err)
	}
	own, err := c.m.borrow(c.t, c.int(0))
	if err != nil {
		return done(err)
	}
	pid, err := kernel.PidfdTarget(own)
	if err != nil {
		return done(err)
	} else if c.int(3)&toGroup != 0 {
		return done(unix.EINVAL)
	}
	return c.signalOne(pid, unix.Signal(c.int(1)), c.args[2] != 0)
}

func (c *call) signalOne(tid int, sig unix.Signal, queued bool) answer {
	t := c.m.threads[tid]
	switch {
	case sig == 0:
		return proceed
	case t != nil:
	case c.m.member(tid) != nil: // a zombie
		return done(nil)
	case !exists(tid):
		return done(unix.ESRCH)
	default:
		if _, unborn := c.m.unborn[tid]; unborn || kernel.Unreaped(tid) {
			return done(errBusy) // its birth is about to be reported
		}
		return done(c.forbid("signal", thing("process "+itoa(tid)), "it is outside the session"))
	}
	q := t.process
	deliver, err := c.vetSending(q, tid, sig)
	switch {
	case err != nil || !deliver:
		return done(err)
	case queued && !check.Signal(c.p.Label, q.Label, true), sig == unix.SIGKILL && c.m.mayHide(q):
		return done(c.sendSignal(q, sig))
	case queued:
		c.t.flight.writes = c.m.public
	}
	return proceed
}

// vetSending decides whether a signal to q's thread tid is delivered. One that
// is blocked counts as caught, since sigwait and signalfd can take it.
func (c *call) vetSending(q *process, tid int, sig unix.Signal) (deliver bool, err error) {
	deliver = true
	if !c.m.DataOnly && !c.m.Permissive && !check.Signal(c.p.Label, q.Label, true) {
		s, err := kernel.ReadStatus(tid)
		deliver = check.Signal(c.p.Label, q.Label, err != nil || (s.Caught|s.Blocked).Has(sig))
	}
	if q != c.p && c.audits(audit.Processes) {
		r := c.m.recordOf(c.p, audit.Processes, c.name, c.m.processNode(q))
		if r.Detail = "signal " + itoa(int(sig)); !deliver {
			r.Outcome = audit.Ignored
		}
		err = c.m.record(c.p, r)
	}
	return deliver, err
}

// sendSignal sends a bare signal for the caller, if the caller could.
func (c *call) sendSignal(q *process, sig unix.Signal) error {
	t := q.liveThread()
	if t == nil {
		return nil
	}
	if own := c.t.creds; own != &c.m.self && !own.Has(unix.CAP_KILL) && sig != unix.SIGCONT {
		s, err := kernel.ReadStatus(t.id())
		if err != nil {
			return unix.ESRCH
		}
		theirs := []uint32{s.User.Real, s.User.Saved}
		if !slices.Contains(theirs, own.User.Real) && !slices.Contains(theirs, own.User.Effective) {
			return unix.EPERM
		}
	}
	if sig == unix.SIGKILL && c.m.mayHide(q) && c.m.censor(q, unix.WaitStatus(sig)) || q.gone {
		return nil
	}
	return unix.Kill(q.pid, sig)
}
