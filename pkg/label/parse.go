package label

import (
	"errors"
	"fmt"
	"strings"
)

// Parse reads a label in any spelling. v10 text is tried first. Otherwise s
// is names and MLS levels, separated by commas or spaces, and means their
// join: "secret,pii", "s3:c0,c4.c7", "frozen secret s0:c9".
func (n *Names) Parse(s string) (Full, error) {
	f, v10Err := ParseV10(s)
	if v10Err == nil || errors.Is(v10Err, ErrEmpty) {
		return f, v10Err
	}
	words := n.splitWords(s)
	if len(words) == 0 {
		return Full{}, fmt.Errorf("bad label %q: it has no names", s)
	}
	values := 0
	for i, word := range words {
		part, known := n.lookup(word)
		switch {
		case known:
		case looksLikeMLS(word, 's'):
			var err error
			if part.Label, err = ParseMLS(word); err != nil {
				return Full{}, err
			}
		case i == 0 && looksLikeV10(word, len(words) == 1):
			return Full{}, v10Err
		default:
			return Full{}, &UnknownNameError{Name: word, Nearest: n.nearest(word)}
		}
		if part.Fix != Loose {
			if f.Fix != Loose && f.Fix != part.Fix {
				return Full{}, fmt.Errorf("bad label %q: it cannot be both %s and %s", s, f.Fix, part.Fix)
			}
			f.Fix = part.Fix
			continue
		}
		if values++; values == 1 {
			f.Label = part.Label
		} else if f.Label.IsLattice() && part.Label.IsLattice() {
			f.Label = f.Label.Join(part.Label)
		} else {
			return Full{}, fmt.Errorf("bad label %q: YES and NO do not combine with other labels", s)
		}
	}
	return f, nil
}

// ParseLattice is Parse for places that take a plain lattice value, such as a
// ceiling. It refuses YES, NO, fixity and privileges.
func (n *Names) ParseLattice(s string) (Label, error) {
	f, err := n.Parse(s)
	switch {
	case err != nil:
		return Bottom, err
	case !f.Label.IsLattice():
		return Bottom, fmt.Errorf("bad label %q: %s is not a lattice value", s, n.Format(f.Label))
	case f.Fix != Loose:
		return Bottom, fmt.Errorf("bad label %q: a fixity (%s) does not belong here", s, f.Fix)
	case f.Trusted():
		return Bottom, fmt.Errorf("bad label %q: privileges (%s) do not belong here", s, (f.Caps | f.Lics).Names())
	}
	return f.Label, nil
}

// splitWords splits at commas and blanks, but keeps the categories of an MLS
// level with it, and the words of a name together.
func (n *Names) splitWords(s string) []string {
	var words []string
	for phrase := range strings.SplitSeq(s, ",") {
		rest := strings.FieldsFunc(phrase, func(r rune) bool { return strings.ContainsRune(blanks, r) })
		for len(rest) > 0 {
			length := n.longestName(rest)
			word := strings.Join(rest[:length], " ")
			rest = rest[length:]
			if last := len(words) - 1; last >= 0 && strings.Contains(words[last], ":") && looksLikeMLS(word, 'c') {
				words[last] += "," + word
			} else {
				words = append(words, word)
			}
		}
	}
	return words
}

// longestName returns how many of the first words make up one name, or 1.
func (n *Names) longestName(words []string) int {
	if n == nil {
		return 1
	}
	length := min(n.spaces+1, len(words))
	for ; length > 1; length-- {
		if _, known := n.lookup(strings.Join(words[:length], " ")); known {
			break
		}
	}
	return length
}

// looksLikeV10 reports whether a text that starts with word, and is no label,
// is better explained as bad v10 text than as an unknown name.
func looksLikeV10(word string, alone bool) bool {
	if _, err := ParseV10(word); err == nil && !alone {
		return true
	}
	return strings.IndexByte("0123456789-.", word[0]) >= 0 || strings.Trim(word, hexDigits+".") == ""
}
