package check

import (
	"io"

	"ixlab/pkg/label"
)

// RS is RS(d), the check for retrieving the seek pointer of d. It returns the
// new label of the process.
func RS(p *Process, d *Descriptor) (label.Label, error) {
	if !d.Seekable {
		return p.Label, nil
	}
	return readPointer("RS", p, d.Seek, d.SafeRead)
}

func readPointer(name string, p *Process, s label.Label, safe bool) (label.Label, error) {
	risen := float(p.Label, s)
	switch {
	case p.nochk():
		return p.Label, nil
	case safe:
		return p.Label, nil
	case s.Leq(p.Label) && p.Label.Leq(p.Ceiling):
		return p.Label, nil
	case !s.Leq(p.Ceiling):
		return risen, above(name, RuleProcessCeiling, s, p.Ceiling)
	case p.Fix != label.Loose:
		return risen, fixed(name, RuleProcessFixed, risen, p.Full)
	}
	return risen, nil
}

// WS is WS(d) as seek applies it. It returns the new label of the pointer.
//
// A seek from the start forgets the old position, and with it the old label.
// A seek from the end depends on the file instead. Any other whence, such as
// SEEK_HOLE, is taken to depend on both.
func WS(p *Process, d *Descriptor, f *File, whence int) (label.Label, error) {
	const name = "WS"
	var s label.Label
	switch whence {
	case io.SeekStart:
		s = label.Bottom
	case io.SeekCurrent:
		s = d.Seek
	case io.SeekEnd:
		s = f.Label
	default:
		s = d.Seek.Join(f.Label)
	}
	risen := float(p.Label, s)

	switch {
	case f.Sealed:
		return d.Seek, sealed(name)
	case !d.Seekable:
		return d.Seek, nil
	case d.SafeRead:
		return d.Seek, nil
	case p.nochk() && d.Exempt:
		return d.Seek, nil
	// The specification lists no step for the ceiling, but no raise can
	// establish its inequality.
	case !s.Leq(p.Ceiling):
		return risen, above(name, RuleProcessCeiling, s, p.Ceiling)
	}
	// Whether the critical inequalities held or not, the pointer takes the
	// label that it was supposed to have. Keeping its real one after a seek
	// from the end would give away the size of f.
	return risen, nil
}
