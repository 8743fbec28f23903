package profile

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"ixlab/test/testenv"
)

// shown saves the profiles, and returns what --show prints of the one named p.
func shown(t *testing.T, files map[string]string) (string, error) {
	state := t.TempDir()
	t.Setenv("IXLAB_STATE", state)
	testenv.OK(t, os.Mkdir(state+"/profiles", 0o700))
	for name, text := range files {
		testenv.OK(t, os.WriteFile(filepath.Join(state, "profiles", name), []byte(text), 0o600))
	}
	p, err := Load("p", nil)
	if err != nil {
		return "", err
	}
	var b strings.Builder
	err = p.Show(&b, nil)
	return b.String(), err
}

func TestVersion1AsPeopleSaveIt(t *testing.T) {
	clean, want := string(testenv.Must(os.ReadFile("testdata/version1"))), string(testenv.Must(os.ReadFile("testdata/version1.shown")))
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	wide := func(order binary.ByteOrder) string {
		return string(testenv.Must(binary.Append(nil, order, utf16.Encode([]rune("\ufeff"+crlf)))))
	}
	for form, text := range map[string]string{
		"clean": clean, "BOM": "\ufeff" + clean, "CRLF": crlf, "UTF-16LE": wide(binary.LittleEndian), "UTF-16BE": wide(binary.BigEndian),
	} {
		if got, err := shown(t, map[string]string{"p": text}); err != nil || got != want {
			t.Errorf("%s: %v\n%s", form, err, got)
		}
	}
}

func TestFaults(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":                "p: it has no lines",
		"version = 2":              "p:1: this labsh reads profiles of version 1",
		"\ncieling = secret":       `p:2: unknown option "cieling"`,
		"model = https://a.test":   "p:1: model: it takes HOST:PORT",
		"model = ./opencode.json":  "a file of the project's",
		"model = a.test=secret":    "takes no label",
		"login = ~/a.json#key":     "p:1: login: ",
		"moves = HOME":             "p:1: moves: ",
		"keep = ~/a.json#a,,b":     "is not a field's name",
		"write = out":              "p:1: write is a flag",
		"flows = some":             "p:1: flows: it is all or data",
		"flows = all\nflows = all": "p:2: flows is already set on line 1",
		"out rwx\n./out/ rx":       "p:2: out is already set on line 1",
		"ceiling =":                "p:1: ceiling has no value",
		"out":                      "p:1: expected PATH RIGHTS",
		"out rwz":                  `p:1: "rwz" is not rights`,
		"my files rwx":             "between double quotes",
		"out rx +fly":              `p:1: there is no service "fly"`,
		"*.log rwx":                "p:1: a pattern can only take rights away",
		"a[ -":                     "p:1: \"a[\" is not a pattern",
		"$HOME/x rwx":              "p:1: variables are not expanded",
		"~root/x -":                "p:1: ~ stands only",
		"env = A-B":                "p:1: env:",
		"listen = many":            "p:1: listen:",
		"allow = host:port":        "p:1: allow:",
		".env label=nonesuch":      "p:1: ",
		"include = q":              "q:2: the profile p includes itself",
		"include = r":              `p:1: there is no profile "r"`,
		"include = ../config":      "is not a profile's name",
	} {
		if _, err := shown(t, map[string]string{"p": text, "q": "\ninclude = p"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestOwnAgentIncludesTheBuiltIn(t *testing.T) {
	got, err := shown(t, map[string]string{"p": "include = agent", "agent": "include = agent\nflows = all"})
	if got = strings.Join(strings.Fields(got), " "); err != nil || !strings.Contains(got, "flows = all # agent:2") || !strings.Contains(got, "~/.ssh -") {
		t.Errorf("%v\n%s", err, got)
	}
}
