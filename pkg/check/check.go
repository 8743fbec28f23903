// Package check makes every allow-or-refuse decision of ixlab. Each check of
// the IX specification is a function of the same name, with its steps in the
// same order. The functions are pure: they change none of their arguments, do
// no I/O, and allocate only to refuse. The caller finds the objects, asks, and
// stores the labels that come back.
//
// Every error is a *Refusal. Beside a refusal, Read, Write, R, RS, RD, W, WS,
// WRD and Exec still return what the labels would float to if the act were
// let through, which a permissive session uses. Such labels may pass a
// ceiling, but are never YES or NO unless they were before, and a file's
// moves only if it is loose and untrusted.
//
// Comments use the notation of the specification: L is a label, C a ceiling, F
// a fixity and T trustedness; p is the process, f the file, d the descriptor
// and s its seek pointer.
package check

import "ixlab/pkg/label"

// Process is the security state of a process. Its label and ceiling are
// lattice values.
type Process struct {
	label.Full
	Ceiling      label.Label // C(p)
	CeilingLabel label.Label // L(C(p)): a process can set its ceiling, so the ceiling is data
	UID          uint32
}

// File is the security state of anything that a descriptor can name.
type File struct {
	label.Full
	Ceiling  label.Label // C(f), the ceiling of its file system
	Owner    uint32
	Stream   bool // a pipe, socket or terminal
	ProcFile bool // stands for a process, whose label it has
	Blind    bool // a directory that nobody may list
	Append   bool // append-only
	// Sealed marks the state directory and audit repositories. Every check
	// refuses them, whatever the privilege.
	Sealed bool
}

// Descriptor is the security state of an open file.
type Descriptor struct {
	Seek     label.Label // L(s)
	Seekable bool        // if false the pointer has no label, and Seek is ignored
	// SafeRead and SafeWrite record that the check has passed, and that no
	// label has changed since.
	SafeRead, SafeWrite bool
	Exempt              bool // capability NoChk applies to this descriptor
}

// Labels are the labels of the parties to a read or write, as they are to be
// after it.
type Labels struct{ Process, File, Seek label.Label }

const superuser = 0

func (p *Process) nochk() bool { return p.Caps.Has(label.NoChk) }

func (p *Process) controls(f *File) bool { return p.UID == superuser || p.UID == f.Owner }

// float returns l raised by data that comes from a source labelled by. A
// special label neither floats nor spreads.
func float(l, by label.Label) label.Label {
	if !l.IsLattice() || !by.IsLattice() {
		return l
	}
	return l.Join(by)
}

// float returns the label of f once data labelled by is written to it.
func (f *File) float(by label.Label) label.Label {
	if f.Fix != label.Loose || f.Trusted() || f.Sealed {
		return f.Label
	}
	return float(f.Label, by)
}
