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
	"ixlab/internal/tablefile/links"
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
	s.Start = follow(s.Start)
	if filepath.IsAbs(home) {
		s.Home = follow(home)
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

// follow returns where an absolute path leads, or would if it existed.
func follow(path string) string { return links.Follow(path).Target }

// Within reports whether a path is dir, or below it.
func Within(path, dir string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

// A builder gathers the rules of a session.
type builder struct {
	Site
	links    links.Follower
	list     []check.PathRule
	confined bool
	given    *check.Rules // those of the lines alone
	pinned   map[string]bool
	floors   *floorSearch
	masks    *maskSearch
	git      *gitGuard
}

// Rules returns what a session at s may touch, or nil if that is everything.
func (p *Profile) Rules(s Site) (*check.Rules, error) {
	rules, _, err := p.RulesAndFloors(s)
	return rules, err
}

// RulesAndFloors is Rules, and also returns the session's lines for the paths
// table. One search of the disk serves both, and fills in p.Git.
func (p *Profile) RulesAndFloors(s Site) (*check.Rules, []Floor, error) {
	guarded := p.Get("git") == "guarded" || p.Get("git") == "checked"
	b := &builder{Site: s, pinned: map[string]bool{}, floors: newFloorSearch(p.Floors, s), masks: newMaskSearch(p.Masks, s)}
	for _, line := range p.Lines {
		if err := b.add(line); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", line.origin(), err)
		}
	}
	err := b.except(p)
	if err != nil {
		return nil, nil, err
	}
	if b.given, err = check.NewRules(slices.Clone(b.list), b.confined); err != nil {
		return nil, nil, err
	}
	for _, file := range files() {
		if b.links.Follow(file).Links != nil {
			b.pin(file, "the rule that profiles cannot be changed")
		}
	}
	b.search(guarded)
	if p.Lines == nil && p.Masks == nil && !guarded {
		return nil, b.floors.all(), nil
	}
	if s.Scratch != "" {
		b.list = append(b.list, check.PathRule{Path: s.Scratch, Rights: check.AllRights, Origin: "scratch"})
	}
	rules, err := check.NewRules(b.list, b.confined)
	if err == nil && guarded {
		p.Git = b.git.survey(p.Get("git") == "checked", rules)
	}
	return rules, b.floors.all(), err
}

func (l Line) origin() string {
	if l.Flag {
		return l.Origin + " " + safetext.Quote(l.Path)
	}
	return fmt.Sprintf("%s (%s %s)", l.Origin, safetext.Quote(l.Path), l.Rights)
}

func (b *builder) add(line Line) error {
	targets, err := b.targets(line)
	for _, t := range targets {
		rule := check.PathRule{Pattern: t.pattern, Rights: line.Rights, Limit: t.limit, Origin: line.origin()}
		b.confined = b.confined || t.pattern == "" && !t.limit && line.Rights.Has(check.MayWrite)
		if t.path == "" {
			b.list = append(b.list, rule)
		} else {
			b.place(t.path, rule)
			if t.pattern == "" && line.Rights == 0 && IsBuiltIn(line.Origin) {
				b.hideStowed(b.list[len(b.list)-1])
			}
		}
	}
	return err
}

// place adds a rule for where path leads, and keeps the way there as it is. A
// link in the project may have been planted, so no right to read follows one.
func (b *builder) place(path string, rule check.PathRule) {
	route := b.links.Follow(path)
	rule.Path = route.Target
	for _, link := range route.Links {
		b.list = append(b.list, check.PathRule{Path: link, Rights: check.ReadOnly, Limit: true, Origin: rule.Origin})
		rule.Limit = rule.Limit || Within(link, b.Start) && !rule.Rights.Has(check.MayWrite)
	}
	b.list = append(b.list, rule)
}

// pin makes read-only where a path leads, and the links on the way.
func (b *builder) pin(path, origin string) {
	route := b.links.Follow(path)
	for _, file := range append(route.Links, route.Target) {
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
		if rule.Pattern != "" && rule.Path != "" {
			roots = append(roots, rule.Path)
		} else if guarded && rule.Pattern == "" && !rule.Limit && rule.Rights.Has(check.MayAddName) {
			gitRoots = append(gitRoots, rule.Path)
		}
	}
	b.git = &gitGuard{builder: b}
	if guarded {
		if !b.confined {
			gitRoots = append(gitRoots, b.Start)
		}
		b.git.begin(gitRoots)
	}
	seen := map[string]bool{}
	for _, root := range slices.Concat(roots, gitRoots, []string{b.Start}, b.masks.roots) {
		_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error { // which returns no error
			forGit := slices.ContainsFunc(gitRoots, func(root string) bool { return Within(path, root) })
			switch {
			case errors.Is(err, fs.ErrNotExist):
				return nil
			case err != nil:
				if forGit || b.given.Searches(path) || path == root && path != b.Start {
					b.pin(path, "the rule for a directory that could not be searched")
				}
				return nil
			case forGit:
				b.git.visit(path)
			}
			if entry.Type() == fs.ModeSymlink {
				for _, rule := range b.given.Beyond(path) {
					b.place(path, rule)
				}
				if Within(path, b.Start) {
					b.floors.visit(path)
				}
			}
			if !entry.IsDir() {
				b.masks.visit(path)
				return nil
			}
			wanted := forGit || b.given.Searches(path) || Within(path, b.Start) && b.floors.searches(path) || b.masks.searches(path)
			if seen[path] || path == "/proc" || path == "/sys" || !wanted {
				return fs.SkipDir
			}
			seen[path] = true
			return nil
		})
	}
}

// Admits refuses to start at or above a directory of not-in.
func (p *Profile) Admits(s Site) error {
	for _, setting := range p.Options["not-in"] {
		dir, err := s.Abs(setting.Value)
		if err != nil {
			return fmt.Errorf("%s: %w", setting.Origin, err)
		}
		if Within(follow(dir), s.Start) {
			return fmt.Errorf("this profile does not start in %s, by %s (not-in = %s); change to a project's directory first",
				safetext.Quote(s.Start), setting.Origin, safetext.Quote(setting.Value))
		}
	}
	return nil
}
