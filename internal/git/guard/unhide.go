package guard

// The changes that git status would not show, because of files in the work tree or the user's own marks.

import (
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/gitignore"
	"golang.org/x/sys/unix"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
)

// A search looks for them in one work tree.
type search struct {
	*Guard
	tree    string
	tracked map[string]bool // the directories, and the files .gitignore
	shown   []string
}

const showItself = "!/.gitignore"

// unhide names the changed files that the user has marked. And a new .gitignore
// can hide itself along with other files, so it gets a line by which it shows.
func (g *Guard) unhide(tree string, entries []gitfile.Entry) (lines []string) {
	s := &search{Guard: g, tree: tree, tracked: map[string]bool{".": true}}
	var unseen []string
	for _, e := range entries {
		if path.Base(e.Path) == ".gitignore" {
			s.tracked[e.Path] = true
		}
		for dir := path.Dir(e.Path); !s.tracked[dir]; dir = path.Dir(dir) {
			s.tracked[dir] = true
		}
		if (e.AssumeUnchanged || e.SkipWorktree) && s.isChanged(e.Path) {
			unseen = append(unseen, e.Path)
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(s.tracked)) {
		if path.Base(dir) != ".gitignore" && g.inRoots(path.Join(tree, dir)) {
			s.visit(dir)
		}
	}
	if unseen != nil {
		lines = append(lines, "git: these have changed, and you have told git not to look at them: "+some(unseen))
	}
	if s.shown != nil {
		lines = append(lines, "git: a new .gitignore would have hidden itself, so "+showItself+" was added to: "+some(s.shown))
	}
	return lines
}

// isChanged reports whether a real file has been changed since the session began.
func (s *search) isChanged(rel string) bool {
	const tick = 10e6 // of the clock that dates files
	var status unix.Stat_t
	return unix.Lstat(s.files.Real(s.tree+"/"+rel), &status) == nil && status.Ctim.Nano() >= s.began.UnixNano()-tick
}

// visit sees to a directory, and to the new ones in it that git would list.
func (s *search) visit(dir string) {
	if rel := path.Join(dir, ".gitignore"); !s.tracked[rel] && s.isChanged(rel) && s.show(rel) {
		s.shown = append(s.shown, rel)
		return
	}
	if !s.isChanged(dir) {
		return
	}
	var ignored gitignore.Matcher
	entries, _ := os.ReadDir(s.files.Real(s.tree + "/" + dir)) // git warns of one that cannot be read
	for _, entry := range entries {
		rel := path.Join(dir, entry.Name())
		if !entry.IsDir() || s.tracked[rel] || entry.Name() == ".git" || !s.isChanged(rel) {
			continue
		}
		if ignored == nil {
			ignored = s.ignoredIn(dir)
		}
		// A repository shows as a whole. A cache or a virtual environment hides itself by custom.
		marked := slices.ContainsFunc([]string{".git", "CACHEDIR.TAG", "pyvenv.cfg"}, func(mark string) bool { return exists(s.files.Real(s.tree + "/" + rel + "/" + mark)) })
		if !marked && !ignored.Match(strings.Split(rel, "/"), true) {
			s.visit(rel)
		}
	}
}

// ignoredIn returns the patterns of the work tree that hold in a directory.
func (s *search) ignoredIn(dir string) gitignore.Matcher {
	var patterns []gitignore.Pattern
	parts := strings.Split(dir, "/")
	for n := range len(parts) + 1 {
		if file, err := s.openIgnoreFile(path.Join(path.Join(parts[:n]...), ".gitignore"), unix.O_RDONLY); err == nil {
			patterns = append(patterns, readPatterns(file, parts[:n])...)
			file.Close()
		}
	}
	return gitignore.NewMatcher(patterns)
}

func (s *search) openIgnoreFile(rel string, flags int) (*os.File, error) {
	file, err := s.openReal(s.tree, rel, flags|unix.O_NONBLOCK)
	if err != nil {
		return nil, err
	}
	if !s.files.Public(file) {
		file.Close()
		return nil, unix.EACCES
	}
	return file, nil
}

func readPatterns(file *os.File, dir []string) (patterns []gitignore.Pattern) {
	for line := range strings.Lines(strings.TrimPrefix(gitfile.ReadSmall(kernel.FDPath(int(file.Fd()))), "\ufeff")) {
		if line = strings.TrimRight(line, "\r\n"); line != "" && line[0] != '#' {
			patterns = append(patterns, gitignore.ParsePattern(line, dir))
		}
	}
	return patterns
}

// show adds a line to a .gitignore if that hides itself, and reports whether it has.
func (s *search) show(rel string) bool {
	file, err := s.openIgnoreFile(rel, unix.O_RDWR|unix.O_APPEND)
	if err != nil {
		return false
	}
	defer file.Close()
	var status unix.Stat_t
	if unix.Fstat(int(file.Fd()), &status) != nil || status.Nlink > 1 { // its other name may be outside the project
		return false
	}
	if !gitignore.NewMatcher(readPatterns(file, nil)).Match([]string{".gitignore"}, false) || !s.Strict.At(file.Name()).Has(check.MayAppend) {
		return false
	}
	_, err = file.WriteString("\n" + showItself + "\n")
	return err == nil
}
