// Package glob matches shell patterns against strings and file names. In a
// pattern a backslash quotes the next character. Text is UTF-8, and a byte
// that is not valid UTF-8 is a character of its own.
package glob

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const special = `\*?[]()|!@+^-`

// Quote returns the pattern that matches only s.
func Quote(s string) string {
	if !strings.ContainsAny(s, special) {
		return s
	}
	var b strings.Builder
	for i := range len(s) {
		if strings.IndexByte(special, s[i]) >= 0 {
			b.WriteByte('\\')
		}
		b.WriteByte(s[i])
	}
	return b.String()
}

// Literal returns the only string that pattern matches, if it has no wildcard.
func Literal(pattern string) (string, bool) {
	var b strings.Builder
	closing := strings.LastIndexByte(pattern, ']')
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\' && i+1 < len(pattern):
			i++
		case c == '*', c == '?', isGroup(pattern[i:]):
			return "", false
		case c == '[' && i < closing:
			if _, n := bracket(pattern[i:], 0); n > 0 {
				return "", false
			}
		}
		b.WriteByte(pattern[i])
	}
	return b.String(), true
}

// Match reports whether pattern matches all of s.
func Match(pattern, s string) bool {
	if n := len(pattern); n > 0 && strings.IndexByte("*?])", pattern[n-1]) < 0 && !strings.HasSuffix(s, pattern[n-1:]) {
		return false
	}
	var starPattern, starText string // where to go on from if the last * must take more
	star := false
	for pattern != "" || s != "" {
		switch {
		case isGroup(pattern):
			if matchGroup(pattern, s) {
				return true
			}
		case pattern == "*":
			return true
		case strings.HasPrefix(pattern, "*"):
			pattern = pattern[1:]
			star, starPattern, starText = true, pattern, s
			continue
		case pattern != "" && s != "":
			r, size := char(s)
			if ok, n := matchOne(pattern, r); ok {
				pattern, s = pattern[n:], s[size:]
				continue
			}
		}
		if !star || starText == "" {
			return false
		}
		_, size := char(starText)
		starText = starText[size:]
		pattern, s = starPattern, starText
	}
	return true
}

// char decodes one character, giving each invalid byte a value of its own.
func char(s string) (rune, int) {
	r, size := utf8.DecodeRuneInString(s)
	if r == utf8.RuneError && size == 1 {
		r = unicode.MaxRune + rune(s[0])
	}
	return r, size
}

// quotedChar is char for a pattern, where a backslash may come first.
func quotedChar(pattern string) (rune, int) {
	if pattern[0] == '\\' && len(pattern) > 1 {
		r, size := char(pattern[1:])
		return r, size + 1
	}
	return char(pattern)
}

// matchOne matches r against the pattern's first element, whose length it returns.
func matchOne(pattern string, r rune) (bool, int) {
	switch pattern[0] {
	case '?':
		return true, 1
	case '[':
		if ok, n := bracket(pattern, r); n > 0 {
			return ok, n
		}
	}
	want, n := quotedChar(pattern)
	return want == r, n
}

// bracket matches r against a bracket expression. The length is 0 if it is not closed.
func bracket(pattern string, r rune) (matched bool, length int) {
	i := 1
	negated := i < len(pattern) && (pattern[i] == '!' || pattern[i] == '^')
	if negated {
		i++
	}
	for first := i; i < len(pattern); {
		rest := pattern[i:]
		if rest[0] == ']' && i > first {
			return matched != negated, i + 1
		}
		if len(rest) > 2 && rest[0] == '[' && strings.IndexByte(":.=", rest[1]) >= 0 {
			if name, _, ok := strings.Cut(rest[2:], rest[1:2]+"]"); ok {
				matched = matched || rest[1] == ':' && inClass(name, r) || rest[1] != ':' && name == string(r)
				i += len(name) + 4
				continue
			}
		}
		low, n := quotedChar(rest)
		high := low
		if len(rest) > n+1 && rest[n] == '-' && rest[n+1] != ']' {
			var m int
			high, m = quotedChar(rest[n+1:])
			n += m + 1
		}
		matched = matched || low <= r && r <= high
		i += n
	}
	return false, 0
}

func inClass(name string, r rune) bool {
	digit := '0' <= r && r <= '9'
	switch name {
	case "alnum":
		return unicode.IsLetter(r) || digit
	case "alpha":
		return unicode.IsLetter(r)
	case "blank":
		return r == ' ' || r == '\t'
	case "cntrl":
		return unicode.IsControl(r)
	case "digit":
		return digit
	case "graph":
		return unicode.IsPrint(r) && r != ' '
	case "lower":
		return unicode.IsLower(r)
	case "print":
		return unicode.IsPrint(r)
	case "punct":
		return unicode.IsPunct(r) || unicode.IsSymbol(r)
	case "space":
		return unicode.IsSpace(r)
	case "upper":
		return unicode.IsUpper(r)
	case "xdigit":
		return digit || 'a' <= r|0x20 && r|0x20 <= 'f'
	}
	return false
}

func isGroup(pattern string) bool {
	if len(pattern) < 3 || pattern[1] != '(' || strings.IndexByte("?*+@!", pattern[0]) < 0 {
		return false
	}
	choices, _ := splitGroup(pattern)
	return choices != nil
}

// splitGroup takes apart a pattern that begins like @(a|b).
func splitGroup(pattern string) (choices []string, rest string) {
	depth, start := 0, 2
	for i := start; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case c == '(':
			depth++
		case c == ')' && depth > 0:
			depth--
		case c == ')':
			return append(choices, pattern[start:i]), pattern[i+1:]
		case c == '|' && depth == 0:
			choices, start = append(choices, pattern[start:i]), i+1
		}
	}
	return nil, ""
}

func matchGroup(pattern, s string) bool {
	choices, rest := splitGroup(pattern)
	op := pattern[0]
	if (op == '?' || op == '*') && Match(rest, s) {
		return true
	}
	// reached[i] says that some number of repeats ends at i.
	reached := make([]bool, len(s)+1)
	cuts := boundaries(s)
	for k, from := range cuts {
		if from > 0 && (!reached[from] || op != '*' && op != '+') {
			continue
		}
		for _, to := range cuts[k:] {
			if reached[to] {
				continue
			}
			hit := false
			for _, choice := range choices {
				hit = hit || Match(choice, s[from:to])
			}
			if reached[to] = hit != (op == '!'); reached[to] && Match(rest, s[to:]) {
				return true
			}
		}
	}
	return false
}
