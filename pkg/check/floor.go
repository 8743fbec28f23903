package check

import (
	"fmt"

	"ixlab/pkg/label"
)

// KeepFloor is the check for changing the label of a file whose path has a
// floor. source names the line that gives it.
func KeepFloor(floor, to label.Label, source string, n *label.Names) error {
	if to == label.No || floor.Leq(to) {
		return nil
	}
	return &Refusal{Check: relabel, Kind: ELAB, Rule: RuleForbidden, Have: to, Limit: floor,
		Reason: fmt.Sprintf("%s keeps it at %s or above; change that line, or except the file with a line that begins with !", source, n.Format(floor))}
}
