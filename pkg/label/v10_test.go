package label

import (
	"os"
	"strings"
	"testing"
)

// vectors returns pairs of label text and what the routines of v10 print for
// it, or "error".
func vectors(t testing.TB) [][2]string {
	t.Helper()
	data, err := os.ReadFile("testdata/labels.tsv")
	if err != nil {
		t.Fatal(err)
	}
	var rows [][2]string
	for line := range strings.Lines(string(data)) {
		in, want, ok := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		if !ok {
			t.Fatalf("no tab in %q", line)
		}
		rows = append(rows, [2]string{in, want})
	}
	if len(rows) < 100 {
		t.Fatalf("only %d vectors", len(rows))
	}
	return rows
}

func TestV10Vectors(t *testing.T) {
	for name, parse := range map[string]func(string) (Full, error){"ParseV10": ParseV10, "Parse": (*Names)(nil).Parse} {
		for _, row := range vectors(t) {
			got := "error"
			if f, err := parse(row[0]); err == nil {
				got = f.String()
			}
			if got != row[1] {
				t.Errorf("%s(%q)\n got %s\nwant %s", name, row[0], got, row[1])
			}
		}
	}
}

func TestDigitsAfterAFlagMeanNothing(t *testing.T) {
	for text, want := range map[string]Label{"N 03": No, "Yffff...": Yes} {
		if f, err := ParseV10(text); err != nil || f.Label != want {
			t.Errorf("ParseV10(%q) = %v, %v", text, f, err)
		}
	}
}

// Stored labels hold this text, so it may not change.
func TestCompactText(t *testing.T) {
	for in, want := range map[string]string{
		"public": "0000", "secret,pii": "e0008000", "frozen secret": "Fe000", "top": "ffff...",
		"0001 ffff...": "0001ffff...", "NO": "N", "CY": "CY", "gx - R03": "gx - R0300", "- n": "- n 0000",
	} {
		f, err := (*Names)(nil).Parse(in)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := f.MarshalText(); string(got) != want {
			t.Errorf("%s: got %q, want %q", in, got, want)
		}
	}
}

func TestBadTextLeavesALabelAlone(t *testing.T) {
	for _, text := range []string{"", " ", "secret", "F03", "n", "03\n", "03\x00"} {
		l := Top
		if err := l.UnmarshalText([]byte(text)); err == nil || l != Top {
			t.Errorf("%q gave %v, %v", text, l, err)
		}
	}
	f := Full{Label: Top}
	if err := f.UnmarshalText(nil); err == nil || f.Label != Top {
		t.Errorf("no text gave %v, %v", f, err)
	}
}
