package guard

// What is left to do and to say when the session has ended. None of it is needed for the hooks' sake.

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/tablefile/links"
)

// A note is about a file whose last change did not reach the disk whole.
type note struct {
	text        string
	placeholder bool // the file is there only so that the session could read its own
}

func (g *Guard) remember(c *change) {
	if c.Labelled && c.note.text != "" {
		c.note.text = "a labelled change to a repository held for the session only"
	}
	if g.notes[c.Path] = c.note; c.note == (note{}) {
		delete(g.notes, c.Path)
	}
}

// some spells the first few names of a list.
func some(names []string) string {
	const most = 5
	var spelt []string
	for _, name := range names[:min(most, len(names))] {
		spelt = append(spelt, quote(name))
	}
	if len(names) > most {
		spelt = append(spelt, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(spelt, ", ")
}

// End tidies up while the session's view is still in place, and returns the lines for its summary.
func (g *Guard) End() (lines []string) {
	const mostLines = 6
	for _, path := range slices.Sorted(maps.Keys(g.notes)) {
		n := g.notes[path]
		if !exists(path) || links.Follow(path).Links != nil {
			continue
		}
		if text := gitfile.ReadSmall(path); n.placeholder && (strings.Trim(text, "\n") == "" || strings.HasPrefix(text, "ref: refs/labsh/held/")) {
			_ = os.Remove(path) // git does as well with it
			if strings.Contains(path, "/rr-cache/") {
				_ = os.Remove(filepath.Dir(path)) // if it is empty
			}
		}
		if n.text != "" && !slices.Contains(lines, "git: "+n.text) {
			lines = append(lines, "git: "+n.text)
		}
	}
	if len(lines) > mostLines {
		lines = append(lines[:mostLines], fmt.Sprintf("git: %d more changes held for the session only", len(lines)-mostLines))
	}
	places := maps.Clone(g.indexes)
	for _, dir := range append(slices.Collect(maps.Keys(g.found)), g.own) {
		if _, written := places[dir+"/index"]; !written && dir != "" && (dir == g.own || g.inRoots(g.treeOf(dir))) {
			places[dir+"/index"] = writtenIndex{place: place{dir: dir, common: commonOf(dir)}}
		}
	}
	for _, file := range slices.Sorted(maps.Keys(places)) {
		if at := places[file]; links.Follow(file).Links == nil {
			entries, leftOut := g.refresh(at)
			if leftOut != nil {
				lines = append(lines, "git: the session's version of "+some(leftOut)+" was left out of "+g.display(file))
			}
			lines = append(lines, g.unhide(g.treeOf(at.dir), entries)...)
		}
	}
	return lines
}
