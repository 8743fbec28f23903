package profile

// The files that a line of rights names.

import (
	"errors"
	"slices"
	"strings"

	"ixlab/internal/tablefile/pattern"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/check"
)

// A target is a path, or a pattern below it.
type target struct {
	path    string // absolute, with its links not yet followed; "" for every directory
	pattern string
	limit   bool // the line takes rights from path, and gives it none
}

// targets returns all that a line names at s. A file that exists can always be
// named by its path as it stands.
func (s Site) targets(line Line) ([]target, error) {
	whole, err := s.Abs(line.Path)
	if err != nil {
		return nil, err
	}
	p, err := s.parse(line.Path)
	if err == nil && !p.Literal() && line.Rights == check.AllRights {
		err = errors.New("a pattern can only take rights away; name the directory that may be written")
	}
	var targets []target
	there := exists(whole)
	switch {
	case (err != nil || p.Literal()) && there:
		return []target{{path: whole}}, nil
	case err != nil:
		return nil, err
	case p.Literal():
		targets = []target{{path: p.Root}}
	case p.Root != "":
		targets = []target{{path: p.Root, pattern: p.Rest()}}
	case !takesInTheSystem(p):
		// The first is part of the second, and is where links to a match are searched for.
		targets = []target{{path: s.Start, pattern: p.Rest()}, {pattern: p.Rest()}}
	}
	if there {
		targets = append(targets, target{path: whole, limit: true})
	}
	if old, differs := s.firstReading(line.Path); differs && !slices.Contains(targets, old) {
		targets = append(targets, old)
	}
	return targets, nil
}

// parse reads the path or pattern of a line. A relative path without wildcards
// names one file, and the part before any wildcard may go up by "..".
func (s Site) parse(text string) (p pattern.Pattern, err error) {
	if err := slip.InPattern(text, s.Home, s.Start); err != nil {
		return p, err
	}
	fixed, _ := cutPattern(text)
	switch up := strings.LastIndex("/"+fixed+"/", "/../"); {
	case strings.HasPrefix(text, "!"):
		return p, errors.New("! goes only with lines of label=; for an exception to a rule, give the path its rights")
	case strings.HasPrefix(text, "~") && text != "~" && text[1] != '/':
		return p, errors.New("~ stands only for your own home directory; write the path out, or begin it with ./")
	case up >= 0:
		above, _ := s.Abs(text[:up+len("..")]) // targets has tried it
		p, err = pattern.Parse("."+text[up+len(".."):], "", "/")
		p.Root = above + p.Root
	default:
		if p, err = pattern.Parse(text, s.Home, s.Start); err == nil && p.Root == "" {
			if here, _ := pattern.Parse("./"+text, "", s.Start); here.Literal() {
				p = here
			}
		}
	}
	if err == nil && !p.Literal() {
		_, err = pattern.Below(p.Root, p.Rest())
	}
	return p, err
}

// takesInTheSystem reports whether a pattern that matches at every depth, such
// as * does, would leave no program able to run.
func takesInTheSystem(p pattern.Pattern) (matches bool) {
	var set pattern.Set
	set.Add(p, 0)
	for _, file := range []string{"/usr/bin/env", "/usr/lib/libc.so.6", "/etc/passwd", "/dev/null", "/proc/self"} {
		set.Along(file, func(int, int) { matches = true })
	}
	return matches
}

// firstReading returns what a line with wildcards or backslashes named when
// rules had a matcher of their own: it began at the starting directory, ignored
// a final slash, and took the ! of [!a] for a character. A line still guards all that.
func (s Site) firstReading(text string) (t target, differs bool) {
	fixed, wild := cutPattern(text)
	t.path, _ = s.Abs(fixed) // targets has tried it
	if wild == "" {
		return target{path: t.path, limit: true}, strings.Contains(text, `\`)
	}
	for strings.HasSuffix(t.path, "/.") || strings.HasSuffix(t.path, "/") && t.path != "/" {
		t.path = t.path[:len(t.path)-1]
	}
	t.pattern = wild
	_, err := pattern.Below(t.path, wild)
	return t, err == nil
}

// cutPattern splits a path before its first name with a wildcard.
func cutPattern(path string) (fixed, wild string) {
	first := strings.IndexAny(path, "*?[")
	if first < 0 {
		return path, ""
	}
	cut := strings.LastIndexByte(path[:first], '/') + 1
	return path[:cut], strings.TrimRight(path[cut:], "/")
}

// checkDirectory checks a path of not-in, which is taken as it stands.
func (s Site) checkDirectory(path string) error {
	whole, err := s.Abs(path)
	if err != nil || exists(whole) {
		return err
	}
	if _, wild := cutPattern(path); wild != "" || strings.HasPrefix(path, "~") && whole != s.Home+path[1:] {
		return errors.New("it takes no patterns, and ~ only for your own home directory; write each directory out")
	}
	return slip.InPath(path)
}
