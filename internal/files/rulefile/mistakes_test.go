package rulefile

import (
	"regexp"
	"strings"
	"testing"
)

func TestShellSpellingsAreRefused(t *testing.T) {
	for line, want := range map[string]string{
		`'.*\.csv' secret`: "straight double quotes", `.*\.{pem,key} secret`: "write (a|b)", `log{1..3} secret`: "braces", `[!a]\.key secret`: "write [^a]",
		`$HOME/x secret`: "not expanded", `~/x secret`: "not expanded", `.*\.@(a|b) secret`: "write (a|b)",
		`a{1,3}\{b,c\}[a!]\$HOME$ secret`: "", `x{2,}|.*@(a|b)\.org secret`: "",
	} {
		if _, err := parse(line, nil, new(maxSteps)); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

// The prefix and suffix that spare most paths the expression must not change the answer.
func FuzzMatchAgreesWithRegexp(f *testing.F) {
	f.Add(`hr/.*\.csv`, "hr/a\n.csv")
	f.Add(`(?i)a(/.*)?`, "A/b")
	f.Fuzz(func(t *testing.T, expr, path string) {
		r, err := parse(`"`+expr+`" secret`, nil, new(10_000))
		if err != nil || r.expr != expr || r.style != plain {
			return
		}
		model := regexp.MustCompile(`(?s)` + expr)
		model.Longest()
		at := model.FindStringIndex(path)
		if _, got := (&Set{rules: []rule{r}}).Match(path); got != (at != nil && at[0] == 0 && at[1] == len(path)) {
			t.Fatalf("%q matches %q: %t", expr, path, got)
		}
	})
}
