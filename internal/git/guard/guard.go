// Package guard keeps a session's repositories safe for the user's own git. docs/git.md describes it.
//
// It is the monitor's inspector. In git's directories it admits only the names on a list, and
// reviews the contents of those that could do harm. What reaches the disk is always safe, so
// nothing depends on how the session ends, and the user can run git meanwhile. Where the session's
// version is not safe, the session goes on reading that, and the disk gets the safe part.
package guard

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/inspect"
	"ixlab/pkg/check"
)

// A Survey is what was found of repositories when a session began. Its paths are free of links.
type Survey struct {
	Checked bool // git = checked: the session may change settings, and make repositories and work trees
	Start   string
	Home    string
	Roots   []string // the directories that may be written
	Scratch string   // which ends with the session, and is not guarded

	Global []gitfile.Setting // the machine's and the user's
	Found  []Found

	Strict *check.Rules // the session's path rules for the real files
}

// A Found is a git directory that the session may write.
type Found struct {
	Dir      string
	Tree     string // its work tree, if a .git there has led to it
	Settings []gitfile.Setting
}

// Files is how a guard reaches files outside git's directories.
type Files struct {
	Real   func(path string) string // returns a path to the real file, which a private home may cover
	Public func(*os.File) bool      // reports whether a file has no label
}

// A Guard is the inspector of one session.
type Guard struct {
	Survey
	relaxed *check.Rules // Strict without those that guard git, if the session is Checked
	files   Files
	began   time.Time

	own      string                  // the git directory of the work tree in which the session began
	found    map[string]*Found       // by Dir
	foreign  map[string]bool         // the git directories whose work trees the session may not write
	repos    map[string]*repo        // by their common directory
	newTrees map[string]*workTree    // those that the session has made, by path
	trees    map[string]string       // the work tree of each git directory that is known to have one
	awaited  map[string]bool         // the packs that have been reviewed, and the indexes that were without theirs
	verified sync.Map                // the sums of a pack's name and an index that is right for it
	notes    map[string]note         // by the path of the file
	indexes  map[string]writtenIndex // those that the session has written
}

// New returns the guard of a session that is about to begin. It must see the real files.
func New(s Survey) *Guard {
	g := &Guard{
		Survey: s, files: Files{Real: func(path string) string { return path }}, began: time.Now(), found: map[string]*Found{}, foreign: map[string]bool{}, repos: map[string]*repo{},
		newTrees: map[string]*workTree{}, trees: map[string]string{}, awaited: map[string]bool{}, notes: map[string]note{}, indexes: map[string]writtenIndex{},
	}
	if own, err := Discover(s.Start); err == nil {
		g.own, g.trees[own.Dir] = own.Dir, own.Tree
	}
	g.Roots = nil
	g.Extend(s)
	return g
}

// Extend adds the roots of a survey, which the session may now write, and takes its rules as the session's.
func (g *Guard) Extend(s Survey) {
	g.Roots, g.Strict = append(g.Roots, s.Roots...), s.Strict
	if g.Checked {
		g.relaxed, _ = check.NewRules(slices.DeleteFunc(slices.Clone(s.Strict.List()), func(rule check.PathRule) bool { // each has been accepted once
			return strings.HasPrefix(rule.Origin, check.GitGuard)
		}), s.Strict.Confined())
	}
	for i, f := range s.Found {
		if g.found[f.Dir] = &s.Found[i]; f.Tree != "" && f.Dir != g.own {
			g.trees[f.Dir] = f.Tree
		}
	}
	for dir := range g.found {
		tree := g.treeOf(dir)
		g.foreign[dir] = dir != g.own && tree != "" && exists(g.files.Real(tree)) && !g.inRoots(tree)
	}
	for _, f := range s.Found { // while no session has changed what the settings name
		g.repoAt(commonOf(f.Dir)).guardNamed(g, f.Settings, g.treeOf(f.Dir))
	}
}

