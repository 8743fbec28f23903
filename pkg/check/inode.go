package check

import "ixlab/pkg/label"

// Unlink is the check for removing the name of f from dir, beyond WRD.
func Unlink(p *Process, dir, f *File) error {
	const name = "unlink"
	switch {
	case f.Sealed || dir.Sealed:
		return sealed(name)
	case f.Trusted():
		return trusted(name, f)
	case dir.Blind && p.UID != f.Owner:
		return &Refusal{Check: name, Kind: EPERM, Rule: RuleOwner, Reason: "only its owner may remove it from a blind directory"}
	case !p.nochk() && !f.Label.Leq(p.Ceiling):
		return above(name, RuleProcessCeiling, f.Label, p.Ceiling)
	}
	return nil
}

// ChownRequest describes a chown.
type ChownRequest struct {
	SetID        bool // the file is setuid or setgid
	ChangesOwner bool // the user or the group would differ
	Unlabelled   bool // the file and the process are both at bottom
}

// Chown is the check for chown, beyond W: nobody may give away a setuid or
// setgid file where a label is concerned. Who may give away other files is
// left to Linux.
func Chown(_ *Process, c ChownRequest) error {
	if c.SetID && c.ChangesOwner && !c.Unlabelled {
		return &Refusal{Check: "chown", Kind: EPERM, Rule: RuleForbidden, Reason: "a setuid or setgid file cannot change owner or group"}
	}
	return nil
}

// Chmode is the check, beyond W, for giving f the append-only and blind modes
// or taking them away. Like any mode they are for the owner or the superuser
// to change, and blindness needs Extern as well.
func Chmode(p *Process, f *File, appendOnly, blind bool) error {
	const name = "chmod"
	switch {
	case f.Sealed:
		return sealed(name)
	case f.Trusted():
		return trusted(name, f)
	case !p.controls(f):
		return notOwner(name)
	case blind != f.Blind && !p.Caps.Has(label.Extern):
		return lacks(name, label.Extern)
	}
	return nil
}

// Overwrite is the check, beyond W or WRITE, for truncating f or writing
// anywhere but at its end.
func Overwrite(f *File) error {
	const name = "overwrite"
	switch {
	case f.Sealed:
		return sealed(name)
	case f.Append:
		return &Refusal{Check: name, Kind: EPERM, Rule: RuleAppend}
	}
	return nil
}
