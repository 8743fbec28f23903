package label

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A Definition gives a name to a lattice value.
type Definition struct {
	Name  string
	Label Label
}

// Names translates between labels and the words that people use for them. It
// never changes once made. A nil *Names knows the built-in names.
type Names struct {
	site []Definition
	all  []Definition // site, then what is left of builtin
	// spaces is the most that any one name holds.
	spaces int
}

// builtin lists the preferred name of a value first.
var builtin = []Definition{
	{"public", Label{}},
	{"internal", Label{bits: [8]uint64{0x8000 << 48}}},
	{"confidential", Label{bits: [8]uint64{0xc000 << 48}}},
	{"secret", Label{bits: [8]uint64{0xe000 << 48}}},
	{"topsecret", Label{bits: [8]uint64{0xf000 << 48}}},
	{"pii", Label{bits: [8]uint64{0x8000 << 32}}},
	{"phi", Label{bits: [8]uint64{0x4000 << 32}}},
	{"finance", Label{bits: [8]uint64{0x2000 << 32}}},
	{"credentials", Label{bits: [8]uint64{0x1000 << 32}}},
	{"top", Top},
	{"bottom", Label{}},
}

// keywords are the built-in words that are not lattice values.
var keywords = []struct {
	word  string
	value Full
}{
	{"frozen", Full{Fix: Frozen}},
	{"rigid", Full{Fix: Rigid}},
	{"YES", Full{Label: Yes}},
	{"NO", Full{Label: No}},
}

// NewNames adds a site's definitions to the built-in names. A name is words
// of letters, digits, "_" and "-" with one space between them, must not also
// read as v10 or MLS text, and has one meaning whatever its letter case. It
// replaces a built-in name, as SELinux's own s2=Secret must, but not top,
// bottom or a keyword. Where several names share a value, Format prefers the
// site's first.
func NewNames(defs []Definition) (*Names, error) {
	n := &Names{all: slices.Clone(builtin)}
	for _, d := range defs {
		if problem := nameProblem(d); problem != "" {
			return nil, fmt.Errorf("cannot define %q: %s", d.Name, problem)
		}
		same := func(b Definition) bool { return strings.EqualFold(b.Name, d.Name) }
		if i := slices.IndexFunc(n.all[len(n.site):], same); i >= 0 {
			i += len(n.site)
			if b := n.all[i]; b.Label != d.Label && b.Name != "top" && b.Name != "bottom" {
				n.all = slices.Delete(n.all, i, i+1)
			}
		}
		if old, known := n.lookup(d.Name); !known {
			n.all = slices.Insert(n.all, len(n.site), d)
			n.site = append(n.site, d)
			n.spaces = max(n.spaces, strings.Count(d.Name, " "))
		} else if old != (Full{Label: d.Label}) {
			return nil, fmt.Errorf("cannot define %q: the name already has another meaning", d.Name)
		}
	}
	return n, nil
}

const maxWords = 16

func nameProblem(d Definition) string {
	foreign := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) && r != '_' && r != '-' && r != ' '
	}
	words := strings.Split(d.Name, " ")
	switch {
	case slices.Contains(words, "") || d.Name[0] == '-' || strings.ContainsFunc(d.Name, foreign):
		return `a name is letters, digits, "_", "-" and single spaces, and does not start with "-"`
	case len(words) > maxWords:
		return fmt.Sprintf("a name has at most %d words", maxWords)
	case !d.Label.IsLattice():
		return "only lattice values have names"
	case looksLikeMLS(words[0], 's'):
		return "it reads as an MLS level"
	}
	for _, spelling := range []string{d.Name, strings.ToLower(d.Name), strings.ToUpper(d.Name)} {
		if _, err := ParseV10(spelling); err == nil {
			return "it reads as v10 label text"
		}
	}
	if looksLikeMLS(words[0], 'c') {
		return "it reads as an MLS category"
	}
	return ""
}

// Definitions returns the site's own definitions, in the order given.
func (n *Names) Definitions() []Definition {
	if n == nil {
		return nil
	}
	return slices.Clone(n.site)
}

// Words returns every word that Parse knows, for completion.
func (n *Names) Words() []string {
	var words []string
	for _, d := range n.definitions() {
		words = append(words, d.Name)
	}
	for _, k := range keywords {
		words = append(words, k.word)
	}
	return words
}

func (n *Names) definitions() []Definition {
	if n == nil || n.all == nil {
		return builtin
	}
	return n.all
}

func (n *Names) lookup(word string) (Full, bool) {
	for _, d := range n.definitions() {
		if strings.EqualFold(d.Name, word) {
			return Full{Label: d.Label}, true
		}
	}
	for _, k := range keywords {
		if strings.EqualFold(k.word, word) {
			return k.value, true
		}
	}
	return Full{}, false
}
