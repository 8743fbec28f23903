package safetext

import (
	"encoding/json"
	"strconv"
	"testing"
	"unicode/utf8"
)

var samples = []struct{ raw, quoted, line string }{
	{"payroll.csv", "payroll.csv", "payroll.csv"},
	{`a b\c "d"`, `a b\c "d"`, `a b\c "d"`},
	{"résumé 日本", "résumé 日本", "résumé 日本"},
	{"", `""`, ""},
	{"a ", `"a "`, "a "},
	{`"a"`, `"\"a\""`, `"a"`},
	{"a\nb\tc", `"a\nb\tc"`, `a\nb\tc`},
	{"\x1b[2J\x7f", `"\x1b[2J\x7f"`, `\x1b[2J\x7f`},
	{"caf\xe9", `"caf\xe9"`, `caf\xe9`},
	{"\u009b\u202e\u2028\U000e0001", `"\u009b\u202e\u2028\U000e0001"`, `\u009b\u202e\u2028\U000e0001`},
}

func TestSpelling(t *testing.T) {
	for _, s := range samples {
		if got := Quote(s.raw); got != s.quoted {
			t.Errorf("Quote(%q) = %s, want %s", s.raw, got, s.quoted)
		}
		if got := Line(s.raw); got != s.line {
			t.Errorf("Line(%q) = %s, want %s", s.raw, got, s.line)
		}
	}
	if raw, err := Unquote(`"open`); err == nil {
		t.Errorf("an unclosed quote read as %q", raw)
	}
}

func FuzzSafeAndReversible(f *testing.F) {
	for _, s := range samples {
		f.Add(s.raw)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		encoded := AppendJSON(nil, raw)
		for _, out := range []string{Quote(raw), Line(raw), string(encoded)} {
			if !utf8.ValidString(out) {
				t.Fatalf("%q is not UTF-8", out)
			}
			for _, r := range out {
				if !strconv.IsPrint(r) {
					t.Fatalf("%q holds %U", out, r)
				}
			}
		}
		if back, err := Unquote(Quote(raw)); back != raw || err != nil {
			t.Fatalf("%q came back as %q, %v", raw, back, err)
		}
		var back string
		if err := json.Unmarshal(encoded, &back); err != nil || utf8.ValidString(raw) && back != raw {
			t.Fatalf("%q came back from JSON as %q, %v", raw, back, err)
		}
	})
}
