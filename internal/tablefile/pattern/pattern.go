// Package pattern matches absolute paths against patterns as in .gitignore,
// with ~ and absolute paths too. It never looks at the disk.
//
// A pattern that begins with / or ~ is anchored there. One that begins with ./
// is anchored at a base directory. Any other matches at every depth. A final /
// matches only directories, *, ? and [...] stay within a name, ** stands for any
// number of names, and a backslash takes the next character as it is.
package pattern

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
)

// A Pattern is one line's. What its ! means is for the table to say.
type Pattern struct {
	Negated bool
	// Root is the part of an anchored pattern that has no wildcard, and ""
	// for any other. A caller may replace it by its canonical form.
	Root string

	rest    []string // the names after Root, as path.Match takes them
	dirOnly bool
}

const anyNames = "**"

// Parse reads a pattern. home and base are absolute paths, or "" if there is none.
func Parse(text, home, base string) (p Pattern, err error) {
	text, p.Negated = strings.CutPrefix(text, "!")
	p.dirOnly = strings.HasSuffix(text, "/")
	first, rest, _ := strings.Cut(text, "/")
	switch {
	case text == "":
		return p, errors.New("the pattern is empty")
	case first == "":
		p.Root = "/"
	case first == "~" && home == "":
		return p, errors.New("there is no home directory for ~ to stand for; set HOME")
	case first == "~":
		p.Root = path.Clean(home)
	case first[0] == '~':
		return p, errors.New(`~ stands only for your own home directory; write the whole path, or \~ for a name that begins so`)
	case first == "." && base == "":
		return p, errors.New("there is no directory for . to stand for; begin with / or ~, or leave ./ out to match everywhere")
	case first == ".":
		p.Root = path.Clean(base)
	default:
		p.rest, rest = []string{anyNames}, text
	}
	for name := range strings.SplitSeq(rest, "/") {
		if err := p.add(name); err != nil {
			return p, err
		}
	}
	if n := len(p.rest); n > 0 && p.rest[n-1] == anyNames { // what is inside, and not the directory
		p.rest = append(p.rest, "*")
	}
	return p, nil
}

func (p *Pattern) add(name string) error {
	switch {
	case name == "" || name == "." || name == anyNames && slices.Equal(p.rest[max(len(p.rest)-1, 0):], []string{anyNames}):
	case name == "..":
		return errors.New("a pattern cannot go up by .. to a parent")
	case len(p.rest) == 0 && !strings.ContainsAny(name, special):
		p.Root = strings.TrimSuffix(p.Root, "/") + "/" + name
	case strings.Contains(name, "[:"):
		return errors.New("there are no classes such as [:digit:]; write a range, such as [0-9]")
	default:
		glob := withCarets(name)
		if _, err := path.Match(glob, ""); err != nil {
			return fmt.Errorf(`%.40q has a bad [...] or ends in \; write \[ for a bracket`, name)
		}
		p.rest = append(p.rest, glob)
	}
	return nil
}

const special = `*?[\`

// withCarets rewrites [!...] as path.Match spells it.
func withCarets(name string) string {
	if !strings.Contains(name, "[!") {
		return name
	}
	b, inClass := []byte(name), false
	for i := 0; i < len(b); i++ {
		switch {
		case b[i] == '\\':
			i++
		case b[i] == ']':
			inClass = false
		case b[i] == '[' && !inClass:
			if inClass = true; i+1 < len(b) && b[i+1] == '!' {
				b[i+1] = '^'
			}
		}
	}
	return string(b)
}

// Literal reports whether p names one path, which is Root.
func (p Pattern) Literal() bool { return len(p.rest) == 0 }

// Quote returns the pattern that matches only the given absolute path.
func Quote(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`).Replace(path)
}
