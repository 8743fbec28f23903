// Package signalling decides who may be signalled: by a call such as kill, or
// later by the kernel, as the owner of an open file or in a terminal's foreground
// group. No call may choose a receiver outside the session.
package signalling

import (
	"maps"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/tracee"
	"ixlab/pkg/check"
)

// A Tracer is what a Gate needs of a tracee.Tracer.
type Tracer interface {
	Borrow(t *tracee.Task, fd int) (int, error)
	As(creds *kernel.Credentials, f func() error) error
	Own() *kernel.Credentials
	AwaitsBirth(tid int) bool
}

// A Call is what a Gate needs of a trapped.Call.
type Call interface {
	Load(addr uint64, b []byte) error
	Run() (int, error)
	Abort(err error)
}

// A Gate answers for one session. The kernel keeps all the state that it needs.
type Gate struct {
	tracer Tracer
	world  *object.World
	ledger *ledger.Book
	family *family.Tree
}

// New returns the gate of a session.
func New(tr Tracer, wo *object.World, b *ledger.Book, fam *family.Tree) *Gate {
	return &Gate{tracer: tr, world: wo, ledger: b, family: fam}
}

// SendToGroup is kill with an ID that is not positive. A group can hold the monitor and processes outside,
// so its members in the session are signalled one by one, once any that are being born have been.
func (g *Gate) SendToGroup(a *flow.Act, id int, sig unix.Signal) error {
	everyone, group := id == -1, -id
	if id == 0 {
		group, _ = unix.Getpgid(a.P.PID) // the caller exists
	}
	g.world.RecallTrapped(a.T, func(t *object.Thread) bool { return t.Flight.Forks })
	var result error = unix.ESRCH // until one has succeeded
	for _, q := range slices.Collect(maps.Values(g.world.Processes)) {
		if theirs, _ := unix.Getpgid(q.PID); q.Staff || everyone && q == a.P || !everyone && theirs != group {
			continue
		}
		deliver, err := g.judge(a, q, q.PID, sig)
		if err == nil && deliver {
			err = g.sendBare(a, q, sig)
		}
		if result != nil {
			result = err
		}
	}
	return result
}

// Send checks a signal to one thread or process. A queued signal carries data of the
// sender's choosing. If Send has neither sent nor dropped the signal, the kernel is to send it.
func (g *Gate) Send(a *flow.Act, tid int, sig unix.Signal, queued bool) (done bool, err error) {
	t := g.world.Threads[tid]
	switch {
	case sig == 0:
		return false, nil
	case t != nil && t.Process.Staff && t.Process != a.P:
		return true, a.Forbid(rule.SignalOutside, object.Thing("process "+strconv.Itoa(tid)))
	case t != nil:
	case g.family.Member(tid) != nil: // a zombie
		return true, nil
	case !family.Exists(tid):
		return true, unix.ESRCH
	case g.tracer.AwaitsBirth(tid):
		return true, hold.ErrBusy // its birth is about to be reported
	default:
		return true, a.Forbid(rule.SignalOutside, object.Thing("process "+strconv.Itoa(tid)))
	}
	q := t.Process
	deliver, err := g.judge(a, q, tid, sig)
	switch {
	case err != nil || !deliver:
		return true, err
	case queued && !check.Signal(a.P.Label, q.Label, true), sig == unix.SIGKILL && g.family.MayHide(q):
		return true, g.sendBare(a, q, sig)
	case queued:
		a.T.Flight.Writes = g.world.Public
	}
	return false, nil
}

// judge decides whether a signal to q's thread tid is delivered, and audits that. A signal
// that is blocked counts as caught, since sigwait and signalfd can take it.
func (g *Gate) judge(a *flow.Act, q *object.Process, tid int, sig unix.Signal) (deliver bool, err error) {
	deliver = true
	if rule.Censors(g.world.Terms) && !check.Signal(a.P.Label, q.Label, true) {
		s, err := kernel.ReadStatus(tid)
		deliver = check.Signal(a.P.Label, q.Label, err != nil || (s.Caught|s.Blocked).Has(sig))
	}
	if q != a.P && a.Audits(audit.Processes) {
		r := g.ledger.RecordOf(a.P, audit.Processes, a.Name, g.ledger.ProcessNode(q))
		r.Detail = "signal " + strconv.Itoa(int(sig))
		if !deliver {
			r.Outcome = audit.Ignored
		}
		err = g.ledger.Record(a.P, r)
	}
	return deliver, err
}

// sendBare sends q a signal with no data, if the kernel would let the caller do so.
func (g *Gate) sendBare(a *flow.Act, q *object.Process, sig unix.Signal) error {
	t := q.LiveThread()
	if t == nil {
		return nil
	}
	if own := a.T.Creds; own != g.tracer.Own() && !own.Has(unix.CAP_KILL) && sig != unix.SIGCONT {
		s, err := kernel.ReadStatus(t.ID())
		if err != nil {
			return unix.ESRCH
		}
		theirs := []uint32{s.User.Real, s.User.Saved}
		if !slices.Contains(theirs, own.User.Real) && !slices.Contains(theirs, own.User.Effective) {
			return unix.EPERM
		}
	}
	if sig == unix.SIGKILL && g.family.MayHide(q) && g.family.Censor(q, unix.WaitStatus(sig)) || q.Gone {
		return nil
	}
	return unix.Kill(q.PID, sig)
}
