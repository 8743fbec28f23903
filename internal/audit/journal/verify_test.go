package journal

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"ixlab/internal/audit/record"
	"ixlab/test/testenv"
)

func replace(i int, from, to string) func([]string) []string {
	return func(l []string) []string {
		l[i] = strings.Replace(l[i], from, to, 1)
		return l
	}
}

func wantFault(t *testing.T, report Report, kind string, seq uint64) {
	t.Helper()
	if f := report.Fault; f == nil || f.Kind != kind || f.Seq != seq {
		t.Fatalf("fault %+v, want record %d %s", f, seq, kind)
	}
}

func TestVerifyNamesTheFirstFault(t *testing.T) {
	for _, c := range []struct {
		name string
		edit func([]string) []string
		kind string
		seq  uint64
	}{
		{"a field", replace(3, "original", "changed"), Changed, 4},
		{"the first", replace(0, "original", "Original"), Changed, 1},
		{"the last", replace(9, "original", "Original"), Changed, 10},
		{"a number", replace(3, `"seq":4`, `"seq":40`), Changed, 4},
		{"a hash", replace(3, `"hash":"`, `"hash":"0`), Changed, 4},
		{"white space", replace(3, `,"time"`, `, "time"`), Changed, 4},
		{"a version", replace(3, `"v":1`, `"v":2`), Unknown, 4},
		{"a blank line", replace(3, "{", "\n{"), Changed, 4},
		{"one removed", func(l []string) []string { return slices.Delete(l, 3, 4) }, Removed, 4},
		{"the start removed", func(l []string) []string { return l[2:] }, Removed, 1},
		{"the last removed", func(l []string) []string { return l[:9] }, Removed, 10},
		{"the end removed and a tear faked", func(l []string) []string { return append(l[:7], "{") }, Removed, 8},
		{"all removed", func([]string) []string { return nil }, Removed, 1},
		{"neighbours swapped", func(l []string) []string { l[3], l[4] = l[4], l[3]; return l }, Reordered, 4},
		{"moved to the end", func(l []string) []string { return slices.Concat(l[:2], l[3:], l[2:3]) }, Reordered, 3},
		{"repeated", func(l []string) []string { return slices.Insert(l, 5, l[1]) }, Inserted, 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := at(t.TempDir())
			write(t, r, Limits{}, 10)
			intact(t, r)
			edit(t, r.Path, c.edit)
			wantFault(t, verify(r, Checks{}), c.kind, c.seq)

			write(t, r, Limits{}, 3)
			wantFault(t, verify(r, Checks{}), c.kind, c.seq)
			if report := verify(r, Checks{From: 12}); report.Fault != nil || report.Last.Seq < 13 {
				t.Errorf("past the fault: %+v, %+v", report, report.Fault)
			}
		})
	}
}

func TestVerifyMissesWholeParts(t *testing.T) {
	for _, which := range []string{"first", "middle", "newest", "growing"} {
		t.Run(which, func(t *testing.T) {
			r := at(t.TempDir())
			write(t, r, Limits{Size: 4096}, 80)
			files := testenv.Must(r.Files())
			path := files[map[string]int{"first": 0, "middle": 2, "newest": len(files) - 2, "growing": len(files) - 1}[which]]
			first := intact(t, Repository{Path: path}).First
			if which == "growing" {
				first = testenv.Must(r.rotated())[len(files)-2] + 1
			}
			testenv.OK(t, os.Remove(path))
			wantFault(t, verify(r, Checks{}), Removed, first)
			write(t, r, Limits{Size: 4096}, 30)
			wantFault(t, verify(r, Checks{}), Removed, first)
		})
	}
}

func TestRehashedChain(t *testing.T) {
	r, forged := at(t.TempDir()), at(t.TempDir())
	write(t, r, Limits{}, 5)
	anchor := testenv.Must(ParseAnchor(intact(t, r).Last.String()))
	if f := verify(r, Checks{Anchor: anchor}).Fault; f != nil {
		t.Fatal(f.Message)
	}
	w := testenv.Must(NewWriter(forged))
	testenv.OK(t, w.Append(Limits{}, batch("forger", 1, 4)))
	wantFault(t, verify(forged, Checks{Anchor: anchor}), Removed, 5)
	testenv.OK(t, w.Append(Limits{}, make([]record.Record, 3)))
	testenv.OK(t, w.Close())

	testenv.OK(t, os.Rename(forged.Path, r.Path))
	wantFault(t, verify(r, Checks{}), Changed, 5)
	// With the head forged too, only the anchor tells.
	testenv.OK(t, os.Rename(forged.Head, r.Head))
	intact(t, r)
	wantFault(t, verify(r, Checks{Anchor: anchor}), Changed, 5)
}

func TestLossesThatAPowerFailureCanCause(t *testing.T) {
	for note, damage := range map[string]func(Repository) error{
		"had been a whole record": func(r Repository) error { return os.Truncate(r.Path, testenv.Must(os.Stat(r.Path)).Size()-10) },
		"head file was missing":   func(r Repository) error { return os.Remove(r.Head) },
	} {
		r := at(t.TempDir())
		write(t, r, Limits{}, 5)
		testenv.OK(t, damage(r))
		if verify(r, Checks{}).Fault == nil {
			t.Errorf("%s: no fault", note)
		}
		write(t, r, Limits{}, 1)
		if notes := fmt.Sprint(intact(t, r).Notes); !strings.Contains(notes, note) {
			t.Errorf("notes %s, want %q", notes, note)
		}
	}
}
