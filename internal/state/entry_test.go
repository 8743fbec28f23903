package state

import (
	"os"
	"strings"
	"testing"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func fixture(t testing.TB, name string) string {
	t.Helper()
	b, err := os.ReadFile("testdata/v1/" + name)
	testenv.OK(t, err)
	return string(b)
}

func TestAttributesOfVersion1(t *testing.T) {
	want := []Entry{
		{},
		entry("secret,pii"),
		{Full: testenv.Full("frozen secret"), Append: true},
		{Full: testenv.Full("frozen"), Blind: true},
		entry("NO"),
		{Full: testenv.Full("top"), Poison: 3, Repository: true},
		{Full: label.Full{Label: testenv.Full("internal").Label, Caps: label.Log | label.Extern, Lics: label.NoChk}},
	}
	lines := strings.Split(strings.TrimSpace(fixture(t, "attributes")), "\n")
	if len(lines) != len(want) {
		t.Fatalf("%d lines for %d entries", len(lines), len(want))
	}
	for i, line := range lines {
		if got, err := Decode([]byte(line)); err != nil || got != want[i] {
			t.Errorf("%q read as %+v, %v", line, got, err)
		}
		if got := string(want[i].Encode()); got != line {
			t.Errorf("wrote %q, want %q", got, line)
		}
	}
}

func TestTransmuteOfVersion1(t *testing.T) {
	line := strings.TrimSpace(fixture(t, "transmute"))
	want := Entry{Full: testenv.Full("secret,pii"), Transmute: true}
	if got, err := Decode([]byte(line)); err != nil || got != want || string(want.Encode()) != line {
		t.Errorf("%q read as %+v, %v; wrote %q", line, got, err, want.Encode())
	}
}

func TestDamagedAttributes(t *testing.T) {
	for _, text := range []string{
		"", "1", "1 ", "1 e", "1 e00", "1 e000\n", "1 e000\x00", "1  e000", "1 secret", "e000", "0 e000", "01 e000",
		"1 Y", "1 U", "1 C0000", "1 N0300", "1 e000;", "1 e000;sticky", "1 e000;poison=4", "1 e000;blind;append",
		"1 " + strings.Repeat("e", 300),
	} {
		_, err := Decode([]byte(text))
		wantError(t, err, "damaged")
	}
	_, err := Decode([]byte("2 anything at all"))
	wantError(t, err, "version 2")
}

func TestTheLongestEntryFits(t *testing.T) {
	e := Entry{Full: testenv.Full("guxnlp guxnlp F" + strings.Repeat("12", 59) + "34"), Append: true, Blind: true, Poison: 1, Repository: true, Transmute: true}
	if got, err := Decode(e.Encode()); err != nil || got != e {
		t.Errorf("%q read as %+v, %v", e.Encode(), got, err)
	}
}

func FuzzDecode(f *testing.F) {
	for line := range strings.SplitSeq(fixture(f, "attributes"), "\n") {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		e, err := Decode(b)
		if err == nil && (string(e.Encode()) != string(b) || e.Label == label.Yes || e.Fix == label.Const) {
			t.Fatalf("%q read as %+v", b, e)
		}
	})
}

func FuzzEncode(f *testing.F) {
	f.Add("gx n Fe000 8000 ffff...", uint8(0xff))
	f.Add("N 03", uint8(0))
	f.Fuzz(func(t *testing.T, text string, bits uint8) {
		parsed, err := label.ParseV10(text)
		e := Entry{parsed, bits&1 != 0, bits&2 != 0, bits >> 6, bits&4 != 0, bits&8 != 0}
		if e.Full = e.fields(); err != nil || e.storable() != nil {
			return
		}
		if got, err := Decode(e.Encode()); err != nil || got != e {
			t.Fatalf("%q read as %+v, %v", e.Encode(), got, err)
		}
	})
}
