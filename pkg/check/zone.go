package check

import (
	"fmt"

	"ixlab/pkg/label"
)

// RelabelInZone is the check for changing a file's label where it lies, in a
// tree of one label. It may only take that label, or NO.
func RelabelInZone(zone, old, to label.Label, n *label.Names) error {
	if to == old || to == zone || to == label.No {
		return nil
	}
	return outOfOrder(RuleForbidden, to, zone, n, "it cannot be %s in a zone where all is %s")
}

// Arrive is the check for moving a file into a directory of a zone.
func Arrive(zone, directory label.Label, n *label.Names) error {
	if directory == zone {
		return nil
	}
	return &Refusal{Check: relabel, Kind: ELAB, Rule: RuleForbidden, Have: directory, Limit: zone,
		Reason: fmt.Sprintf("its directory in the zone of %s is labelled %s", n.Format(zone), n.Format(directory))}
}
