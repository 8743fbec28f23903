package glob

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern, s string
		want       bool
	}{
		{"", "", true}, {"*", "", true}, {"?", "", false}, {"a*b*c", "aXbXbc", true}, {"a*b", "abX", false},
		{"?", "é", true}, {"?", "\xff", true}, {"\xff", "\xfe", false}, {`\*`, "*", true}, {`\*`, "a", false},
		{"[a-c]", "b", true}, {"[!a-c]", "b", false}, {"[]]", "]", true}, {"[a-]", "-", true}, {`[a\-c]`, "b", false},
		{"[a", "[a", true}, {"[[:upper:][:digit:]]", "7", true}, {"[[:nope:]]", "n", false}, {"[[=a=]]", "a", true},
		{"@(a|b)c", "bc", true}, {"+(ab)", "abab", true}, {"+(ab)", "", false}, {"*(a|b)c", "c", true},
		{"?(a)b", "aab", false}, {"!(a*)", "ba", true}, {"!(a*)", "ab", false}, {"*.@(c|h)", "x.y.h", true},
		// This would take for ever with a matcher that backtracks at every star.
		{strings.Repeat("*a", 40) + "*b?", strings.Repeat("a", 400), false},
	} {
		if got := Match(c.pattern, c.s); got != c.want {
			t.Errorf("Match(%q, %q) = %v", c.pattern, c.s, got)
		}
	}
}

func FuzzQuote(f *testing.F) {
	f.Add(`a*[b]\?@(c|d)`, "x")
	f.Add("[\xff-", "[a")
	f.Fuzz(func(t *testing.T, s, other string) {
		pattern := Quote(s)
		if literal, ok := Literal(pattern); !ok || literal != s {
			t.Errorf("Literal(%q) = %q, %v", pattern, literal, ok)
		}
		if !Match(pattern, s) || Match(pattern, other) != (other == s) {
			t.Errorf("%q should match %q alone; tried %q", pattern, s, other)
		}
	})
}
