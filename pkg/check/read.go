package check

import "ixlab/pkg/label"

// Read is READ(d), the check for reading the contents of f through d. It
// refuses a blind directory.
func Read(p *Process, d *Descriptor, f *File) (Labels, error) {
	const name = "READ"
	now := Labels{Process: p.Label, File: f.Label, Seek: d.Seek}
	s := d.Seek
	if !d.Seekable {
		s = p.Label // which makes the inequalities on s repeat those on p
	}
	m := float(p.Label.Join(s), f.Label)
	risen := now
	risen.Process = m
	if d.Seekable {
		risen.Seek = m
	}

	switch {
	case f.Sealed:
		return risen, sealed(name)
	case f.Blind:
		return risen, &Refusal{Check: name, Kind: ELAB, Rule: RuleBlind}
	case d.SafeRead:
		return now, nil
	case p.nochk() && d.Exempt:
		return now, nil
	case f.Label.Leq(f.Ceiling) && f.Label.Leq(s) && f.Label.Leq(p.Label) && f.Label.Leq(p.Ceiling) &&
		s.Leq(p.Label) && s.Leq(p.Ceiling) && p.Label.Leq(s):
		return now, nil
	case !f.Label.Leq(f.Ceiling):
		return risen, above(name, RuleFileCeiling, f.Label, f.Ceiling)
	case !m.Join(f.Label).Leq(p.Ceiling): // m leaves out a NO; M does not
		return risen, above(name, RuleProcessCeiling, m.Join(f.Label), p.Ceiling)
	case p.Label != m && p.Fix != label.Loose:
		return risen, fixed(name, RuleProcessFixed, m, p.Full)
	}
	return risen, nil
}

// R is R(f), the check for calls such as stat that retrieve other data from f.
// It returns the new label of the process.
func R(p *Process, f *File) (label.Label, error) { return readLike("R", p, f) }

func readLike(name string, p *Process, f *File) (label.Label, error) {
	risen := float(p.Label, f.Label)
	switch {
	case f.Sealed:
		return risen, sealed(name)
	case p.nochk():
		return p.Label, nil
	case f.Label.Leq(f.Ceiling) && f.Label.Leq(p.Label) && p.Label.Leq(p.Ceiling):
		return p.Label, nil
	case !f.Label.Leq(f.Ceiling):
		return risen, above(name, RuleFileCeiling, f.Label, f.Ceiling)
	case !f.Label.Leq(p.Ceiling):
		return risen, above(name, RuleProcessCeiling, f.Label, p.Ceiling)
	case p.Fix != label.Loose:
		return risen, fixed(name, RuleProcessFixed, risen, p.Full)
	}
	return risen, nil
}

// RD is the check on one directory visited in tracing a path name. It returns
// the new label of the process.
func RD(p *Process, dir *File) (label.Label, error) {
	const name = "RD"
	l, err := readLike(name, p, dir)
	if err == nil && !dir.Label.Leq(dir.Ceiling) {
		err = above(name, RuleFileCeiling, dir.Label, dir.Ceiling)
	}
	return l, err
}
