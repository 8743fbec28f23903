package flow

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func errnoOf(r *check.Refusal) unix.Errno {
	switch r.Kind {
	case check.ELAB:
		return unix.EACCES
	case check.ECONC:
		return unix.EBUSY
	default:
		return unix.EPERM
	}
}

// Verdict acts on what a check said of the caller doing something to o.
func (a *Act) Verdict(refusal error, verb string, o *object.Object) error {
	if refusal == nil {
		return nil
	}
	return a.verdictOn(a.P, refusal, verb, o)
}

// verdictOn is verdict for a process p that the call would involve.
func (a *Act) verdictOn(p *object.Process, refusal error, verb string, o *object.Object) error {
	r, ok := errors.AsType[*check.Refusal](refusal)
	if !ok {
		return refusal
	}
	through := !a.Strict && rule.LetsThrough(a.terms, r, o)
	cause := a.reporter.Explain(p, r, o)
	if err := a.recordRefusal(o, cause, through); err != nil {
		return err
	}
	// A program that picks labels can spell things with them.
	discreet := a.reporter.LabelsChosen && (!o.Label.Leq(p.Label) || !p.CeilingLabel.Leq(p.Label)) && o.Label != label.No
	if discreet {
		cause = "labels forbid it; `syslog print` has them"
	}
	if !a.Quiet && !o.Hushed || through {
		a.reporter.AnnounceRefusal(p, p.Label.Join(a.P.Label), verb, o, cause+explain.Cure(p, r, o), through, discreet)
	}
	if through {
		a.reporter.Permitted++
		return nil
	}
	return &explain.Refused{Errno: errnoOf(r), Cause: cause}
}

// Forbid refuses what no session may do to o, or if that is nil to what the guard names.
func (a *Act) Forbid(g rule.Guard, o *object.Object) error {
	if o == nil {
		o = object.Thing(g.What)
	}
	return a.Verdict(g.Refusal(), g.Verb, o)
}

// RuleHint returns a clause on how to allow what the path rules have denied, or "".
func (a *Act) RuleHint(d *check.Denial) string { return a.reporter.RuleHint(d) }

// Cannot refuses a call because the monitor could not do its part.
func (a *Act) Cannot(verb string, o *object.Object, err error) error {
	cause := fmt.Sprintf("cannot %s %s: %v", verb, a.reporter.Display(o), err)
	_ = a.recordRefusal(o, cause, false) // it is refused either way
	if !a.Quiet {
		a.reporter.SayOnce(a.P, cause, a.P.String()+" was refused: "+cause)
	}
	errno := unix.EACCES
	if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
		errno = unix.ENOSPC
	}
	return &explain.Refused{Errno: errno, Cause: cause}
}

// WriteMessage is WRITE through e, for a message of the monitor's that the caller is not refused
// if it cannot be written. A stream may rise for it, but nothing on disk does.
func (a *Act) WriteMessage(e *object.Entry) error {
	if err := a.Use(e, true); err != nil {
		return err
	}
	d, o := e.View(e.Pointer, AtPointer), e.Out
	after, refusal := check.Write(&a.P.Process, &d, &o.File)
	if refusal != nil || a.Mutes(e) || o.Proc != nil || o.Disk != nil && (o.Disk.Remote || after.File != o.Label) {
		return unix.EACCES
	}
	return a.CheckWrite(e, o, AtPointer)
}

// ClearToSay is WRITE of standard error by a process at l.
func (en *Engine) ClearToSay(stderr *object.Object, l label.Label) error {
	if l == label.Bottom {
		return nil
	}
	if err := en.paths.Refresh(stderr); err != nil {
		return err
	}
	speaker := &object.Process{PID: unix.Getpid(), Program: "labsh", Space: new(object.Space)}
	speaker.Label, speaker.Ceiling, speaker.UID = l, label.Top, uint32(unix.Geteuid())
	after, err := check.Write(&speaker.Process, &check.Descriptor{}, &stderr.File)
	if err != nil {
		return err
	}
	a := en.NewAct(nil, speaker, "write")
	return a.RaiseObject(stderr, after.File)
}
