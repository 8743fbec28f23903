package parse

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// span is the part of the text that an alias became.
type span struct {
	name       string
	start, end int
}

// replaceAlias replaces the first alias in the text, and reports whether there was one.
func (r *Reader) replaceAlias(file *syntax.File, aliases map[string]string, replaced *[]span) bool {
	var found *span
	syntax.Walk(file, func(n syntax.Node) bool {
		call, ok := n.(*syntax.CallExpr)
		for i := 0; ok && found == nil && i < len(call.Args); i++ {
			w := call.Args[i]
			at := span{w.Lit(), int(w.Pos().Offset()), int(w.End().Offset())}
			_, isAlias := aliases[at.name]
			if !isAlias || at.end > len(r.text) || string(r.text[at.start:at.end]) != at.name {
				continue
			}
			within := func(s span) bool { return s.name == at.name && s.start <= at.start && at.start < s.end }
			// An alias that ends in a blank makes the next word a candidate too.
			follows := func(s span) bool {
				return s.end <= at.start && s.end >= int(call.Args[i-1].End().Offset()) && strings.HasSuffix(aliases[s.name], " ")
			}
			if !slices.ContainsFunc(*replaced, within) && (i == 0 || slices.ContainsFunc(*replaced, follows)) {
				found = &at
			}
		}
		return found == nil
	})
	if found == nil {
		return false
	}
	value := mask(aliases[found.name])
	r.masked = true
	r.text = slices.Replace(r.text, found.start, found.end, []byte(value)...)
	growth := len(value) - len(found.name)
	for i := range *replaced {
		s := &(*replaced)[i]
		if s.start > found.start {
			s.start += growth
		}
		if s.end > found.start {
			s.end += growth
		}
	}
	*replaced = append(*replaced, span{found.name, found.start, found.end + growth})
	return true
}
