package rule

import "ixlab/pkg/check"

// Unguards is the refusal of a link or a move after which what the user saves at a
// guarded path would not be guarded. It is a matter of labels, so --permissive lets it through.
func Unguards(why string) error {
	return &check.Refusal{Check: "session", Kind: check.ELAB, Rule: check.RuleForbidden, Reason: why}
}
