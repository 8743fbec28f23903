package rulefile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ixlab/pkg/label"
)

func read(t *testing.T, content string) (*Set, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "rules")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path, nil)
}

func TestMatch(t *testing.T) {
	set, err := read(t, "\ufeff# site rules\r\n"+`
.*\.csv          Internal
hr(/.*)?	secret, pii   # the last match wins
hr/menu|menu     <<none>>
/etc/a|/etc/b    finance
./keys/.*        credentials
"two words"      phi
(?i).*\.pem      NO
.                confidential`)
	if err != nil {
		t.Fatal(err)
	}
	var names *label.Names
	for rel, want := range map[string]string{
		"a.csv": "internal", "d/a.csv": "internal", "new\nline\xff.csv": "internal",
		"a.csv.bak": "", "a.csv\n": "", "A.CSV": "", "x": "",
		"hr": "secret,pii", "hr/a.csv": "secret,pii", "hrx": "", "d/hr": "",
		"hr/menu": "", "hr/menu2": "secret,pii",
		"etc/a": "finance", "etc/b": "finance", "keys/k": "credentials", "keys": "",
		"two words": "phi", "keys/K.PEM": "NO", "": "confidential",
	} {
		got := ""
		if l, ok := set.Match(rel); ok {
			got = names.Format(l.Label)
		}
		if got != want {
			t.Errorf("%q is %q, want %q", rel, got, want)
		}
	}
}

func TestFaultsNameTheLine(t *testing.T) {
	for content, want := range map[string]string{
		"a secret\n\nb\n":      "rules:3: a rule is a regular expression, white space, then a label",
		"a)(b secret":          "rules:1: bad regular expression a)(b",
		"*.csv secret":         "it is not a shell pattern",
		"hr/ secret":           "write hr(/.*)? for a directory",
		"hr/* secret":          "rules:1: hr/* is not a shell pattern",
		`(a|hr/*\.csv) secret`: "write /.* for all below",
		"hr finance  secret":   "ends at the first space, after hr; put an expression that holds a space in double quotes",
		"hr finance\tsecret":   "ends at the first space",
		"board papers secret":  "in double quotes",
		"ifdef(`x',`\n/bin/a -- gen_context(system_u:object_r:bin_t,s0)": "rules:2: these are SELinux file contexts",
		"/srv(/.*)? system_u:object_r:var_t:s0":                          "SELinux file contexts",
		"/proc -d <<none>>":                                              "SELinux file contexts",
		"a secrte":                                                       "secret",
		"a n":                                                            "rules:1: a rule cannot give privileges",
		"a R":                                                            "cannot make a label rigid",
		"a YES":                                                          "no file can be labelled YES",
		"# only a remark\n":                                              "rules: it has no rules",
		strings.Repeat("a pii\n", MaxRules+1):                            "rules:20001: more than the limit of 20000 rules",
		strings.Repeat("(abcdefghij){1000} pii\n", 1000): "more than the limit of 1048576 steps",
	} {
		if _, err := read(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", content, err, want)
		}
	}
}
