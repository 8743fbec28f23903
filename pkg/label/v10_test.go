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
