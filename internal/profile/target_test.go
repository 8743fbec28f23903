package profile

import (
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/pattern"
	"ixlab/pkg/check"
	"ixlab/test/testenv"
)

var nowhere = Site{Start: "/nonexistent/home/p", Home: "/nonexistent/home"}

// readLines reads a profile at nowhere, without its includes.
func readLines(text string) (*Profile, error) {
	lines, err := tablefile.Parse("p", []byte(text))
	l := loader{Profile: &Profile{Named: true}, site: nowhere}
	for _, line := range lines {
		if err == nil && !strings.Contains(strings.ToLower(line.Text), "include") {
			_, err = l.line(line.Text, "p")
		}
	}
	return l.Profile, err
}

func TestMisreadLinesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"./f -w":                            "write rx to take writing away",
		"./f 644":                           "not a file's mode",
		"./f - // why":                      "a comment begins with #",
		"'my notes' -":                      `write "my notes"`,
		"“my notes” label=secret":           `write "my notes"`,
		"a.key, b.key -":                    "a line, or a flag, of its own",
		"${HOME}/x label=secret":            "write ~/x",
		"./{a,b} rwx":                       "each of ./a and ./b",
		"!./a -":                            "! goes only with",
		"!./a label=secret":                 "takes no label",
		"not-in = $HOME":                    "write ~",
		"not-in = ~/*":                      "no patterns",
		"not-in = ~root":                    "your own home",
		"allow = a.test:443 credentials":    "write a.test:443=credentials",
		"allow = ssh-agent secret":          "write ssh-agent=secret",
		"allow = a.test=secret, pii":        "write a.test=secret,pii",
		"allow = a.test e000":               "write a.test=e000",
		"allow = a.test accepts=secret":     "HOST:PORT=secret",
		"allow = a.test 443":                "write a.test:443",
		"allow = a.test=443":                "a.test:443",
		"allow = a.test // api":             "a comment begins with #",
		"allow = a.test,b.test":             "this is a list",
		"allow = https://a.test/./v1?k=1":   "write a.test:443",
		"listen = 127.0.0.1 3000":           "write 127.0.0.1:3000",
		"listen = 3000 secret":              "write 3000=secret",
		"allow = a.test db cache\nlisten=x": "listen:", // the first line is three hosts
	} {
		if _, err := readLines(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestDoubts(t *testing.T) {
	for text, want := range map[string]string{
		"./[!a].key -": "write ./[^a].key", "* rx": "write ./*", "./*/ -": "cannot pick directories", "*.key -\n!a.key": "! cancels only",
		"env = A=$HOME/x": "taken as it stands", "env = A='b'": "taken as it stands",
		"env = A=pa$$word\nlisten = 3000 4000\n./[^a].key -\n*.key -\nsecrets/ -\n**/keys/** -": "", string(testenv.Must(builtIn.ReadFile("agent.profile"))): "",
	} {
		doubts := testenv.Must(readLines(text)).Doubts(nowhere)
		if want == "" && doubts != nil || want != "" && (len(doubts) != 1 || !strings.Contains(doubts[0].Error(), want)) {
			t.Errorf("%.40q: got %v, want %q", text, doubts, want)
		}
	}
}

// covers reports whether a pattern matches file or a directory above it.
func covers(p pattern.Pattern, file string) (matches bool) {
	var set pattern.Set
	set.Add(p, 0)
	set.Along(file, func(int, int) { matches = true })
	return matches
}

// A rule hides all that label= would label, and all that it hid when rules had a matcher of their own.
func FuzzRuleCoversBothReadings(f *testing.F) {
	for _, text := range []string{"*.key", "./[!a].key", "sub/*", "./*/", "~/**/a.key", `./a\.key`, "*/**"} {
		f.Add(text, "p/a.key")
		f.Add(text, "p/sub/b.key")
	}
	f.Fuzz(func(t *testing.T, text, name string) {
		file, line := path.Clean(nowhere.Home+"/"+name), Line{Path: text}
		whole, _ := nowhere.Abs(text)
		if text == "" || !Within(file, nowhere.Home) || file == nowhere.Home || !Within(path.Clean(whole), nowhere.Home) || strings.Contains(text, "..") {
			return // only the disk below nowhere is known
		}
		p := &Profile{Lines: []Line{line}}
		rules, err := p.Rules(nowhere)
		if err != nil {
			return
		}
		hidden := rules.At(file) == 0
		fixed, wild := cutPattern(text)
		first, err := check.NewRules([]check.PathRule{{Path: path.Clean(testenv.Must(nowhere.Abs(fixed))), Pattern: wild}}, false)
		if err == nil && first.At(file) == 0 && !hidden {
			t.Fatalf("%q no longer hides %q", text, file)
		}
		asLabel, err := pattern.Parse(text, nowhere.Home, nowhere.Start)
		onePath := isBare(text) && testenv.Must(nowhere.parse(text)).Literal()
		if err == nil && !onePath && p.Doubts(nowhere) == nil && covers(asLabel, file) && !hidden {
			t.Fatalf("%q labels %q, and does not hide it", text, file)
		}
	})
}

// What --show prints is a profile, which says the same.
func FuzzShowReadsBack(f *testing.F) {
	f.Add(string(testenv.Must(os.ReadFile("testdata/version1"))))
	f.Add("allow = a.test:443=secret ./s\n\"a=b\" r-x\n\\{a\\,b\\} label=pii\n!x")
	f.Fuzz(func(t *testing.T, text string) {
		show := func(p *Profile) (lines []string) {
			var b strings.Builder
			testenv.OK(t, p.Show(&b, nil))
			for _, line := range testenv.Must(tablefile.Parse("shown", []byte(b.String()))) {
				lines = append(lines, line.Text)
			}
			return lines
		}
		p, err := readLines(text)
		if err != nil || len(text) > 4000 {
			return
		}
		first := show(p)
		again, err := readLines(strings.Join(first, "\n"))
		if err != nil || !slices.Equal(first, show(again)) {
			t.Fatalf("%q reads back as %q, %v", first, show(again), err)
		}
	})
}
