package profile

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Suggestion gathers the refusals that a permissive session let through.
type Suggestion struct {
	denials []*check.Denial
	ceiling label.Label
	lines   []string
}

// Add takes the record of one.
func (s *Suggestion) Add(r *record.Record) {
	d := check.ParseDenial(r.Object.Name, r.Detail)
	flag := regexp.MustCompile(`--(allow|listen) '?([^\s'` + "`" + `]+)`).FindStringSubmatch(r.Detail)
	switch {
	case strings.HasPrefix(r.Detail, "repeated"): // a count of records that have been seen
	case d != nil && strings.HasPrefix(d.Origin, check.GitGuard):
		s.lines = append(s.lines, "git = open  # the session can then plant code that git runs")
	case d != nil:
		if d.OfParent {
			d.Path = filepath.Dir(d.Path)
		}
		s.denials = append(s.denials, d)
	case flag != nil && (r.Object.Kind == "network" || r.Object.Kind == "socket"):
		s.lines = append(s.lines, spell(flag[1]+" = ", flag[2], ""))
	case strings.Contains(r.Detail, " is above the ceiling ") && r.Before != nil && r.Before.Label.IsLattice():
		s.ceiling = s.ceiling.Join(r.Before.Label).Join(r.Subject)
	default:
		s.lines = append(s.lines, "# no line allows "+safetext.Line(r.Call+" of "+safetext.Quote(r.Object.Name)+": "+r.Detail))
	}
}

// spell makes a comment of a line whose name, which a program chose, would be read as more than that name.
func spell(before, text, after string) string {
	word, ok := Word(text)
	if !ok {
		return "# a profile cannot spell: " + before + word + after
	}
	return before + word + after
}

// Lines returns the profile's lines, for sessions that start at site.
func (s *Suggestion) Lines(site Site, names *label.Names) (lines []string) {
	wanted, ruled := map[string]check.Rights{}, map[string]bool{}
	for _, d := range s.denials {
		switch {
		case d.Origin != "":
			ruled[d.Path] = true
			wanted[d.Path] |= d.Have | d.Need | check.MayExecute
		case d.Need == check.MayAppend:
			wanted[d.Path] |= d.Have | d.Need
		default:
			wanted[d.Path] = check.AllRights
		}
	}
	for _, path := range slices.Sorted(maps.Keys(wanted)) {
		covered := false
		for dir := path; dir != "/" && filepath.IsAbs(dir) && !ruled[path]; {
			dir = filepath.Dir(dir)
			covered = covered || wanted[dir] == check.AllRights && (site.Home == "" || !Within(site.Home, dir))
		}
		if site.Home != "" && Within(site.Home, path) && wanted[path]&check.Changes != 0 {
			lines = append(lines, "# no line is safe: all of "+safetext.Quote(site.abbreviate(path))+" would have to be written; home = private gives the session its own")
		} else if !covered {
			lines = append(lines, spell("", slip.Spell(site.abbreviate(path)), " "+wanted[path].String()))
		}
	}
	if s.ceiling != label.Bottom {
		s.lines = append(s.lines, "ceiling = "+names.Format(s.ceiling))
	}
	return append(lines, slices.Compact(slices.Sorted(slices.Values(s.lines)))...)
}

func (s Site) abbreviate(path string) string {
	switch {
	case Within(path, s.Start) && !Within(s.Home, s.Start) && s.Start != "/":
		return "." + path[len(s.Start):]
	case len(s.Home) > 1 && Within(path, s.Home):
		return "~" + path[len(s.Home):]
	}
	return path
}
