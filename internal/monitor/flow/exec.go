package flow

import (
	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Successor is what a process becomes by an exec.
type Successor struct {
	act     *Act
	process check.Process
	program *object.Object
	cause   *object.Object // the file or directory that gives it its label, if any does

	sources []*object.Object

	censorUmask bool
}

// Exec is the specification's exec, for a program that Loads has allowed. It changes nothing.
// The sources are all that Loads has collected, mask has the privileges that count where
// the program lies, and bare says that the caller brings no data along, so that it may drop.
func (a *Act) Exec(program *object.Object, sources []*object.Object, mask label.Priv, bare bool) Successor {
	p := a.P
	caller := p.Process
	if p.Loading.Script && !p.AwaitsProgram() { // licenses reach only trusted code, unless labsh was told to run the script
		caller.Lics = 0
	}
	// Loads has acted on any refusal.
	q, censorUmask, _ := check.Exec(&caller, check.Image{File: &program.File, Mask: mask, Bare: bare})
	var cause *object.Object
	for _, o := range sources {
		if !o.Label.Leq(q.Label) && o.Label.IsLattice() || cause == nil && !o.Label.Leq(p.Label) {
			q.Label, cause = q.Label.Join(o.Label), o
		}
	}
	if p.Filtered { // its seccomp filter could fake the results of a trusted program's calls
		q.Caps, q.Lics = 0, 0
	}
	return Successor{act: a, process: q, program: program, cause: cause, sources: sources, censorUmask: censorUmask}
}

// Privileged reports whether the new program will have capabilities.
func (s Successor) Privileged() bool { return s.process.Caps != 0 }

// Enter makes the caller its successor, with a frozen label if that is asked for.
func (s Successor) Enter(frozen bool) error {
	a, p, q := s.act, s.act.P, s.process
	before := p.Full
	if before.Label != label.Bottom && q.Label == label.Bottom {
		a.Witness.Ended(p)
	}
	if s.censorUmask {
		a.T.FS.Umask = 0o022
	}
	if frozen {
		q.Fix = label.Frozen
	}
	p.NamedAt = before.Label
	p.Process, p.Space.Highest = q, label.Bottom
	a.world.SetLabel(p, q.Label)
	p.NoteProgram()
	p.EverNochk, p.Undumpable, p.Siglab = q.Caps.Has(label.NoChk), false, 0
	for _, e := range p.Files {
		e.Checked = false
	}
	if cause := s.cause; cause != nil && cause.Kind == object.KindDirectory {
		p.NamedAt, p.Since = q.Label, "it went through "+a.reporter.Display(cause)
	} else if cause != nil {
		p.Since = "it ran " + a.reporter.Display(cause)
	}
	for _, o := range s.sources {
		if err := a.Witness.Took(p, o); err != nil {
			return err
		}
	}
	return s.record(before)
}

func (s Successor) record(before label.Full) error {
	a, p := s.act, s.act.P
	class := audit.Processes
	if before.Label != label.Bottom || s.process.Label != label.Bottom {
		class |= audit.Changes
	}
	if s.Privileged() {
		class |= audit.Privilege
	}
	if !a.Audits(class) {
		return nil
	}
	r := a.ledger.RecordOf(p, class, a.Name, a.ledger.ProcessNode(p))
	r.Before, r.After, r.Source, r.Detail = new(before), new(p.Full), new(r.Object), s.program.Name
	if s.cause != nil {
		r.Source = new(a.ledger.Node(s.cause))
	}
	return a.ledger.Record(p, r)
}
