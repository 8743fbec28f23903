package tablefile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

func asUTF16(s string, order binary.AppendByteOrder) string {
	var b []byte
	for _, u := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, u)
	}
	return string(b)
}

const clean = "# a table\n/srv/caf\u00e9\tsecret # why\n\n  a#b \U0001f512\n\"/x #1\" pii\n"

func TestEverySavedFormReadsAlike(t *testing.T) {
	want := []Line{{2, "/srv/caf\u00e9\tsecret"}, {4, "a#b \U0001f512"}, {5, `"/x #1" pii`}}
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, text := range map[string]string{
		"clean":            clean,
		"mark":             "\ufeff" + clean,
		"mark at a seam":   strings.Replace(clean, "/srv", "\ufeff/srv", 1),
		"CRLF":             crlf,
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"no final newline": strings.TrimSuffix(clean, "\n"),
		"trailing blanks":  strings.ReplaceAll(clean, "\n", " \t\u00a0\n") + "\n\n",
		"DOS end mark":     crlf + "\x1a",
		"Latin-1 comment":  strings.Replace(clean, "why", "\xe9t\xe9", 1),
		"UTF-16LE":         asUTF16("\ufeff"+crlf, binary.LittleEndian),
		"UTF-16BE":         asUTF16("\ufeff"+crlf, binary.BigEndian),
		"UTF-16LE no mark": asUTF16(clean, binary.LittleEndian),
		"UTF-16BE no mark": asUTF16(clean, binary.BigEndian),
	} {
		if got, err := Parse("t", []byte(text)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestFaultsNameFileLineAndCause(t *testing.T) {
	wide := asUTF16("\ufeffa\n# b", binary.LittleEndian)
	for text, want := range map[string]string{
		"a\ncaf\xe9\n":                  "t:2: not valid UTF-8",
		"abc\r\n\r\nb\x00":              "t:3: holds a NUL byte",
		"a\x1b[2J":                      "t:1: invisible character U+001B",
		"\nsec\u200bret":                "t:2: invisible character U+200B",
		"\xff\xfe\x00\x00a\x00\x00\x00": "t:1: UTF-32",
		wide + "c":                      "t:2: UTF-16 text ends in the middle",
		wide + "\x00\xd8a\x00":          "t:2: not valid UTF-16",
		wide + "/x secret\n":            "t:2: 8-bit text follows UTF-16",
		strings.Repeat("a", MaxLine+1):  "t:1: line is longer than the limit of 16 KiB",
		strings.Repeat("\n", MaxSize+1): "t: larger than the limit of 16 MiB",
	} {
		lines, err := Parse("t", []byte(text))
		if _, typed := errors.AsType[*Error](err); !typed || !strings.HasPrefix(err.Error(), want) || lines != nil {
			t.Errorf("%.20q: got %v, want %s", text, err, want)
		}
	}
}

func TestRead(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "new\nline")
	if _, err := Read(path); !errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "\n") {
		t.Errorf("missing file: %v", err)
	}
	if _, err := Read(dir); err == nil || err.Error() != dir+": is a directory" {
		t.Errorf("directory: %v", err)
	}
	if err := os.WriteFile(path, []byte(clean), 0o600); err != nil {
		t.Fatal(err)
	}
	if lines, err := Read(path); err != nil || len(lines) != 3 {
		t.Errorf("got %v, %v", lines, err)
	}
	if err := os.Truncate(path, 1<<36); err != nil {
		t.Fatal(err)
	}
	for _, endless := range []string{path, "/dev/zero"} {
		if _, err := Read(endless); err == nil || !strings.Contains(err.Error(), "limit of 16 MiB") {
			t.Errorf("%s: %v", endless, err)
		}
	}
}

func TestCut(t *testing.T) {
	for text, want := range map[string][2]string{
		"a\t b c": {"a", "b c"}, "a": {"a", ""}, `"a b"  c`: {"a b", "c"}, `a"b c"`: {`a"b`, `c"`},
	} {
		if word, rest, err := Cut(text); err != nil || [2]string{word, rest} != want {
			t.Errorf("%q: got %q, %q, %v", text, word, rest, err)
		}
	}
	for _, text := range []string{`"a b`, `"a"b c`} {
		if _, _, err := Cut(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(clean))
	f.Add([]byte(asUTF16("\ufeff"+clean, binary.BigEndian)))
	f.Fuzz(func(t *testing.T, data []byte) {
		lines, err := Parse("t", data)
		if err != nil {
			return
		}
		last := 0
		for _, l := range lines {
			again, err := Parse("t", []byte(l.Text))
			if l.Number <= last || !utf8.ValidString(l.Text) || err != nil || len(again) != 1 || again[0].Text != l.Text {
				t.Fatalf("line %+v reads back as %+v, %v", l, again, err)
			}
			last = l.Number
		}
	})
}
