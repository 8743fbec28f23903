package calls

import (
	"maps"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
)

// signals returns the handler of a call with a thread or process, and a signal,
// at the given positions. A queued signal carries data of the sender's choosing.
func signals(target, signal int, queued bool) handler {
	return func(c *call) answer {
		if c.int(target) <= 0 {
			return proceed // the kernel refuses it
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
		group, _ = unix.Getpgid(c.P.PID) // the caller exists
	}
	// A group can hold the monitor and processes outside, so its members in the
	// session are signalled one by one, once any that are being born have been.
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Forks })
	var err error = unix.ESRCH
	for _, q := range slices.Collect(maps.Values(c.world.Processes)) {
		if g, _ := unix.Getpgid(q.PID); pid == -1 && q == c.P || pid != -1 && g != group {
			continue
		}
		deliver, failed := c.vetSending(q, q.PID, sig)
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
	own, err := c.tracer.Borrow(c.T.Task, c.int(0))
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
	t := c.world.Threads[tid]
	switch {
	case sig == 0:
		return proceed
	case t != nil:
	case c.family.Member(tid) != nil: // a zombie
		return done(nil)
	case !family.Exists(tid):
		return done(unix.ESRCH)
	default:
		if c.tracer.AwaitsBirth(tid) {
			return done(hold.ErrBusy) // its birth is about to be reported
		}
		return done(c.Forbid(rule.SignalOutside, object.Thing("process "+strconv.Itoa(tid))))
	}
	q := t.Process
	deliver, err := c.vetSending(q, tid, sig)
	switch {
	case err != nil || !deliver:
		return done(err)
	case queued && !check.Signal(c.P.Label, q.Label, true), sig == unix.SIGKILL && c.family.MayHide(q):
		return done(c.sendSignal(q, sig))
	case queued:
		c.T.Flight.Writes = c.world.Public
	}
	return proceed
}

// vetSending decides whether a signal to q's thread tid is delivered. One that
// is blocked counts as caught, since sigwait and signalfd can take it.
func (c *call) vetSending(q *object.Process, tid int, sig unix.Signal) (deliver bool, err error) {
	deliver = true
	if rule.Censors(c.terms) && !check.Signal(c.P.Label, q.Label, true) {
		s, err := kernel.ReadStatus(tid)
		deliver = check.Signal(c.P.Label, q.Label, err != nil || (s.Caught|s.Blocked).Has(sig))
	}
	if q != c.P && c.Audits(audit.Processes) {
		r := c.ledger.RecordOf(c.P, audit.Processes, c.Name, c.ledger.ProcessNode(q))
		if r.Detail = "signal " + strconv.Itoa(int(sig)); !deliver {
			r.Outcome = audit.Ignored
		}
		err = c.ledger.Record(c.P, r)
	}
	return deliver, err
}

// sendSignal sends a bare signal for the caller, if the caller could.
func (c *call) sendSignal(q *object.Process, sig unix.Signal) error {
	t := q.LiveThread()
	if t == nil {
		return nil
	}
	if own := c.T.Creds; own != c.tracer.Own() && !own.Has(unix.CAP_KILL) && sig != unix.SIGCONT {
		s, err := kernel.ReadStatus(t.ID())
		if err != nil {
			return unix.ESRCH
		}
		theirs := []uint32{s.User.Real, s.User.Saved}
		if !slices.Contains(theirs, own.User.Real) && !slices.Contains(theirs, own.User.Effective) {
			return unix.EPERM
		}
	}
	if sig == unix.SIGKILL && c.family.MayHide(q) && c.family.Censor(q, unix.WaitStatus(sig)) || q.Gone {
		return nil
	}
	return unix.Kill(q.PID, sig)
}
