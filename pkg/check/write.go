package check

import "ixlab/pkg/label"

// Write is WRITE(d), the check for writing the contents of f through d. The
// caller raises SIGPIPE on a refusal.
func Write(p *Process, d *Descriptor, f *File) (Labels, error) {
	const name = "WRITE"
	now := Labels{Process: p.Label, File: f.Label, Seek: d.Seek}
	s := d.Seek
	switch {
	case d.Seekable:
	case f.Stream:
		s = f.Label
	default:
		s = p.Label // which makes the inequalities on s repeat those on p
	}
	data := float(p.Label, s)
	m := data.Join(f.Label)
	risen := now
	risen.File = f.float(data)
	if d.Seekable {
		risen.Seek = data
	}

	switch {
	case f.Sealed:
		return risen, sealed(name)
	case d.SafeWrite:
		return now, nil
	case f.Trusted():
		return risen, trusted(name, f)
	case p.nochk() && d.Exempt:
		return now, nil
	case p.Label.Leq(f.Ceiling) && s.Leq(f.Ceiling) && f.Label.Leq(p.Ceiling) && s.Leq(f.Label) &&
		s.Leq(p.Ceiling) && p.Label.Leq(s) && p.Label.Leq(f.Label):
		return now, nil
	case !m.Leq(p.Ceiling):
		return risen, above(name, RuleProcessCeiling, m, p.Ceiling)
	case !m.Leq(f.Ceiling):
		return risen, above(name, RuleFileCeiling, m, f.Ceiling)
	case f.ProcFile && !m.Leq(f.Label):
		return risen, above(name, RuleProcessFile, m, f.Label)
	case !m.Leq(f.Label) && f.Fix != label.Loose:
		return risen, fixed(name, RuleFileFixed, m, f.Full)
	}
	return risen, nil
}

// W is W(f), the check for calls such as chmod that assign other data to f.
// It returns the new label of the file.
func W(p *Process, f *File) (label.Label, error) { return writeLike("W", p, f) }

func writeLike(name string, p *Process, f *File) (label.Label, error) {
	risen := f.float(p.Label)
	switch {
	case f.Sealed:
		return risen, sealed(name)
	case f.Trusted():
		return risen, trusted(name, f)
	case p.nochk():
		return f.Label, nil
	case p.Label.Leq(f.Ceiling) && f.Label.Leq(p.Ceiling) && p.Label.Leq(f.Label):
		return f.Label, nil
	case f.ProcFile && !p.Label.Leq(f.Label):
		return risen, above(name, RuleProcessFile, p.Label, f.Label)
	// The first of these is also the step for NO. The specification lists no
	// steps for the ceilings, but no raise can establish their inequalities.
	case !f.Label.Leq(p.Ceiling):
		return risen, above(name, RuleProcessCeiling, f.Label, p.Ceiling)
	case !p.Label.Leq(f.Ceiling):
		return risen, above(name, RuleFileCeiling, p.Label, f.Ceiling)
	case f.Fix != label.Loose:
		return risen, fixed(name, RuleFileFixed, p.Label.Join(f.Label), f.Full)
	}
	return risen, nil
}

// WRD is the check for making or deleting an entry in dir, once RD has
// passed. It returns the new label of the directory.
func WRD(p *Process, dir *File) (label.Label, error) {
	if dir.Blind && !dir.Sealed {
		return dir.Label, nil
	}
	return writeLike("WRD", p, dir)
}
