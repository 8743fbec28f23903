package shell

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// The bounds on the braces in one word, and on what they may expand to.
const maxBraces, maxBraceWords = 1000, 10_000_000

// braces expands {a,b} and {1..9}, and returns the parts of each resulting word.
func (sh *shell) braces(word *syntax.Word) [][]syntax.WordPart {
	open := 0
	for _, part := range word.Parts {
		if lit, ok := part.(*syntax.Lit); ok {
			open += strings.Count(lit.Value, "{") - strings.Count(lit.Value, `\{`)
		}
	}
	if open > maxBraces {
		sh.fail("a word has more than %d braces; quote it", maxBraces)
	}
	split := syntax.Word{Parts: word.Parts}
	if !syntax.SplitBraces(&split) {
		return [][]syntax.WordPart{word.Parts}
	}
	return sh.product(split.Parts)
}

func (sh *shell) product(parts []syntax.WordPart) [][]syntax.WordPart {
	words := [][]syntax.WordPart{nil}
	for _, part := range parts {
		choices := [][]syntax.WordPart{{part}}
		if b, ok := part.(*syntax.BraceExp); ok && b.Sequence {
			choices = sh.sequence(b)
		} else if ok {
			choices = nil
			for _, e := range b.Elems {
				choices = append(choices, sh.product(e.Parts)...)
			}
		}
		sh.limitBraces(uint64(len(words)) * uint64(len(choices)))
		var next [][]syntax.WordPart
		for _, word := range words {
			for _, choice := range choices {
				if len(choices) > 1 {
					next = append(next, joinParts(slices.Clone(word), choice))
				} else {
					next = append(next, joinParts(word, choice))
				}
			}
		}
		words = next
	}
	return words
}

func (sh *shell) limitBraces(words uint64) {
	if words > maxBraceWords {
		sh.fail("braces expand to more than %d words", maxBraceWords)
	}
}

// joinParts appends b to a, and merges the text where the two meet so that ~{a,b} finds its users.
func joinParts(a, b []syntax.WordPart) []syntax.WordPart {
	if len(a) > 0 && len(b) > 0 {
		left, leftIsText := a[len(a)-1].(*syntax.Lit)
		right, rightIsText := b[0].(*syntax.Lit)
		if leftIsText && rightIsText {
			return append(append(a[:len(a)-1], &syntax.Lit{Value: left.Value + right.Value}), b[1:]...)
		}
	}
	return append(a, b...)
}

func (sh *shell) sequence(b *syntax.BraceExp) (words [][]syntax.WordPart) {
	first, last := b.Elems[0].Lit(), b.Elems[1].Lit()
	from, err := strconv.ParseInt(first, 10, 64)
	to, _ := strconv.ParseInt(last, 10, 64) // the parser has seen to it that both are numbers, or both letters
	letters := err != nil
	if letters {
		from, to = int64(first[0]), int64(last[0])
	}
	step, width := int64(1), 0
	if len(b.Elems) > 2 {
		n, _ := strconv.ParseInt(b.Elems[2].Lit(), 10, 64)
		step = max(n, -n, 1)
	}
	for _, end := range []string{first, last} {
		if digits := strings.TrimPrefix(end, "-"); len(digits) > 1 && digits[0] == '0' {
			width = max(len(first), len(last))
		}
	}
	steps := uint64(max(from, to)-min(from, to)) / uint64(step)
	if sh.limitBraces(steps); from > to {
		step = -step
	}
	for i := range int64(steps) + 1 {
		s := fmt.Sprintf("%0*d", width, from+i*step)
		if letters {
			s = string(rune(from + i*step))
		}
		words = append(words, []syntax.WordPart{&syntax.Lit{Value: s}})
	}
	return words
}
