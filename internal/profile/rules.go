package profile

// Lines become rules about the files that they lead to now.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/pkg/check"
)

// A Site is where a session starts.
type Site struct {
	Start, Home string
	Scratch     string // if it has such a directory
}

// Here returns the site of a session that would start now, for a user with that home.
func Here(home string) (s Site, err error) {
	if s.Start, err = os.Getwd(); err != nil {
		return s, fmt.Errorf("cannot find the working directory: %w", err)
	}
	if s.Start, _ = follow(s.Start); filepath.IsAbs(home) {
		s.Home, _ = follow(home)
	}
	return s, nil
}

// Abs spells out ~ and a relative path, and leaves .. for follow.
func (s Site) Abs(path string) (string, error) {
	switch {
	case path != "~" && !strings.HasPrefix(path, "~/") && filepath.IsAbs(path):
		return path, nil
	case path != "~" && !strings.HasPrefix(path, "~/"):
		return s.Start + "/" + path, nil
	case s.Home == "":
		return "", errors.New("~ cannot be used, because HOME is not set to an absolute path")
	}
	return s.Home + path[1:], nil
}

// follow returns where an absolute path leads, or would if it existed, and the
// symbolic links on the way.
func follow(path string) (target string, links []string) { return linkTexts{}.follow(path) }

// linkTexts has the text of each path that has been looked at, or "" if it is no link.
type linkTexts map[string]string

func (known linkTexts) follow(path string) (target string, links []string) {
	const mostLinks = 40
	target = "/"
	for rest := path; rest != ""; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		next := filepath.Join(target, name)
		text, seen := known[next]
		if !seen {
			text, _ = os.Readlink(next)
			known[next] = text
		}
		if text == "" || len(links) >= mostLinks {
			target = next
			continue
		}
		if links, rest = append(links, next), text+"/"+rest; filepath.IsAbs(text) {
			target = "/"
		}
	}
	return target, links
}

