package monitor

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// refused is the error of a call that has been refused, audited and reported.
type refused struct {
	errno unix.Errno
	cause string
}

func (r *refused) Error() string { return r.cause }

func isRefused(err error) bool {
	_, ok := errors.AsType[*refused](err)
	return ok
}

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

// verdict acts on what a check said of the caller doing something to o.
func (c *call) verdict(refusal error, verb string, o *object) error {
	if refusal == nil {
		return nil
	}
	return c.verdictOn(c.p, refusal, verb, o)
}

// verdictOn is verdict for a process p that the call would involve.
func (c *call) verdictOn(p *process, refusal error, verb string, o *object) error {
	r, ok := errors.AsType[*check.Refusal](refusal)
	if !ok {
		return refusal
	}
	m := c.m
	// What protects ixlab itself, or is no matter of labels, holds in any session.
	through := m.Permissive && !c.strict && r.Kind == check.ELAB && r.Rule != check.RuleSealed && r.Rule != check.RuleTrusted &&
		(o.kind != "file" || o.disk != nil)
	cause := m.explain(p, r, o)
	if err := c.recordRefusal(o, cause, through); err != nil {
		return err
	}
	// A program that picks labels can spell things with them.
	discreet := m.labelsChosen && (!o.Label.Leq(p.Label) || !p.CeilingLabel.Leq(p.Label)) && o.Label != label.No
	if discreet {
		cause = "labels forbid it; `syslog print` has them"
	}
	if !c.quiet && !o.hushed || through {
		m.announceRefusal(p, p.Label.Join(c.p.Label), verb, o, cause, through, discreet)
	}
	if through {
		m.permitted++
		return nil
	}
	return &refused{errno: errnoOf(r), cause: cause}
}

// announceRefusal says who was refused what, and why. The message is data at the label at.
func (m *monitor) announceRefusal(p *process, at label.Label, verb string, o *object, cause string, through, discreet bool) {
	may, what := "may not", m.display(o)
	if through {
		may = "would not be allowed to"
	}
	if l := m.shownLabel(o); l != "" && !discreet {
		what += " (" + l + ")"
	}
	m.sayOnceAt(p, at, p.program+verb+what, fmt.Sprintf("%s %s %s %s: %s", p, may, verb, what, cause), m.vaguely(p, verb, o))
}

// vaguely describes a refusal without any name that was chosen above what
// standard error may be told.
func (m *monitor) vaguely(p *process, verb string, o *object) string {
	if m.stderr == nil || m.stderr.exit == nil || !p.namedAt.Leq(m.Output) {
		return unshowable
	}
	what, is := "something", "above --output"
	if o.exit != nil {
		what = o.name
	}
	if !m.labelsChosen {
		is = m.dir.Names().Format(p.Label) + ", which is above --output"
	}
	return fmt.Sprintf("%s may not %s %s: it is %s (%s); see `syslog print`", p, verb, what, is, m.dir.Names().Format(m.Output))
}

// forbid refuses what no session may do.
func (c *call) forbid(verb string, o *object, why string) error {
	return c.verdict(check.Forbid(why), verb, o)
}

// cannot refuses a call because the monitor could not do its part.
func (c *call) cannot(verb string, o *object, err error) error {
	cause := fmt.Sprintf("cannot %s %s: %v", verb, c.m.display(o), err)
	_ = c.recordRefusal(o, cause, false) // it is refused either way
	if !c.quiet {
		c.m.sayOnce(c.p, cause, c.p.String()+" was refused: "+cause)
	}
	errno := unix.EACCES
	if errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
		errno = unix.ENOSPC
	}
	return &refused{errno: errno, cause: cause}
}

func (c *call) recordRefusal(o *object, cause string, through bool) error {
	if !c.audits(audit.Errors) && !through {
		return nil
	}
	r := c.m.recordOf(c.p, audit.Errors, c.name, c.m.node(o))
	r.Before, r.After, r.Detail, r.Outcome = new(o.Full), new(o.Full), cause, audit.Refused
	if through {
		r.Outcome = audit.Permitted
	}
	return c.m.record(c.p, r)
}

// explain says why, in the site's names.
func (m *monitor) explain(p *process, r *check.Refusal, o *object) string {
	names := m.dir.Names()
	cause := r.Explain(names)
	if tooHigh := r.Rule == check.RuleFileFixed || r.Rule == check.RuleFileCeiling || r.Rule == check.RuleProcessFile; tooHigh && !p.Label.Leq(r.Limit) {
		cause = fmt.Sprintf("it is %s since %s", names.Format(p.Label), p.since)
		switch {
		case o.exit != nil:
			return cause + ", and --output allows no more than " + names.Format(m.Output)
		case r.Rule == check.RuleFileCeiling:
			return cause + ", and that file system's ceiling is " + names.Format(r.Limit)
		case o.disk != nil && o.why != "":
			return cause + ", and the " + o.kind + " cannot rise, because " + o.why
		case o.disk != nil:
			return cause + ", and the " + o.kind + " is frozen"
		}
	}
	if o.disk != nil && o.disk.info.Repository && r.Rule == check.RuleSealed {
		return "it is an audit repository, which no session may use until `syslog off --release`"
	}
	if o.why != "" && o.Label == label.No && r.Rule != check.RuleSealed {
		cause += ", because " + o.why
	}
	if r.Rule == check.RuleBlind {
		cause += "; --flows data allows listing it"
	}
	return cause
}

func (m *monitor) shownLabel(o *object) string {
	switch {
	case o.exit != nil:
		return m.dir.Names().Format(m.Output)
	case o.kind == "session" || o.Sealed && o.Label != label.No:
		return ""
	}
	return m.dir.Names().Format(o.Label)
}

// display names o for a person: a file relative to where labsh was started.
func (m *monitor) display(o *object) string {
	name := o.name
	if !strings.HasPrefix(name, "/") {
		return safetext.Line(name)
	}
	if name = m.relative(name); o.kind == "pointer" {
		return "the seek pointer of " + safetext.Quote(name)
	}
	return safetext.Quote(name)
}

func (m *monitor) relative(path string) string {
	if below, ok := strings.CutPrefix(path, m.startedIn+"/"); ok && m.startedIn != "" {
		return below
	}
	return path
}

// thing returns an object that only names what a call is refused.
func thing(name string) *object { return &object{kind: "session", name: name} }

func (p *process) String() string { return safetext.Quote(p.program) + "[" + itoa(p.pid) + "]" }

// brokenPipe raises SIGPIPE if err is a refused write, or one that met no reader.
func (c *call) brokenPipe(err error) error {
	if err == unix.EPIPE || isRefused(err) {
		_ = unix.Tgkill(c.p.pid, c.t.id(), unix.SIGPIPE) // fails only if it has been killed
	}
	return err
}
