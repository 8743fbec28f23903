// Package terminal checks the requests that are made of terminals.
//
// A pty that the session makes has a label for its settings. The modes of an inherited
// terminal are data too, but to label them would raise the shell after every editor.
// So they are hidden instead: a lower process sees them as they were before the change.
package terminal

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/tracee"
	"ixlab/pkg/label"
)

// A Borrower copies a thread's descriptors, as a tracee.Tracer does.
type Borrower interface {
	Borrow(t *tracee.Task, fd int) (int, error)
}

// A Keeper answers for one session.
type Keeper struct {
	world  *object.World
	tracer Borrower
	hidden map[uint32]*hiddenModes // by device number, which is the same through /dev/tty and the terminal's own name
}

// hiddenModes stand for the modes of a terminal that a raised process has changed.
type hiddenModes struct {
	label  label.Label // of the real modes
	before kernel.Modes
}

// New returns a keeper that has hidden nothing.
func New(wo *object.World, tr Borrower) *Keeper {
	return &Keeper{world: wo, tracer: tr, hidden: map[uint32]*hiddenModes{}}
}

// Request checks an ioctl on the caller's terminal fd, which is e. If there is
// a reply, the caller is to be given it; otherwise the kernel is to make the call.
func (k *Keeper) Request(a *flow.Act, fd int, e *object.Entry, request uint32, argument uint64) (reply []byte, err error) {
	inherited := e.In.Settings == nil
	var device uint32
	if inherited && (len(k.hidden) > 0 || k.isRaised(a.P)) {
		own, err := k.tracer.Borrow(a.T.Task, fd)
		if err == nil {
			device, err = unix.IoctlGetUint32(own, unix.TIOCGDEV)
		}
		if err != nil {
			return nil, err
		}
	}
	switch effect := rule.EffectOnTerminal(request, argument); effect {
	case rule.ReadsModes, rule.ReadsSize:
		if !inherited {
			return nil, a.Query(e.In.Settings)
		}
		a.T.Flight.Reads = k.world.Screen
		if h := k.hidden[device]; h != nil && !h.label.Leq(a.P.Label) && effect == rule.ReadsModes {
			return h.before[request], nil
		}
	case rule.WritesModes, rule.SignalsReaders, rule.ControlsFlow:
		return nil, k.change(a, fd, e, device, effect)
	case rule.Flushes, rule.WritesData:
		if effect == rule.WritesData || !k.world.Terms.DataOnly {
			return nil, a.CheckEffect(e, rule.WritesData)
		}
	case rule.Harmless:
	default:
		return nil, unix.ENOTTY
	}
	return nil, nil
}

// isRaised reports whether p has risen above the label that the session began with.
func (k *Keeper) isRaised(p *object.Process) bool { return !p.Label.Leq(k.world.Terms.Label) }

// change is W on a terminal, and on whatever else would show the change.
func (k *Keeper) change(a *flow.Act, fd int, e *object.Entry, device uint32, effect rule.Effect) error {
	a.T.Flight.Writes = e.Out
	pl := a.NewPlan()
	err := pl.Assign(e.Out, "change")
	switch {
	case err != nil:
	case e.In.Settings != nil:
		err = pl.Assign(e.In.Settings, "change")
	case k.world.Terms.DataOnly || effect == rule.ControlsFlow:
	case effect == rule.SignalsReaders:
		err = pl.Assign(e.In, "change")
	default:
		err = k.hide(a, fd, device)
	}
	if err != nil {
		return err
	}
	return pl.Commit()
}

// hide precedes the caller's change to the modes of an inherited terminal.
func (k *Keeper) hide(a *flow.Act, fd int, device uint32) error {
	h := k.hidden[device]
	if h == nil && !k.isRaised(a.P) {
		return nil
	}
	own, err := k.tracer.Borrow(a.T.Task, fd)
	if err != nil {
		return err
	}
	k.world.RecallTrapped(a.T, func(t *object.Thread) bool { return t.Flight.Reads == k.world.Screen })
	if h == nil {
		h = new(hiddenModes)
		h.before, err = kernel.ReadModes(own)
	} else if !h.label.Leq(a.P.Label) { // the caller's own change may be partial, or fail
		err = h.before.Restore(own)
	}
	if err != nil {
		return err
	}
	h.label, k.hidden[device] = a.P.Label, h
	if !k.isRaised(a.P) {
		delete(k.hidden, device)
	}
	return nil
}