// Within reports whether a path is dir, or below it.
func Within(path, dir string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

// cutPattern splits a path before its first component with a wildcard.
func cutPattern(path string) (base, pattern string) {
	wild := strings.IndexAny(path, "*?[")
	if wild < 0 {
		return path, ""
	}
	cut := strings.LastIndexByte(path[:wild], '/') + 1
	return path[:cut], strings.TrimRight(path[cut:], "/")
}

func checkPath(path string, rights check.Rights) error {
	_, pattern := cutPattern(path)
	switch {
	case strings.HasPrefix(path, "~") && path != "~" && path[1] != '/':
		return errors.New("~ stands only for your own home directory; write the path out, or begin it with ./")
	case pattern == "":
		return nil
	case rights == check.AllRights:
		return errors.New("a pattern can only take rights away; name the directory that may be written")
	}
	_, err := check.NewRules([]check.PathRule{{Path: "/", Pattern: pattern}}, false)
	return err
}

// A builder gathers the rules of a session.
type builder struct {
	Site
	linkTexts
	list     []check.PathRule
	confined bool
	given    *check.Rules // those of the lines alone
	pinned   map[string]bool
}

// Rules returns what a session at s may touch, or nil if that is everything.
func (p *Profile) Rules(s Site) (*check.Rules, error) {
	guarded := p.Get("git") == "guarded"
	if p.Lines == nil && !guarded {
		return nil, nil
	}
	b := &builder{Site: s, linkTexts: linkTexts{}, pinned: map[string]bool{}}
	for _, line := range p.Lines {
		if err := b.add(line); err != nil {
			return nil, fmt.Errorf("%s: %w", line.origin(), err)
		}
	}
	var err error
	if b.given, err = check.NewRules(slices.Clone(b.list), b.confined); err != nil {
		return nil, err
	}
	for _, file := range files() {
		if _, links := b.follow(file); links != nil {
			b.pin(file, "the rule that profiles cannot be changed")
		}
	}
	b.search(guarded)
	if s.Scratch != "" {
		b.list = append(b.list, check.PathRule{Path: s.Scratch, Rights: check.AllRights, Origin: "scratch"})
	}
	return check.NewRules(b.list, b.confined)
}

func (l Line) origin() string {
	if l.Flag {
		return l.Origin + " " + safetext.Quote(l.Path)
	}
	return fmt.Sprintf("%s (%s %s)", l.Origin, safetext.Quote(l.Path), l.Rights)
}

func (b *builder) add(line Line) error {
	whole, err := b.Abs(line.Path)
	if err != nil {
		return err
	}
	rule := check.PathRule{Rights: line.Rights, Origin: line.origin()}
	base, pattern := cutPattern(line.Path)
	missing := func() bool { _, err := os.Lstat(whole); return err != nil }
	if err := checkPath(line.Path, line.Rights); err != nil && missing() {
		return err
	} else if err == nil && pattern != "" {
		base, _ = b.Abs(base)
		b.place(base, check.PathRule{Pattern: pattern, Rights: rule.Rights, Origin: rule.Origin})
		if rule.Limit = true; missing() { // else a file has that very name, too
			return nil
		}
	}
	b.confined = b.confined || !rule.Limit && line.Rights.Has(check.MayWrite)
	b.place(whole, rule)
	return nil
}

// place adds a rule for where path leads, and keeps the way there as it is. A
// link in the project may have been planted, so no right to read follows one.
func (b *builder) place(path string, rule check.PathRule) {
	var links []string
	rule.Path, links = b.follow(path)
	for _, link := range links {
		b.list = append(b.list, check.PathRule{Path: link, Rights: check.ReadOnly, Limit: true, Origin: rule.Origin})
		rule.Limit = rule.Limit || Within(link, b.Start) && !rule.Rights.Has(check.MayWrite)
	}
	b.list = append(b.list, rule)
}

// pin makes read-only where a path leads, and the links on the way.
func (b *builder) pin(path, origin string) {
	target, links := b.follow(path)
	for _, file := range append(links, target) {
		if !b.pinned[file] && b.given.At(file)&check.Changes != 0 {
			b.pinned[file] = true
			b.list = append(b.list, check.PathRule{Path: file, Rights: check.ReadOnly, Limit: true, Origin: origin})
		}
	}
}

// search looks through the trees that patterns apply to, for the symbolic
// links that would take a match elsewhere, and for repositories.
func (b *builder) search(guarded bool) {
	var roots, gitRoots []string
	for _, rule := range b.given.List() {
		if rule.Pattern != "" {
			roots = append(roots, rule.Path)
		} else if guarded && !rule.Limit && rule.Rights.Has(check.MayAddName) {
			gitRoots = append(gitRoots, rule.Path)
		}
	}
	git := &gitGuard{builder: b}
	if guarded {
		if !b.confined {
			gitRoots = append(gitRoots, b.Start)
		}
		git.begin(gitRoots)
	}
	seen := map[string]bool{}
	for _, root := range append(roots, gitRoots...) {
		_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error { // which returns no error
			forGit := slices.ContainsFunc(gitRoots, func(root string) bool { return Within(path, root) })
			switch {
			case errors.Is(err, fs.ErrNotExist):
				return nil
			case err != nil:
				b.pin(path, "the rule for a directory that could not be searched")
				return nil
			case forGit:
				git.visit(path)
			}
			if entry.Type() == fs.ModeSymlink {
				for _, rule := range b.given.Beyond(path) {
					b.place(path, rule)
				}
			}
			if !entry.IsDir() {
				return nil
			} else if seen[path] || path == "/proc" || path == "/sys" || !forGit && !b.given.Searches(path) {
				return fs.SkipDir
			}
			seen[path] = true
			return nil
		})
	}
}

// Warnings names the flags that can have no effect on what is there now.
func (p *Profile) Warnings(s Site) (warnings []error) {
	for _, line := range p.Lines {
		whole, err := s.Abs(line.Path)
		if _, pattern := cutPattern(line.Path); err != nil || !line.Flag || pattern != "" {
			continue
		}
		whole, _ = follow(whole)
		if _, err := os.Lstat(whole); line.Rights == 0 && errors.Is(err, fs.ErrNotExist) {
			warnings = append(warnings, fmt.Errorf("%s: there is nothing there yet", line.origin()))
		} else if _, err := os.Lstat(filepath.Dir(whole)); line.Rights == check.AllRights && errors.Is(err, fs.ErrNotExist) {
			warnings = append(warnings, fmt.Errorf("%s: the directory above it does not exist", line.origin()))
		}
	}
	return warnings
}

// Admits refuses to start at or above a directory of not-in.
func (p *Profile) Admits(s Site) error {
	for _, setting := range p.Options["not-in"] {
		dir, err := s.Abs(setting.Value)
		if err != nil {
			return fmt.Errorf("%s: %w", setting.Origin, err)
		}
		if dir, _ = follow(dir); Within(dir, s.Start) {
			return fmt.Errorf("this profile does not start in %s, by %s (not-in = %s); change to a project's directory first",
				safetext.Quote(s.Start), setting.Origin, safetext.Quote(setting.Value))
		}
	}
	return nil
}
