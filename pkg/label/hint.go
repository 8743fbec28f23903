package label

import (
	"fmt"
	"strings"
)

// An UnknownNameError reports a word that names no label.
type UnknownNameError struct {
	Name    string
	Nearest string // the known word with the most similar spelling
}

func (e *UnknownNameError) Error() string {
	const how = "; `getlab --names` lists the names, and a line such as s0:c7=apollo in the state directory's names file adds one"
	if lower := strings.ToLower(e.Name); lower != e.Name && strings.Trim(lower, hexDigits+".") == "" {
		return fmt.Sprintf("unknown label name %q: hex is lower-case, as in %q (the nearest name is %q)", e.Name, lower, e.Nearest) + how
	}
	return fmt.Sprintf("unknown label name %q (did you mean %q?)", e.Name, e.Nearest) + how
}

// nearest returns the first known word that word abbreviates, or else the
// one that is fewest edits away.
func (n *Names) nearest(word string) string {
	const longest = 64 // bounds the work on absurd input
	typed := []rune(strings.ToLower(word))
	typed = typed[:min(len(typed), longest)]
	best, least := "", 0
	for _, known := range n.Words() {
		lower := strings.ToLower(known)
		if len(typed) >= 3 && strings.HasPrefix(lower, string(typed)) {
			return known
		}
		if d := editDistance(typed, []rune(lower)); best == "" || d < least {
			best, least = known, d
		}
	}
	return best
}

// editDistance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b.
func editDistance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			substitute := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				substitute++
			}
			d[i][j] = min(substitute, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
