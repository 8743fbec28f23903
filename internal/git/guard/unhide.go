package guard

// The changes that git status would not show, because of files in the work tree or the user's own marks.

import (
	"cmp"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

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
	doubted []string // the new files .gitignore that could not be read or changed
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
	for _, root := range g.Roots { // one that is untracked has not been reached from above
		rel, below := strings.CutPrefix(root, tree+"/")
		if !below || within(g.Home, tree) { // all that is untracked in a repository of dotfiles is no part of it
			continue
		}
		if !s.tracked[rel] && !g.inRoots(path.Dir(root)) && !within(rel, ".git") && !isWorkTree(root) {
			s.visit(rel)
		}
	}
	if unseen != nil {
		lines = append(lines, "git: these have changed, and you have told git not to look at them: "+some(unseen))
	}
	if s.shown != nil {
		lines = append(lines, "git: a new .gitignore would have hidden itself, so "+showItself+" was added to: "+some(s.shown))
	}
	if s.doubted != nil {
		lines = append(lines, "git: a new .gitignore may hide itself and other files, and could not be made to show: "+some(s.doubted))
	}
	return lines
}

// isChanged reports whether a real file has been changed since the session began.
func (s *search) isChanged(rel string) bool {
	const tick = 10e6 // of the clock that dates files
	var status unix.Stat_t
	return unix.Lstat(s.files.Real(s.tree+"/"+rel), &status) == nil && status.Ctim.Nano() >= s.began.UnixNano()-tick
}

// visit sees to a directory, and to the untracked ones in it that git would list.
// The time of a directory says nothing of a file that was rewritten in place.
func (s *search) visit(dir string) {
	if rel := path.Join(dir, ".gitignore"); !s.tracked[rel] && s.isChanged(rel) && s.show(rel) {
		s.shown = append(s.shown, rel)
		return
	}
	var ignored gitignore.Matcher
	entries, _ := os.ReadDir(s.files.Real(s.tree + "/" + dir)) // git warns of one that cannot be read
	for _, entry := range entries {
		rel := path.Join(dir, entry.Name())
		if !entry.IsDir() || s.tracked[rel] || entry.Name() == ".git" {
			continue
		}
		if ignored == nil {
			ignored = s.ignoredIn(dir)
		}
		// A repository shows as a whole. A cache or a virtual environment hides itself by custom.
		marked := slices.ContainsFunc([]string{"CACHEDIR.TAG", "pyvenv.cfg"}, func(mark string) bool { return exists(s.files.Real(s.tree + "/" + rel + "/" + mark)) })
		if !marked && !isWorkTree(s.tree+"/"+rel) && !ignored.Match(strings.Split(rel, "/"), true) {
			s.visit(rel)
		}
	}
}

// isWorkTree reports whether git takes a directory for the top of a work tree, for which the name .git is not enough.
func isWorkTree(dir string) bool {
	if !exists(dir + "/.git") {
		return false
	}
	at, err := Discover(dir)
	head := firstLine(at.Dir + "/HEAD")
	return err == nil && exists(at.Common+"/refs") && (strings.HasPrefix(head, "ref: refs/") || objectName.MatchString(head))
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

// show adds a line to a .gitignore if that hides itself, and reports whether it has. It notes one that it cannot read or change.
func (s *search) show(rel string) bool {
	if info, err := os.Lstat(s.files.Real(s.tree + "/" + rel)); err != nil || !info.Mode().IsRegular() { // git follows no link there
		return false
	}
	file, err := s.openIgnoreFile(rel, unix.O_RDONLY)
	if err == nil {
		defer file.Close()
		var hides bool
		if hides, err = hidesItself(file); err == nil && !hides {
			return false
		}
	}
	if err != nil || !s.Strict.At(file.Name()).Has(check.MayAppend) || s.addLine(rel, file) != nil {
		s.doubted = append(s.doubted, rel)
		return false
	}
	return true
}

// addLine ends the .gitignore that is open as file with showItself, whatever its mode is.
func (s *search) addLine(rel string, file *os.File) error {
	const line = "\n" + showItself + "\n"
	var status unix.Stat_t
	fd := int(file.Fd())
	if err := unix.Fstat(fd, &status); err != nil {
		return err
	}
	if status.Nlink > 1 { // its other name may be outside the project
		return s.replace(rel, gitfile.ReadSmall(kernel.FDPath(fd))+line, &status)
	}
	if status.Mode&0o200 == 0 && unix.Fchmod(fd, status.Mode&0o777|0o200) == nil {
		defer func() { _ = unix.Fchmod(fd, status.Mode&0o777) }() // the same call has just worked
	}
	end, err := os.OpenFile(kernel.FDPath(fd), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = end.WriteString(line)
	return cmp.Or(err, end.Close())
}

// replace puts a new file in the place of a .gitignore, with the old one's mode and owner.
func (s *search) replace(rel, text string, old *unix.Stat_t) error {
	const name = ".gitignore.labsh-new"
	parent, err := s.openReal(s.tree, path.Dir(rel), unix.O_PATH|unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer parent.Close()
	dir := int(parent.Fd())
	fd, err := unix.Openat(dir, name, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, old.Mode&0o777)
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), name)
	_ = file.Chown(int(old.Uid), int(old.Gid)) // which only root has to do
	_, err = file.WriteString(text)
	if err = cmp.Or(err, file.Close()); err == nil {
		err = unix.Renameat(dir, name, dir, ".gitignore")
	}
	if err != nil {
		_ = unix.Unlinkat(dir, name, 0) // the old file is as it was
	}
	return err
}

var (
	brackets = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\[[!^]?\]?(?:\\.|[^\]])*\]`) })
	anyDepth = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\*\*+\\?/`) })
)

// hidesItself reports whether a .gitignore may match its own name. Where git's patterns differ from Go's, it errs towards yes.
func hidesItself(file *os.File) (hides bool, err error) {
	text := gitfile.ReadSmall(kernel.FDPath(int(file.Fd())))
	if info, err := file.Stat(); err != nil || info.Size() != int64(len(text)) {
		return false, cmp.Or[error](err, unix.EFBIG)
	}
	matches := func(pattern string) bool {
		ok, _ := path.Match(strings.TrimPrefix(pattern, "/"), ".gitignore") // a malformed one matches nothing in git either
		return ok
	}
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		line = strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r")
		if shown, negated := strings.CutPrefix(line, "!"); negated {
			hides = hides && (strings.ContainsAny(shown, `[\`) || !matches(shown))
			continue
		}
		line, _, _ = strings.Cut(line, "\x00")
		if first, last := strings.Index(line, "["), strings.LastIndex(line, "]"); strings.Contains(line, "[:") && first < last {
			line = line[:first] + "*" + line[last+1:]
		}
		line = anyDepth().ReplaceAllString(brackets().ReplaceAllString(line, "?"), "*")
		hides = hides || matches(strings.TrimRight(line, " "))
	}
	return hides, nil
}
