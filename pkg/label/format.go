package label

import (
	"slices"
	"strings"
)

// Format spells l for people, in a form that Parse reads back: "secret,pii",
// "public", "top", "NO". Bits that have no name follow as an MLS level, as in
// "secret,s0:c9". A value that cannot be spelled that way is given in hex.
func (n *Names) Format(l Label) string {
	switch l {
	case Yes:
		return "YES"
	case No:
		return "NO"
	case Undefined:
		return l.String()
	}
	var within []Definition
	var named Label
	for _, d := range n.definitions() {
		if d.Label == l {
			return d.Name
		}
		if d.Label.Leq(l) {
			within = append(within, d)
			named = named.Join(d.Label)
		}
	}
	if rest := l.Minus(named); rest != Bottom {
		if rest.firstBit() < levelBits {
			rest.setBits(0, l.level())
		}
		mls, ok := FormatMLS(rest)
		if !ok {
			return l.String()
		}
		within = append(within, Definition{mls, rest})
	}
	var words []string
	for _, d := range greatest(within) {
		words = append(words, d.Name)
	}
	return strings.Join(words, ",")
}

// greatest drops each definition that another one covers, and puts levels
// before categories.
func greatest(defs []Definition) []Definition {
	var kept []Definition
	for _, d := range defs {
		if !slices.ContainsFunc(kept, func(k Definition) bool { return d.Label.Leq(k.Label) }) {
			kept = slices.DeleteFunc(kept, func(k Definition) bool { return k.Label.Leq(d.Label) })
			kept = append(kept, d)
		}
	}
	slices.SortStableFunc(kept, func(a, b Definition) int { return a.Label.firstBit() - b.Label.firstBit() })
	return kept
}
