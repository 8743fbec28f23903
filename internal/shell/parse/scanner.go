package parse

import (
	"fmt"
	"slices"
	"strings"
)

// The limits on one complete command. They bound the parser's recursion, and the work that aliases can cause.
const (
	maxDepth     = 1000    // of commands, quotes, substitutions and parentheses
	maxOperators = 100_000 // that make a tree deeper without nesting, such as &&
	maxAliasText = 1 << 20
)

// scanner stands between the input and the parser, and does in one pass what sh
// does before it parses: it joins continued lines, drops comments, replaces
// aliases and finds the end of each here-document. What the parser would read
// otherwise than sh, it writes in a form that mend puts back in the tree.
type scanner struct {
	more func() string // the next line, or nothing at the end
	in   []byte
	pos  int
	out  []byte

	aliases map[string]string
	active  []replacement // innermost last
	joined  int           // newlines taken out, and still to be made up for
	trial   bool          // only looking for the end of a ((
	cut     bool          // the input ended inside something
	*tally
}

// tally is what the scanners of one command share.
type tally struct {
	depth, operators, aliasText int
	needsMending                bool
	refusal                     string
}

// replacement is an alias whose value is in the input, up to end.
type replacement struct {
	name string
	end  int
}

// end is what peek returns when there is nothing more. The input has no NUL.
const end = 0

// peekRaw returns the byte that is n ahead.
func (s *scanner) peekRaw(n int) byte {
	if s.pos+n >= len(s.in) && s.more != nil && s.refusal == "" {
		s.in = append(s.in, s.more()...)
	}
	if s.pos+n >= len(s.in) || s.refusal != "" {
		return end
	}
	return s.in[s.pos+n]
}

// peek returns the next byte that is not part of a backslash-newline.
func (s *scanner) peek() byte {
	for s.peekRaw(0) == '\\' && s.peekRaw(1) == '\n' {
		s.pos += 2
		s.joined++
	}
	return s.peekRaw(0)
}

// pass copies one byte to the output.
func (s *scanner) pass() {
	if c := s.peekRaw(0); c != end {
		s.out = append(s.out, c)
		s.pos++
	}
}

// accept passes the next byte if it is one of set.
func (s *scanner) accept(set string) bool {
	ok := among(s.peek(), set)
	if ok {
		s.pass()
	}
	return ok
}

func among(c byte, set string) bool { return strings.IndexByte(set, c) >= 0 }

func (s *scanner) write(text string) { s.out = append(s.out, text...) }

// refuse ends the input with a syntax error.
func (s *scanner) refuse(format string, a ...any) {
	if s.refusal == "" {
		s.refusal = fmt.Sprintf(format, a...)
	}
}

func (s *scanner) enter() {
	if s.depth++; s.depth > maxDepth {
		s.refuse("commands, quotes or parentheses are nested more than %d deep", maxDepth)
	}
}

func (s *scanner) leave() { s.depth-- }

func (s *scanner) countOperator() {
	if s.operators++; s.operators > maxOperators {
		s.refuse("one command has more than %d operators", maxOperators)
	}
}

// within scans text that has already been cut out of the input.
func (s *scanner) within(text []byte, what string, scan func(*scanner)) {
	inner := scanner{in: text, out: s.out, aliases: s.aliases, trial: s.trial, tally: s.tally}
	for _, r := range s.active {
		inner.active = append(inner.active, replacement{r.name, len(text) + 1})
	}
	s.enter()
	if scan(&inner); inner.cut {
		s.refuse("a quote or a substitution is not closed inside %s", what)
	}
	s.leave()
	s.out, s.joined = inner.out, s.joined+inner.joined
}

// passAliases forgets those whose text has been read. It reports whether one
// ended in a blank, which makes the next word a candidate too.
func (s *scanner) passAliases() (blank bool) {
	for n := len(s.active) - 1; n >= 0 && s.active[n].end <= s.pos; n-- {
		value := s.aliases[s.active[n].name]
		blank = blank || strings.HasSuffix(value, " ") || strings.HasSuffix(value, "\t")
		s.active = s.active[:n]
	}
	return blank
}

// replaceAlias puts the value of the word just read before the rest of the input, if it is an alias.
func (s *scanner) replaceAlias(word string) bool {
	value, ok := s.aliases[word]
	if !ok || slices.ContainsFunc(s.active, func(r replacement) bool { return r.name == word }) {
		return false
	}
	if s.aliasText += len(value) + 1; s.aliasText > maxAliasText {
		s.refuse("the aliases in one command come to more than %d bytes", maxAliasText)
	} else if len(s.active) == maxDepth {
		s.refuse("aliases are nested more than %d deep", maxDepth)
	}
	value, room := s.masked(value), 0
	if len(value) > s.pos {
		room = len(value) + len(s.in)
		s.in, s.pos = append(make([]byte, room), s.in...), s.pos+room
	}
	for i := range s.active {
		s.active[i].end = max(s.active[i].end+room, s.pos)
	}
	s.active = append(s.active, replacement{word, s.pos})
	s.pos -= len(value)
	copy(s.in[s.pos:], value)
	return true
}

// masked is mask, for text that is to be scanned.
func (s *scanner) masked(text string) string {
	text = strings.ReplaceAll(text, "\x00", "")
	seen := mask(text)
	s.needsMending = s.needsMending || len(seen) != len(text)
	return seen
}
