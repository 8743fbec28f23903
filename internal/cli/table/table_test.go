package table

import (
	"strings"
	"testing"
)

func TestRowsAreAlignedAndSafe(t *testing.T) {
	var out strings.Builder
	tab := New(&out, "file", "names")
	for _, name := range []string{"a\nb\x1b[2J", "x  y"} {
		if err := tab.Add(name, "secret"); err != nil {
			t.Fatal(err)
		}
	}
	if err := tab.Flush(); err != nil {
		t.Fatal(err)
	}
	want := `┌─────────────┬────────┐
│ FILE        │ NAMES  │
├─────────────┼────────┤
│ a\nb\x1b[2J │ secret │
│ x  y        │ secret │
└─────────────┴────────┘
`
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestLongOutputIsPrintedAsItComes(t *testing.T) {
	var out strings.Builder
	tab := New(&out, "n")
	for range PageRows + 1 {
		if err := tab.Add("row"); err != nil {
			t.Fatal(err)
		}
	}
	if got := strings.Count(out.String(), "row"); got != PageRows {
		t.Errorf("%d rows before Flush, want %d", got, PageRows)
	}
	if err := tab.Flush(); err != nil || strings.Count(out.String(), "row") != PageRows+1 {
		t.Errorf("the last row is missing: %v", err)
	}
}
