package check

import "ixlab/pkg/label"

// Wait reports whether a child's non-zero status must be hidden from its
// parent, which then sees a death by SIGTERM.
func Wait(parent, child label.Label) (censored bool) { return !child.Leq(parent) }

// Signal reports whether a signal is delivered. One that the target would
// catch is ignored unless the target dominates its source.
func Signal(source, target label.Label, caught bool) (deliver bool) {
	return !caught || source.Leq(target)
}
