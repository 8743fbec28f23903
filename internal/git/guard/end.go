package guard

// What is left to do and to say when the session has ended. None of it is needed for the hooks' sake.

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/gitignore"
	"golang.org/x/sys/unix"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/kernel"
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
	if _, written := places[g.own+"/index"]; !written && g.found[g.own] != nil {
		places[g.own+"/index"] = writtenIndex{place: place{dir: g.own, common: commonOf(g.own)}}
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

// isChanged reports whether the real file rel of a work tree has been changed since the session began.
func (g *Guard) isChanged(tree, rel string) bool {
	const tick = 10e6 // of the clock that dates files
	var s unix.Stat_t
	return unix.Lstat(g.files.Real(tree+"/"+rel), &s) == nil && s.Ctim.Nano() >= g.began.UnixNano()-tick
}

// unhide looks for changes that git status would not show. A new .gitignore can hide itself along with other files.
// Where one is among tracked files, it gets a line by which it shows.
func (g *Guard) unhide(tree string, entries []gitfile.Entry) (lines []string) {
	tracked, dirs := map[string]bool{}, map[string]bool{}
	var unseen []string
	for _, e := range entries {
		if filepath.Base(e.Path) == ".gitignore" {
			tracked[e.Path] = true
		}
		for dir := e.Path; dir != "." && dir != "/" && !dirs[filepath.Dir(dir)]; dirs[dir] = true {
			dir = filepath.Dir(dir)
		}
		if (e.AssumeUnchanged || e.SkipWorktree) && g.isChanged(tree, e.Path) {
			unseen = append(unseen, e.Path)
		}
	}
	if unseen != nil {
		lines = append(lines, "git: these have changed, and you have told git not to look at them: "+some(unseen))
	}
	for _, dir := range slices.Sorted(maps.Keys(dirs)) {
		if rel := filepath.Join(dir, ".gitignore"); !tracked[rel] && g.inRoots(tree+"/"+rel) && g.isChanged(tree, rel) && g.showIgnoreFile(tree, rel) {
			lines = append(lines, "git: the new "+g.display(tree+"/"+rel)+" would have hidden itself, so it now ends with "+showItself)
		}
	}
	return lines
}

const showItself = "!/.gitignore"

// showIgnoreFile adds a line to a .gitignore if that may hide itself, and reports whether it has.
func (g *Guard) showIgnoreFile(tree, rel string) bool {
	file, err := g.openReal(tree, rel, unix.O_RDWR|unix.O_APPEND|unix.O_NONBLOCK)
	if err != nil {
		return false
	}
	defer file.Close()
	var s unix.Stat_t
	if unix.Fstat(int(file.Fd()), &s) != nil || s.Mode&unix.S_IFMT != unix.S_IFREG || s.Nlink > 1 || !g.files.Public(file) {
		return false
	}
	var patterns []gitignore.Pattern
	for line := range strings.Lines(strings.TrimPrefix(gitfile.ReadSmall(kernel.FDPath(int(file.Fd()))), "\ufeff")) {
		patterns = append(patterns, gitignore.ParsePattern(strings.TrimRight(line, "\r\n"), nil))
	}
	if !gitignore.NewMatcher(patterns).Match([]string{".gitignore"}, false) {
		return false
	}
	_, err = file.WriteString("\n" + showItself + "\n")
	return err == nil
}
