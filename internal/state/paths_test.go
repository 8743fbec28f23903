package state

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func TestPathsOfVersion1(t *testing.T) {
	t.Setenv("HOME", "/nonexistent/dev")
	for _, save := range []func(string) string{strings.Clone, asWindowsSavesIt} {
		d := newDir(t, "paths", save(fixture(t, "tables/paths")))
		testenv.OK(t, d.AddPaths("a profile", "/srv", "./key label=internal", "!.env"))
		for path, want := range map[string]string{
			"/a/.env":                            "credentials top false",
			"/a/.env.example":                    "public top false",
			"/nonexistent/dev/.ssh/id_rsa":       "credentials top false",
			"/srv/pay roll":                      "public top false", // not a directory
			"/srv/pay roll/a/.env":               "secret,pii,credentials secret,pii,credentials false",
			"/nonexistent/dev/src/site/.git/a/b": "public public false",
			"/nonexistent/dev/.cache/a":          "public top true",
			"/srv/key":                           "internal top false",
			d.LevelPath(1, label.Top) + "/.env":  "credentials top false",
		} {
			at, words := d.PlaceOf(path, false), strings.Fields(want)
			if at.Floor != testenv.Full(words[0]).Label || at.Ceiling != testenv.Full(words[1]).Label || strconv.FormatBool(at.Multilevel) != words[2] {
				t.Errorf("%s is %+v, want %s", path, at, want)
			}
		}
	}
}

func TestFaultsInPaths(t *testing.T) {
	for line, cause := range map[string]string{
		".env":                            "expected a pattern and then",
		"my key label=secret":             "double quotes",
		".env label=secert":               "secert",
		".env default=secret":             "unknown option",
		".env label=":                     "no value",
		".env label=pii label=secret":     "twice",
		".env label=pii,ceiling=top":      "not commas",
		".env label=secret ceiling=pii":   "above the ceiling",
		"!.env label=secret":              "takes no options",
		"./.env label=secret":             "no directory for .",
		"[a label=secret":                 "bad [",
		"~root/.ssh multilevel":           "your own home",
		".cache multilevel and something": "expected a pattern",
	} {
		_, err := openWith(t, "paths", "\n"+line)
		wantError(t, err, "paths:2: ")
		wantError(t, err, cause)
	}
	warnings := newDir(t, "paths", "a label=public\n/srv label=secret\n!/srv/a\n").Warnings()
	if len(warnings) != 2 {
		t.Fatalf("the warnings are %v", warnings)
	}
	wantError(t, warnings[0], "paths:1: that is what any file has")
	wantError(t, warnings[1], "paths:3: ! does not undo")
}

// A session could make a link where a negated line points, to lift a floor in the next.
func TestNegationFollowsNoLink(t *testing.T) {
	dir := canonical(t.TempDir())
	testenv.OK(t, os.Symlink("key", dir+"/example"))
	d := newDir(t, "paths", "key label=secret\n!"+dir+"/example")
	wantEntry(t, d, create(t, dir, "key", 0o600), entry("secret"))
}

func TestTreesOfVersion1(t *testing.T) {
	d, secret := newDir(t), testenv.Full("secret").Label
	other := reopen(t, d.Path())
	want := func(path string, l label.Label) {
		t.Helper()
		if got, err := other.Remembered(path); got != l || (err != nil) != (l == label.No) {
			t.Errorf("%s is remembered as %v, %v", path, got, err)
		}
	}
	long := "/srv/" + strings.Repeat("x", 255) + "/" + strings.Repeat("y", 255)
	want(long, label.Bottom)
	testenv.OK(t, d.Relabel(func() error {
		testenv.OK(t, d.Remember(long, secret))
		want(long, secret)
		testenv.OK(t, d.Remember(long, label.Bottom))
		want(long, label.Bottom)
		testenv.OK(t, d.Remember("/srv/pay", secret))
		testenv.OK(t, d.Remember("/srv/pay/key", secret))
		testenv.OK(t, d.Remember("/srv/pay/key", testenv.Full("secret,pii").Label))
		return d.MakeLevel(d.euid, secret)
	}))
	want("/srv/pay", secret)
	for range 20 { // so often that the directory is listed
		want("/srv/pay/other", label.Bottom)
		want("/srv/pay/key", testenv.Full("secret,pii").Label)
	}
	for _, l := range []label.Label{secret, label.Bottom} {
		testenv.OK(t, d.Relabel(func() error { return d.Remember("/srv/pay/other", l) }))
		want("/srv/pay/other", l)
	}

	var made strings.Builder
	for _, tree := range []string{levelsName, rememberedName} {
		testenv.OK(t, filepath.WalkDir(d.join(tree), func(path string, _ fs.DirEntry, err error) error {
			made.WriteString(strings.Replace(path[len(d.Path())+1:], "/"+strconv.Itoa(int(d.euid))+"-", "/UID-", 1))
			if text, err := os.Readlink(path); err == nil {
				made.WriteString(" -> " + text)
			} else if info := d.Describe(openPath(t, path)); !info.Internal {
				made.WriteString(" " + string(info.Encode()))
			}
			made.WriteString("\n")
			return err
		}))
	}
	if made.String() != fixture(t, "trees") {
		t.Errorf("the trees are:\n%s", &made)
	}

	testenv.OK(t, os.Symlink("2 e000", d.join(rememberedName+"/dsrv/flater")))
	want("/srv/later", label.No)
}
