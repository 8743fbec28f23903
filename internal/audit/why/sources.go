package why

// The sources of a file's contents, which may be more than those of its label.

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"text/tabwriter"

	"ixlab/internal/audit"
	"ixlab/internal/audit/lineage"
	"ixlab/internal/audit/locate"
	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
)

// ancestry is the part of a story that the flows on record tell.
type ancestry struct {
	answer  lineage.Answer
	sources []located
	gaps    []lineage.Gap
}

func newAncestry(l *audit.Lineage, finder *locate.Finder) (a ancestry) {
	if l == nil {
		return a
	}
	a.answer = l.Answer
	files := slices.DeleteFunc(l.Files, func(f lineage.File) bool { return f.Asked })
	since := earliest(l.Born, l.First)
	for i, found := range finder.Find(files) {
		f := located{File: &files[i], path: lastName(&files[i])}
		switch {
		case len(found.Paths) > 0:
			f.path = found.Paths[0]
		case f.Gone != nil:
			f.note = "since removed"
		case f.Kind == "file":
			f.note = "no longer there"
		}
		a.sources = append(a.sources, f)
		if f.Derived { // in a gap, it may have been given more
			since = earliest(since, earliest(cmp.Or(found.Born, f.First), f.First))
		}
	}
	slices.SortStableFunc(a.sources, func(x, y located) int {
		switch {
		case x.Derived == y.Derived:
			return cmp.Compare(x.path, y.path)
		case x.Derived:
			return 1
		}
		return -1
	})
	a.gaps = gapsSince(l.Gaps, since)
	for i, gap := range a.gaps { // a file that is older than all that is kept has a story all the same: that its trail ends
		a.gaps[i].Partial = gap.Partial || gap.Text == lineage.Pruned && l.First.IsZero()
	}
	return a
}

func (s *story) tellSources(out *bytes.Buffer) {
	if len(s.sources) == 0 {
		return
	}
	out.WriteString("\nIts contents may come from:\n")
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, f := range s.sources {
		story := did("read", &f.By)
		if f.Derived {
			story += ", itself derived"
		}
		if f.note != "" {
			story += ", " + f.note
		}
		name := s.name(f.path)
		if f.Kind != "file" {
			name = safetext.Line(f.path)
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\n", name, cmp.Or(safetext.Line(string(f.Spelled)), s.labelOf(f.File)), story)
	}
	_ = table.Flush() // a bytes.Buffer takes every write
}

// doubts puts in words the gaps that are partial, or those that are not.
func (a *ancestry) doubts(partial bool) (all []string) {
	for _, gap := range a.gaps {
		if gap.Partial == partial {
			all = append(all, gapText(gap))
		}
	}
	return all
}

// appendSources adds the last members of the JSON object, and its closing brace.
func (s *story) appendSources(b []byte) []byte {
	out := struct {
		Sources []fileJSON `json:"sources"`
		endJSON
	}{[]fileJSON{}, endOf(&s.answer, slices.Concat(s.warnings, s.doubts(false), s.doubts(true)))}
	for _, f := range s.sources {
		out.Sources = append(out.Sources, fileJSON{
			File: record.Text(f.path), Kind: f.Kind, Names: cmp.Or(string(f.Spelled), s.labelOf(f.File)), Note: f.note, Derived: f.Derived, actJSON: actJSON(f.By),
		})
	}
	members, _ := json.Marshal(out) // every field can be marshalled
	return append(append(b, ','), members[1:]...)
}
