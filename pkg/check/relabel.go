package check

import (
	"fmt"

	"ixlab/pkg/label"
)

const relabel = "relabel"

// Relabelling is a change of label, with the facts that the policy of Solaris
// Trusted Extensions asks about.
type Relabelling struct {
	Old, New  label.Label
	Clearance Clearance   // of the user who asks
	Ceiling   label.Label // of the file system
	Directory label.Label // of the directory that holds the file; bottom if none does

	Populated  bool // a directory that has entries
	HardLinked bool // not a directory, and has another name
	InUse      bool // open in some other process
}

// Lowers reports whether going from one label to another may release data.
// Leaving NO does, whatever the new label: nothing recalls what came before it.
func Lowers(from, to label.Label) bool {
	return from != to && to != label.No && !from.Leq(to)
}

// Relabel is the Trusted Extensions policy, which a site may add to Setflab.
// It has nothing against a change that keeps the label. Its refusals spell
// labels with the names n.
func Relabel(r Relabelling, n *label.Names) error {
	c, lowers := r.Clearance, Lowers(r.Old, r.New)
	switch {
	case r.Old == r.New:
		return nil
	case lowers && !c.Downgrade:
		return unauthorized("downgrade", r, n)
	case !lowers && !c.Upgrade:
		return unauthorized("upgrade", r, n)
	case r.Old.IsLattice() && !r.Old.Leq(c.Ceiling):
		return outOfOrder(RuleClearance, r.Old, c.Ceiling, n, "its label %s is outside the user's range, which ends at %s")
	case r.New == label.No:
		// NO has no place in the order, so the next three rules do not apply.
	case !r.New.Leq(c.Ceiling):
		return outOfOrder(RuleClearance, r.New, c.Ceiling, n, "the new label %s is outside the user's range, which ends at %s")
	case !r.New.Leq(r.Ceiling):
		return above(relabel, RuleFileCeiling, r.New, r.Ceiling)
	case !r.Directory.Leq(r.New):
		return outOfOrder(RuleForbidden, r.Directory, r.New, n, "its directory is labelled %s, which the new label %s does not dominate")
	}
	switch {
	case r.Populated:
		return unsettled(EPERM, "it is a directory that is not empty, so it cannot be relabelled")
	case r.HardLinked:
		return unsettled(EPERM, "it has other hard links, so it cannot be relabelled")
	case r.InUse:
		return unsettled(ECONC, "it is open in another process, so it cannot be relabelled")
	}
	return nil
}

// RelabelScript judges how the site's script ended: with a status, or with a
// failure that kept it from giving one. said is what it printed. Only status 0
// is consent.
func RelabelScript(status int, said string, failure error) error {
	switch {
	case failure != nil:
		return unsettled(EPERM, "the site's relabel script gave no verdict: "+failure.Error())
	case status == 0:
		return nil
	case said == "":
		said = fmt.Sprintf("exit status %d", status)
	}
	return unsettled(EPERM, "the site's relabel script vetoed it: "+said)
}

func unauthorized(authority string, r Relabelling, n *label.Names) error {
	return &Refusal{Check: relabel, Kind: EPRIV, Rule: RuleForbidden, Have: r.Old, Limit: r.New,
		Reason: fmt.Sprintf("going from %s to %s needs authority to %s, which the clearances table does not give this user",
			n.Format(r.Old), n.Format(r.New), authority)}
}

// outOfOrder refuses because have is not dominated by limit. The format takes the two in that order.
func outOfOrder(rule Rule, have, limit label.Label, n *label.Names, format string) error {
	return &Refusal{Check: relabel, Kind: ELAB, Rule: rule, Have: have, Limit: limit,
		Reason: fmt.Sprintf(format, n.Format(have), n.Format(limit))}
}

func unsettled(kind Kind, reason string) error {
	return &Refusal{Check: relabel, Kind: kind, Rule: RuleForbidden, Reason: reason}
}
