package profile

// Lines of label= follow the symbolic links that they match, as rules do.

import (
	"os"
	"slices"
	"strings"
	"unicode"

	"ixlab/internal/tablefile/pattern"
	"ixlab/internal/tablefile/slip"
)

// A floorSearch gathers, for each floor, where the links that it matches in the starting directory lead.
type floorSearch struct {
	floors []Floor
	set    pattern.Set // each by its place in floors
	beyond map[int][]Floor
}

func newFloorSearch(floors []Floor, s Site) *floorSearch {
	search := &floorSearch{floors: floors, beyond: map[int][]Floor{}}
	for i, floor := range floors {
		if p, err := pattern.Parse(floor.Pattern, s.Home, s.Start); err == nil { // else the paths table refuses it
			if p.Root != "" && !p.Negated {
				p.Root = follow(p.Root)
			}
			search.set.Add(p, i)
		}
	}
	return search
}

// searches reports whether a floor with a wildcard can match below dir.
func (search *floorSearch) searches(dir string) bool {
	for stage := range search.set.At(dir).Stages {
		if len(stage.Rest) > 0 && search.floors[stage.ID].Label != "" {
			return true
		}
	}
	return false
}

// visit takes a symbolic link.
func (search *floorSearch) visit(link string) {
	at := search.set.At(link)
	for stage := range at.Stages {
		floor := search.floors[stage.ID]
		if !stage.Named || floor.Label == "" {
			continue
		}
		info, err := os.Stat(link)
		isDir := err == nil && info.IsDir()
		excepted := slices.ContainsFunc(at.Matches(isDir), func(id int) bool { return id > stage.ID && search.floors[id].Label == "" })
		if excepted && len(stage.Rest) == 0 || err == nil && !isDir && (len(stage.Rest) > 0 || !info.Mode().IsRegular()) {
			continue
		}
		text := strings.Join(append([]string{asWord(follow(link))}, stage.Rest...), "/")
		if strings.HasSuffix(floor.Pattern, "/") {
			text += "/"
		}
		search.beyond[stage.ID] = append(search.beyond[stage.ID], Floor{text, floor.Label, floor.Origin})
	}
}

// asWord returns a pattern for path, with ? for each character that no word of a table can hold.
func asWord(path string) string {
	path = strings.Map(func(r rune) rune {
		if r == '"' || r == unicode.ReplacementChar || r != ' ' && unicode.IsSpace(r) {
			return 0
		}
		return r
	}, path)
	return strings.ReplaceAll(slip.Spell(path), "\x00", "?")
}

// all returns the floors, each followed by those that its links gave, so that later exceptions hold for both.
func (search *floorSearch) all() (floors []Floor) {
	for i, floor := range search.floors {
		floors = append(append(floors, floor), search.beyond[i]...)
	}
	return floors
}
