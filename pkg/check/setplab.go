package check

import "ixlab/pkg/label"

// Setplab is the check for a process that changes its own label, fixity and
// privileges, its ceiling, or both. A nil argument leaves that part alone. It
// returns the process as it is to be, or as it is with a refusal.
func Setplab(p *Process, want *label.Full, ceiling *label.Label) (Process, error) {
	q := *p
	if want != nil {
		q.Full = *want
	}
	if ceiling != nil {
		q.Ceiling = *ceiling
	}
	if err := setplab(p, &q); err != nil {
		return *p, err
	}
	if ceiling != nil {
		q.CeilingLabel = q.Label
		if q.Caps.Has(label.SetLic) {
			q.CeilingLabel = label.Bottom
		}
	}
	return q, nil
}

func setplab(p, q *Process) error {
	const name = "setplab"
	setlic := p.Caps.Has(label.SetLic)
	switch {
	case !p.Caps.Has(q.Caps):
		return &Refusal{Check: name, Kind: EPRIV, Rule: RulePrivilege, Priv: q.Caps &^ p.Caps,
			Reason: "a process cannot give itself capabilities"}
	case !p.Lics.Has(q.Lics) && !setlic:
		return lacks(name, label.SetLic)

	case !q.Label.IsLattice():
		return notLattice(name, q.Label)
	case !q.Ceiling.IsLattice():
		return notLattice(name, q.Ceiling)
	case !q.Label.Leq(q.Ceiling):
		return above(name, RuleProcessCeiling, q.Label, q.Ceiling)
	case !p.Label.Leq(q.Label) && !setlic:
		return above(name, RuleLower, p.Label, q.Label)
	case !q.Ceiling.Leq(p.Ceiling) && !setlic:
		return above(name, RuleProcessCeiling, q.Ceiling, p.Ceiling)

	case q.Fix > label.Frozen:
		return badFixity(name, q.Fix, "the label of a process is loose or frozen")
	}
	return nil
}

// Getplab is RS(C(p)), the check for a process that reads its own ceiling. It
// returns the new label of the process.
func Getplab(p *Process) (label.Label, error) {
	return readPointer("getplab", p, p.CeilingLabel, false)
}
