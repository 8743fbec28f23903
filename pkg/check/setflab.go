package check

import "ixlab/pkg/label"

const setflab = "setflab"

// Setflab is the check for giving f the label, fixity and privileges of want.
// It returns what f is to have: want, except that a rigid file stays rigid.
// With a refusal it returns what f has now.
func Setflab(p *Process, f *File, want label.Full) (label.Full, error) {
	switch {
	case f.Sealed:
		return f.Full, sealed(setflab)
	case !p.controls(f):
		return f.Full, notOwner(setflab)
	case f.ProcFile:
		return f.Full, &Refusal{Check: setflab, Kind: ELAB, Rule: RuleForbidden, Reason: "a process file has the label of its process"}
	}
	if err := setflabPrivilege(p, f, want); err != nil {
		return f.Full, err
	}
	if err := setflabLabel(p, f, want.Label); err != nil {
		return f.Full, err
	}
	if err := setflabFixity(p, f, want.Fix); err != nil {
		return f.Full, err
	}
	if f.Fix == label.Rigid {
		want.Fix = label.Rigid
	}
	return want, nil
}

// setflabPrivilege leaves out the step that keeps others than the owner and
// the superuser from changing the fixity. Setflab has refused them already.
func setflabPrivilege(p *Process, f *File, want label.Full) error {
	switch {
	case p.Caps.Has(label.SetPriv):
		return nil
	case f.Trusted():
		return trusted(setflab, f)
	case want.Trusted():
		return lacks(setflab, label.SetPriv)
	}
	return nil
}

func setflabLabel(p *Process, f *File, l label.Label) error {
	switch {
	case l == label.Yes || l == label.Undefined:
		return notLattice(setflab, l)
	case f.Label == label.Yes:
		return badFixity(setflab, label.Const, "the label YES is constant")
	case l == label.No:
		if f.Label.Leq(p.Ceiling) {
			return nil
		}
		return above(setflab, RuleProcessCeiling, f.Label, p.Ceiling)
	case !f.Label.IsLattice():
		if p.Caps.Has(label.Extern) {
			return nil
		}
		return &Refusal{Check: setflab, Kind: ELAB, Rule: RuleNo, Have: f.Label, Limit: l, Priv: label.Extern,
			Reason: "it is labelled NO, and changing that needs " + privilege(label.Extern)}
	case !f.Label.Leq(l):
		return above(setflab, RuleLower, f.Label, l)
	case p.nochk():
		return nil
	case !p.Label.Leq(l):
		return above(setflab, RuleBelowProcess, p.Label, l)
	case !l.Leq(p.Ceiling):
		return above(setflab, RuleProcessCeiling, l, p.Ceiling)
	}
	return nil
}

func setflabFixity(p *Process, f *File, fix label.Fixity) error {
	switch {
	case f.Fix == label.Const:
		return badFixity(setflab, f.Fix, "its label is constant")
	case fix >= label.Const:
		return badFixity(setflab, fix, "no label can be made constant")
	case fix == label.Rigid && !f.Stream:
		return badFixity(setflab, fix, "only a stream can be made rigid")
	case f.Fix == label.Loose:
		return nil
	case f.Fix == label.Frozen && p.UID == f.Owner:
		return nil
	case f.Fix == label.Rigid && p.Caps.Has(label.Extern):
		return nil
	case f.Fix == label.Frozen:
		return badFixity(setflab, f.Fix, "its label is frozen, and only its owner can change that")
	}
	return &Refusal{Check: setflab, Kind: EPRIV, Rule: RulePrivilege, Priv: label.Extern, Fix: f.Fix,
		Reason: "its label is rigid, and changing that needs " + privilege(label.Extern)}
}
