package mask

import (
	"maps"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"A=b":                        "b",
		"\ufeffA=b\r\n":              "b",
		"  export\tA = b c  # d # e": "b c",
		"A: b":                       "b",
		"A=b#c":                      "b#c",
		"A= # none":                  "",
		"A=\n":                       "",
		"A=x\nA=y":                   "y",
		"# A=x\n\nA='b # $c\\n' # d": `b # $c\n`,
		`A="b\n\"c\" \\"`:            "b\n\"c\" \\",
		"A=\"b\r\nC=d\r\n\"\r\n":     "b\nC=d\n",
		"A=`b\nC=d`":                 "b\nC=d",
		"A=pa$$word${HOME}":          "pa$$word${HOME}",
		"A=\"it's\"":                 "it's",
		"A=YQ==":                     "YQ==",
		"A=grüße":                    "grüße",
	} {
		entries, err := parse(text)
		if got := lastValues(entries); err != nil || !maps.Equal(got, map[string]string{"A": want}) {
			t.Errorf("%q is %q, %v; want %q", text, got, err, want)
			continue
		}
		if again, err := parse(entries[len(entries)-1].line()); err != nil || again[0].value != want {
			t.Errorf("%q is written as %q", text, entries[len(entries)-1].line())
		}
	}
}

func TestUnusualNames(t *testing.T) {
	text := "2FA_KEY=" + strings.Repeat("ab", 32) + "\nTIMEOUT=\ndbToken=\n"
	if entries, err := parse(text); err != nil || len(entries) != 3 {
		t.Errorf("got %v, %v", entries, err)
	}
}

func TestErrorsQuoteNothing(t *testing.T) {
	wrapped := strings.Repeat("YWJj", 19)
	for text, want := range map[string]string{
		"A=1\nhunter2\n":                      "line 2: expected NAME=VALUE",
		"A=1\r\n\r\nB='hunter2\r\n":           "line 3: a quote is never closed",
		"A=\"x\"hunter2":                      "line 1: there is more",
		"A=-----BEGIN KEY-----\nhunter2==\n":  "line 2: this looks like a value",
		"hunter2AbCdEfGhIjKlMnOp=\n":          "line 1: this looks like a value",
		"A=" + wrapped + "\r\nhunter2=\r\n":   "line 2: this looks like a value",
		"# c\rA=hunter2\r":                    "line 1: it ends in a carriage return",
		"A=1 # c\rB=hunter2\r":                "line 1: it ends in a carriage return",
		"A='1' # c\rB=hunter2\r":              "line 1: it ends in a carriage return",
		"postgres://me:hunter2@db\n":          "line 1: expected NAME=VALUE",
		"\xff\xfeA\x00=\x00hunter2\x00\n\x00": "UTF-16",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestMerge(t *testing.T) {
	const aside = setAside
	for _, c := range []struct{ name, real, edited, want string }{
		{"no change", "# c\nA=real\nB=1", "B=1\nA=masked", "# c\nA=real\nB=1"},
		{"added, with no final line break", "A=real\nB=1", "A=masked\nB=1\nC=2", "A=real\nB=1\nC=2\n"},
		{"CRLF and a mark", "\ufeffA=real\r\nB=1\r\n", "A=new\nB=1\n", "\ufeff" + aside + "A=real\r\nA=new\r\nB=1\r\n"},
		{"several lines", "A='re\nal'\nB=1\n", "B=1\n", aside + "A='re\n" + aside + "al'\nB=1\n"},
		{"a stand-in for another name", "A=real\nB=1\n", "A=masked\nB=x-masked\nC=masked\n", "A=real\nB=1\n"},
		{"a stand-in after a new value", "A=real\nB=1\n", "A=new\nB=1\nA=masked\n", "A=real\nB=1\n"},
		{"the user has changed it meanwhile", "A=rotated\nB=1\nD=mine\n", "A=masked\nB=1\nC=2\n", "A=rotated\nB=1\nD=mine\nC=2\n"},
	} {
		entries, _ := parse(c.real)
		ed := edit{before: map[string]string{"A": "masked", "B": "1"}, text: c.edited}
		ed.after, _ = parse(c.edited)
		if got, _ := ed.merge(c.real, entries, func(v string) bool { return strings.Contains(v, "masked") }); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("export A=\"b\\\"\n\" # c\r\nB='d'\nC=e f\t#g")
	f.Fuzz(func(t *testing.T, text string) {
		entries, err := parse(text)
		if err != nil {
			return
		}
		merged, _ := edit{before: lastValues(entries)}.merge(text, entries, func(string) bool { return false })
		if left, err := parse(merged); err != nil || left != nil || len(merged) < len(text) {
			t.Errorf("with every name taken out, %q becomes %q", text, merged)
		}
	})
}