// Use gives the guard its way to the files, before the session begins.
func (g *Guard) Use(files Files) { g.files = files }

// Rules is for inspect.Inspector.
func (g *Guard) Rules() *check.Rules { return g.relaxed }

func within(path, dir string) bool {
	rest, ok := strings.CutPrefix(path, dir)
	return ok && (rest == "" || rest[0] == '/' || dir == "/")
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// rootOf returns the innermost of the roots that a path is in, or "".
func (g *Guard) rootOf(path string) (found string) {
	for _, root := range g.Roots {
		if within(path, root) && len(root) > len(found) && (g.Scratch == "" || !within(path, g.Scratch)) {
			found = root
		}
	}
	return found
}

func (g *Guard) inRoots(path string) bool { return g.rootOf(path) != "" }

// because ends the cause of a refusal with the line behind it.
func (g *Guard) because(err error) error {
	if err == nil {
		return nil
	}
	if g.Checked {
		return fmt.Errorf("%w, by git = checked", err)
	}
	return fmt.Errorf("%w, by %s", err, check.GitGuard)
}

// Admit is for inspect.Inspector.
func (g *Guard) Admit(path string, act inspect.Act) (inspect.Handling, error) {
	at, ok := g.locate(path)
	if !ok {
		handling, err := g.admitInNewTree(path, act)
		return handling, g.because(err)
	}
	k := at.kind()
	return k.handling, g.because(g.admit(at, k, act))
}

var errUnlisted = errors.New("it is not among the files of git's that are safe to change")

func (g *Guard) admit(at place, k kind, act inspect.Act) error {
	// A repository inside the project, or a work tree, may be removed whole.
	lasting := g.own != "" && (at.dir == g.own || at.dir == commonOf(g.own)) || !g.Checked ||
		g.found[at.dir] != nil && at.dir == at.common && !within(at.dir, g.Start)
	switch {
	case act == inspect.MakeOther, act == inspect.MakeLink && !linkProbe.MatchString(at.name):
		return errors.New("no link or special file can be among git's own, nor can a directory be moved to or from there")
	case g.foreign[at.dir] && at.isWorkTrees(k, act):
		return errors.New("it belongs to a work tree that this session may not write")
	case act == inspect.MakeLink:
		return nil
	case at.name == "." && act != inspect.Setattr:
		return g.admitTop(at, act, lasting)
	case act == inspect.MakeDirectory && at.isDirectory():
		return nil
	case act == inspect.Remove && (!lasting || at.isDirectory() || k.listed && !k.kept):
		return nil
	case act == inspect.Setattr && at.name == "index":
		return errors.New("git goes by the time of the index to tell which files have changed")
	case act == inspect.Setattr && (k.listed || at.isDirectory() || at.name == "."), act == inspect.Write && k.listed:
		return nil
	}
	return errUnlisted
}

// isWorkTrees reports whether an act would change the state of one work tree, and not only what all of them share.
func (at place) isWorkTrees(k kind, act inspect.Act) bool {
	switch {
	case k.handling == inspect.Transient || act == inspect.MakeDirectory:
		return false
	case act == inspect.Remove && at.dir != at.common: // as git worktree prune would, when a private home does not show the tree
		return true
	case at.name == "index":
		return act != inspect.Write // which its review sees to
	}
	return k.listed && !k.shared
}

// Review is for inspect.Inspector.
func (g *Guard) Review(given inspect.Change) (inspect.Verdict, error) {
	c := &change{Change: given, Guard: g}
	review := (*change).newHook
	if at, ok := g.locate(c.Path); ok {
		c.place, c.repo, review = at, g.repoAt(at.common), at.kind().review
	}
	verdict, err := review(c)
	if slow := verdict.Rest; slow != nil {
		verdict.Rest = func() error { return g.because(slow()) }
	}
	if !strings.HasSuffix(c.name, "todo") { // which the session's editor must see whole
		verdict.Readers = "git"
	}
	if err == nil {
		g.remember(c)
	}
	return verdict, g.because(err)
}

// A change is one that is under review.
type change struct {
	inspect.Change
	*Guard
	place
	repo *repo
	note note
}

// contents returns what the session has written.
func (c *change) contents() (string, error) {
	const most = 1 << 30
	data, err := io.ReadAll(io.LimitReader(c.reader(), most+1))
	if len(data) > most {
		err = errors.New("it is larger than 1 GiB")
	}
	return string(data), err
}

func (c *change) reader() io.Reader { return io.NewSectionReader(c.New, 0, math.MaxInt64) }

// old returns what is on the disk, which is safe.
func (c *change) old() (text string, there bool) {
	file, err := os.OpenFile(c.Path, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return "", false
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	return string(data), err == nil
}

// instead has the disk get other contents than the session wrote.
func instead(text string) inspect.Verdict {
	return inspect.Verdict{Contents: append([]byte{}, text...), Private: true}
}

// keepOld leaves the file as it is on the disk. If there is none, a placeholder stands there until the session ends.
func (c *change) keepOld(placeholder string) (inspect.Verdict, error) {
	old, there := c.old()
	if earlier := c.notes[c.Path]; !there || earlier.placeholder && old == placeholder {
		old, c.note.placeholder = placeholder, true
	}
	return instead(old), nil
}

// private is the review of a file that is never safe. The disk gets as many empty lines, since git goes by the size.
func (c *change) private() (inspect.Verdict, error) {
	text, err := c.contents()
	if c.note.placeholder = true; c.name == "MERGE_RR" { // which may be empty, but not blank
		text = ""
	}
	return instead(strings.Repeat("\n", len(text))), err
}

// patterns reviews a file that says which files git passes over, or how it shows them. Only a comment is safe.
func (c *change) patterns() (inspect.Verdict, error) {
	text, err := c.contents()
	old, _ := c.old()
	if err != nil || text == old && text != "" || old == "" && onlyComments.MatchString(text) && (text != "" || c.found[c.dir] == nil) {
		return inspect.Verdict{}, err
	}
	if text != "" {
		c.note.text = "the change to " + c.display(c.Path) + " held for the session only"
	}
	return c.keepOld("")
}

var onlyComments = whole(`(?:#[^\n\r]*\n)*`)

func (c *change) discard() (inspect.Verdict, error) { return inspect.Verdict{Discard: true}, nil }

// A filter returns a line as it is safe to keep, or reports that it is not.
type filter func(c *change, line string) (string, bool)

// byLine returns the review that keeps the safe lines of a file. Those that it has already are safe.
func byLine(safe filter) func(*change) (inspect.Verdict, error) {
	return func(c *change) (inspect.Verdict, error) {
		text, err := c.contents()
		if err != nil {
			return inspect.Verdict{}, err
		}
		old, _ := c.old()
		var kept strings.Builder
		rest, had := text, map[string]bool{"\n": true}
		if strings.HasSuffix(old, "\n") && strings.HasPrefix(text, old) { // as when a log grows
			kept.WriteString(old)
			rest = text[len(old):]
		} else {
			for line := range strings.Lines(old) {
				had[line] = true
			}
		}
		for line := range strings.Lines(rest) {
			bare := strings.TrimSuffix(line, "\n")
			if had[line] {
				kept.WriteString(line)
			} else if spelt, ok := safe(c, bare); ok && !strings.Contains(line, "\x00") {
				kept.WriteString(spelt + line[len(bare):])
			}
		}
		switch kept.String() {
		case text:
			return inspect.Verdict{}, nil
		case "":
			if !strings.HasSuffix(c.name, "todo") {
				return c.keepOld("")
			}
		}
		return instead(kept.String()), nil
	}
}

// display spells a path from where the session began.
func (g *Guard) display(path string) string {
	if rel, err := filepath.Rel(g.Start, path); err == nil && slices.Index(strings.Split(rel, "/"), "..") < 0 {
		path = rel
	}
	return quote(path)
}
