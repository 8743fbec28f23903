package lineage

import (
	"path/filepath"
	"slices"
	"testing"

	"ixlab/internal/audit/journal"
)

// Both logs are of these commands, in the directory /tmp/w. The build that wrote rises.log recorded no flows.
//
//	setlab secret a b
//	labsh --flows data -c 'sort a b | gzip > both; sort a > brief; rm brief; sort b > other; head -1 a'
func ask(t *testing.T, log, file string) (names []string, a *Answer) {
	s, err := journal.Repository{Path: "testdata/" + log}.Snapshot()
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if a, err = Ask([]Stretch{{Snapshot: s}}, Question{Path: "/tmp/w/" + file}); err != nil {
		t.Fatal(err)
	}
	for _, f := range a.Files {
		if name := filepath.Base(string(f.Names[0])); f.Gone != nil {
			names = append(names, name+" is gone")
		} else if !f.Asked {
			names = append(names, name)
		}
	}
	return slices.Sorted(slices.Values(names)), a
}

func TestFlowsOfVersion1(t *testing.T) {
	names, a := ask(t, "flows.log", "a")
	if !slices.Equal(names, []string{"both", "brief is gone"}) || len(a.Exits) != 1 || a.Exits[0].By.Program != "head" || a.Gaps != nil {
		t.Errorf("a went to %q and %v, with the gaps %v", names, a.Exits, a.Gaps)
	}
	if names, a = ask(t, "flows.log", "b"); !slices.Equal(names, []string{"both", "other"}) || a.Exits != nil {
		t.Errorf("b went to %q and %v", names, a.Exits)
	}
}

func TestAnOldLogSaysThatItMayBeIncomplete(t *testing.T) {
	names, a := ask(t, "rises.log", "a")
	if !slices.Equal(names, []string{"both", "brief"}) || len(a.Gaps) != 1 || a.Gaps[0].Text != gapOld {
		t.Errorf("a went to %q, with the gaps %v", names, a.Gaps)
	}
}
