package explain

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Refused is the error of a call that has been refused, audited and reported.
type Refused struct {
	Errno unix.Errno
	Cause string
}

func (r *Refused) Error() string { return r.Cause }

// IsRefused reports whether err is one.
func IsRefused(err error) bool {
	_, ok := errors.AsType[*Refused](err)
	return ok
}

// Because says how a process came by its label.
func (rep *Reporter) Because(r object.Rise) string {
	if o, file := r.FromObject, r.Origin(); o != nil && file != "" && !strings.HasPrefix(o.Name, "/") {
		return "it got data from " + safetext.Quote(rep.relative(file)) + " through " + rep.Display(o)
	}
	if r.FromObject != nil {
		return "it " + r.How + " " + rep.Display(r.FromObject)
	}
	if r.FromProcess != nil {
		return "it shares memory with " + r.FromProcess.String()
	}
	return r.How
}

// AnnounceRefusal says who was refused what, and why. The message is data at the label at.
func (rep *Reporter) AnnounceRefusal(p *object.Process, at label.Label, verb string, o *object.Object, cause string, through, discreet bool) {
	may, what := "may not", rep.Display(o)
	if through {
		may = "would not be allowed to"
	}
	if l := rep.shownLabel(o); l != "" && !discreet {
		what += " (" + l + ")"
	}
	rep.sayOnceAt(p, at, p.Program+verb+what, fmt.Sprintf("%s %s %s %s: %s", p, may, verb, what, cause), rep.vaguely(p, verb, o))
}

// vaguely describes a refusal without any name that was chosen above what
// standard error may be told.
func (rep *Reporter) vaguely(p *object.Process, verb string, o *object.Object) string {
	if rep.stderr == nil || rep.stderr.Exit == nil || !p.NamedAt.Leq(rep.terms.Output) {
		return unshowable
	}
	what, is := "something", "above --output"
	if o.Exit != nil && o.Remedy.Flag == "" {
		what = o.Name
	}
	if !rep.LabelsChosen {
		is = rep.names.Format(p.Label) + ", which is above --output"
	}
	return fmt.Sprintf("%s may not %s %s: it is %s (%s); see `syslog print`", p, verb, what, is, rep.names.Format(rep.terms.Output))
}

// Explain says why, in the site's names.
func (rep *Reporter) Explain(p *object.Process, r *check.Refusal, o *object.Object) string {
	if o.Remedy.Flag != "" {
		return rep.explainPlace(p, r, o)
	}
	names := rep.names
	cause := r.Explain(names)
	if tooHigh := r.Rule == check.RuleFileFixed || r.Rule == check.RuleFileCeiling || r.Rule == check.RuleProcessFile; tooHigh && !p.Label.Leq(r.Limit) {
		cause = fmt.Sprintf("it is %s since %s", names.Format(p.Label), p.Since)
		switch {
		case o.Exit != nil:
			return cause + ", and --output allows no more than " + names.Format(o.Ceiling)
		case r.Rule == check.RuleFileCeiling && o.Disk != nil && o.Disk.Info.CeilingFrom != "":
			return cause + ", and " + o.Disk.Info.CeilingFrom + " sets the ceiling there to " + names.Format(r.Limit)
		case r.Rule == check.RuleFileCeiling:
			return cause + ", and that file system's ceiling is " + names.Format(r.Limit)
		case o.Disk != nil && o.Why != "":
			return cause + ", and the " + o.Kind.String() + " cannot rise, because " + o.Why
		case o.Disk != nil:
			return cause + ", and the " + o.Kind.String() + " is frozen"
		}
	}
	if o.Disk != nil && o.Disk.Info.Repository && r.Rule == check.RuleSealed {
		return "it is an audit repository, which no session may use until `syslog off --release`"
	}
	if o.Why != "" && o.Label == label.No && r.Rule != check.RuleSealed {
		cause += ", because " + o.Why
	}
	if d := o.Disk; d != nil && r.Rule == check.RuleProcessCeiling && d.Info.Borrowed {
		if d.Info.Remembered {
			cause += "; setlab gave that label to an earlier file at this path"
		} else {
			cause += "; that label is from " + d.Info.FloorFrom
		}
	}
	if r.Rule == check.RuleBlind {
		cause += "; --flows data allows listing it"
	}
	return cause
}

func (rep *Reporter) shownLabel(o *object.Object) string {
	switch {
	case o.Exit != nil:
		return rep.names.Format(o.Ceiling)
	case o.Kind == object.KindSession || o.Sealed && o.Label != label.No:
		return ""
	}
	return rep.names.Format(o.Label)
}

// Display names o for a person: a file relative to where labsh was started.
func (rep *Reporter) Display(o *object.Object) string {
	name := o.Name
	if !strings.HasPrefix(name, "/") {
		return safetext.Line(name)
	}
	if name = rep.relative(name); o.Kind == object.KindPointer {
		return "the seek pointer of " + safetext.Quote(name)
	}
	return safetext.Quote(name)
}

func (rep *Reporter) relative(path string) string {
	if below, ok := strings.CutPrefix(path, rep.startedIn+"/"); ok && rep.startedIn != "" {
		return below
	}
	return path
}

// AnnounceDirectory says, for the first only, that a directory has risen. The
// message is data at the label at.
func (rep *Reporter) AnnounceDirectory(r object.Rise, at label.Label) {
	names, name := rep.names, rep.Display(r.Object)
	hint := "; `setlab --downgrade " + safetext.Shell(names.Format(r.Object.Label)) + " " + safetext.ShellPath(rep.relative(r.Object.Name)) +
		"`, outside the session, lowers it but not what it has labelled since; further directories rise without a message"
	if !rep.terms.DataOnly {
		hint += ", and with --flows data they do not rise"
	}
	rep.sayOnceAt(r.FromProcess, at, "directory", fmt.Sprintf("directory %s rose to %s when %s changed it (%s)%s", name, names.Format(r.To), r.FromProcess, r.FromProcess.Since, hint),
		"a directory rose above what may be shown here; see `syslog print`")
}
