package dump

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ixlab/pkg/label"
)

func fixture(t *testing.T) (string, []Record) {
	t.Helper()
	content, err := os.ReadFile("testdata/v1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	secretPII, _ := label.ParseMLS("s3:c0")
	internal, _ := label.ParseMLS("s1")
	return string(content), []Record{
		{Path: "tree", Blind: true},
		{Path: "tree/caf\xe9", Depth: 1, Label: label.Full{Label: secretPII, Fix: label.Frozen}},
		{Path: "tree/d/a\nb\x1b", Depth: 2, Label: label.Full{Label: internal, Caps: label.Extern, Lics: label.NoChk}, Append: true},
		{Path: "tree/torn", Depth: 1, Label: label.Full{Label: label.No}},
	}
}

func read(t *testing.T, content string) (records []Record, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "dump")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := Open(path, nil)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	for record, err := range r.Records() {
		if err != nil {
			t.Fatalf("Open missed %v", err)
		}
		records = append(records, record)
	}
	return records, nil
}

func TestVersion1IsWritten(t *testing.T) {
	want, records := fixture(t)
	var got []byte
	var names *label.Names
	for _, r := range records {
		var problem error
		if r.Label.Label == label.No {
			problem = errors.New("damaged")
		}
		got = r.AppendJSON(got, r.Label.String(), names.Format(r.Label.Label), problem)
	}
	if string(got) != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestVersion1IsReadHoweverSaved(t *testing.T) {
	clean, want := fixture(t)
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)
	for name, content := range map[string]string{
		"clean": clean, "BOM": "\ufeff" + clean, "UTF-16LE": little, "UTF-16BE": big,
		"CRLF": strings.ReplaceAll(clean, "\n", "\r\n\r\n"), "CR": strings.ReplaceAll(clean, "\n", "\r"),
		"unended": strings.TrimSpace(clean),
	} {
		if got, err := read(t, content); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestFaultsNameTheLine(t *testing.T) {
	const good = `{"version":1,"file":"a","label":"0"}`
	for line, want := range map[string]string{
		`{"version":2,"shape":"new"}`:                               "a dump of version 2",
		`{"file":"a","label":"0"}`:                                  `the record has no "version"`,
		`{"version":1,"label":"0"}`:                                 `the record has no "file"`,
		`{"version":1,"file":"a"}`:                                  "empty label",
		`{"version":1,"file":"a","lab`:                              "not a record of getlab --json: unexpected EOF",
		`{"version":1,"file":"a","label":"0","apend":true}`:         `not a record of getlab --json: unknown field "apend"`,
		`{"version":1,"file":"a/../b","depth":2,"label":"0"}`:       "below its tree",
		`{"version":1,"file":"a","depth":2,"label":"0"}`:            "the depth 2",
		`{"version":1,"file":"a\u0000","label":"0"}`:                "a path cannot hold a NUL",
		`{"version":1,"file":"b","file_base64":"6Q==","label":"0"}`: `"file" and "file_base64"`,
		"{\"version\":1,\"file\":\"\xe9\",\"label\":\"0\"}":         "not valid UTF-8",
		`{"version":1,"file":"a","label":"0","names":"secret"}`:     `"names" says secret, but "label", which counts, is public`,
		`{"version":1,"file":"a","label":"e000","names":"NO"}`:      `"names" says NO`,
		"{\n  \"version\": 1\n}":                                    "a dump has one whole record on each line",
		"[" + good + "]":                                            "a dump has one whole record on each line",
		good + good:                                                 "text follows",
		strings.Repeat("x", MaxLine+1):                              "line is longer than the limit",
	} {
		if _, err := read(t, good+"\n"+line); err == nil || !strings.Contains(err.Error(), "dump:2: "+want) {
			t.Errorf("%.60s: got %v, want %q", line, err, want)
		}
	}
}

func FuzzAnyNameSurvives(f *testing.F) {
	for _, name := range []string{"a b", "\"\\\n\r", "\xff\xfe\xf0\x9f", "\ufffd", "\ufeff#"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if name == "" || strings.ContainsRune(name, 0) {
			t.Skip("not a path")
		}
		want := Record{Path: name}
		line := want.AppendJSON(nil, "0", "public", nil)
		if got, _, err := parse(line[:len(line)-1]); got != want || err != nil {
			t.Fatalf("%q came back as %q, %v", name, got.Path, err)
		}
	})
}
