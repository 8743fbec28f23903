package check

import "ixlab/pkg/label"

// Withholds reports whether, under --withhold, a read of the stream f is
// answered with a notice: p cannot rise to what it would read, or is shielded
// from having to.
func Withholds(p *Process, d *Descriptor, f *File, shielded bool) bool {
	if !f.Label.IsLattice() || f.Sealed {
		return false
	}
	q := *p
	if shielded {
		q.Fix = max(q.Fix, label.Frozen)
	}
	_, refusal := Read(&q, d, f)
	return refusal != nil
}
