package check_test

import (
	"errors"
	"fmt"
	"testing"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// The tables spell each party as label text. "n Fe000" has capability nochk,
// and is frozen at secret.

var builtinNames *label.Names

func full(text string) label.Full {
	f, err := builtinNames.Parse(text)
	if err != nil {
		panic(err)
	}
	return f
}

func lab(text string) label.Label { return full(text).Label }

const someUser = 7

func proc(text, ceiling string, changes ...func(*check.Process)) *check.Process {
	return changed(&check.Process{Full: full(text), Ceiling: lab(ceiling), UID: someUser}, changes)
}

func file(text, ceiling string, changes ...func(*check.File)) *check.File {
	return changed(&check.File{Full: full(text), Ceiling: lab(ceiling), Owner: someUser}, changes)
}

func pointer(text string, changes ...func(*check.Descriptor)) *check.Descriptor {
	return changed(&check.Descriptor{Seek: lab(text), Seekable: true, Exempt: true}, changes)
}

func changed[T any](v *T, changes []func(*T)) *T {
	for _, change := range changes {
		change(v)
	}
	return v
}

func asRoot(p *check.Process)         { p.UID = 0 }
func asStranger(p *check.Process)     { p.UID = someUser + 1 }
func secretCeiling(p *check.Process)  { p.CeilingLabel = lab("secret") }
func isSealed(f *check.File)          { f.Sealed = true }
func isBlind(f *check.File)           { f.Blind = true }
func isStream(f *check.File)          { f.Stream = true }
func isProcFile(f *check.File)        { f.ProcFile = true }
func isAppendOnly(f *check.File)      { f.Append = true }
func safeToRead(d *check.Descriptor)  { d.SafeRead = true }
func safeToWrite(d *check.Descriptor) { d.SafeWrite = true }
func notExempt(d *check.Descriptor)   { d.Exempt = false }
func noPointer(d *check.Descriptor)   { d.Seekable = false }

// An answer is what a check returned, as text.
type answer struct{ labels, refusal string }

func verdict(err error) answer {
	if err == nil {
		return answer{}
	}
	r, ok := errors.AsType[*check.Refusal](err)
	if !ok {
		panic(err)
	}
	return answer{refusal: fmt.Sprintf("%s %s [%s] %s", r.Check, r.Kind, r.Rule, r.Explain(nil))}
}

func with(labels string, err error) answer { return answer{labels, verdict(err).refusal} }

func one(l label.Label, err error) answer { return with(builtinNames.Format(l), err) }

// three gives the labels of the process, the pointer and the file.
func three(l check.Labels, err error) answer {
	return with(builtinNames.Format(l.Process)+" "+builtinNames.Format(l.Seek)+" "+builtinNames.Format(l.File), err)
}

func compact(f label.Full, err error) answer {
	text, _ := f.MarshalText()
	return with(string(text), err)
}

// process gives the label, the ceiling and the label of the ceiling.
func process(p check.Process, err error) answer {
	return with(compact(p.Full, nil).labels+" under "+builtinNames.Format(p.Ceiling)+" at "+builtinNames.Format(p.CeilingLabel), err)
}

// A step is one way through a check. Its refusal is empty if the check passes.
type step struct {
	name            string
	got             answer
	labels, refusal string
}

func runSteps(t *testing.T, steps []step) {
	t.Helper()
	for _, s := range steps {
		if want := (answer{s.labels, s.refusal}); s.got != want {
			t.Errorf("%s:\n got %q\nwant %q", s.name, s.got, want)
		}
	}
}

const (
	sealedCause  = " ELAB [f is not sealed] it holds ixlab's own state, and is labelled NO for every session"
	noCause      = " ELAB [L(f) != NO] it is labelled NO"
	trustedCause = " EPRIV [not T(f)] it is a trusted file (nochk), which cannot be changed"
	ceilingCause = " ELAB [L <= C(p)] secret is above the ceiling internal"
	mountCause   = " ELAB [L <= C(f)] secret is above the file system's ceiling internal"
	frozenReader = " ELAB [L <= L(p)] the process is frozen at public and cannot rise to secret"
	frozenFile   = " ELAB [L <= L(f)] its label is frozen at public and cannot rise to secret"
	ownerCause   = " EPERM [p owns f] it belongs to another user"
)
