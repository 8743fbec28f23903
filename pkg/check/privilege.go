package check

import "ixlab/pkg/label"

// Need is the Priv column of the table of system calls: p must have all the
// capabilities c.
func Need(p *Process, c label.Priv) error {
	if !p.Caps.Has(c) {
		return lacks("privilege", c&^p.Caps)
	}
	return nil
}

// SetID is the check for changing user or groups. They outlive a drop on exec,
// so a process above bottom needs UArea.
func SetID(p *Process) error {
	if p.Label != label.Bottom && !p.Caps.Has(label.UArea) {
		return lacks("setuid", label.UArea)
	}
	return nil
}

// Clearance is the most that a user's sessions may ask for.
type Clearance struct {
	Ceiling label.Label
	Lics    label.Priv
	// Upgrade and Downgrade are authority to relabel files, for sites that
	// require it.
	Upgrade, Downgrade bool
}

// Start is the check for beginning a session at the label start, with the
// given ceiling and licenses.
func Start(c Clearance, start, ceiling label.Label, lics label.Priv) error {
	const name = "session"
	switch {
	case !start.IsLattice():
		return notLattice(name, start)
	case !ceiling.IsLattice():
		return notLattice(name, ceiling)
	case !ceiling.Leq(c.Ceiling):
		return above(name, RuleClearance, ceiling, c.Ceiling)
	case !start.Leq(ceiling):
		return above(name, RuleProcessCeiling, start, ceiling)
	case !c.Lics.Has(lics):
		return &Refusal{Check: name, Kind: EPRIV, Rule: RuleLicense, Priv: lics &^ c.Lics}
	}
	return nil
}
