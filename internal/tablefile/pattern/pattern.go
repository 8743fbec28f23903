// Package pattern matches absolute paths against patterns as in .gitignore,
// with ~ and absolute paths too. It is the one matcher of the tables and of
// path rules, which docs/patterns.md describes. It never looks at the disk.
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
	"unicode/utf8"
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

// Below returns the pattern of some names below root, which is absolute, or ""
// for any directory. The names are those of path.Match, or **, as Rest gives them.
func Below(root, names string) (Pattern, error) {
	p := Pattern{Root: root, rest: strings.Split(names, "/")}
	for _, name := range p.rest {
		if _, err := path.Match(name, ""); err != nil || name == "" || name == "." || name == ".." || len(p.rest) > mostNames {
			return p, fmt.Errorf("%.80q is not a pattern", names)
		}
	}
	if root == "" && p.rest[0] != anyNames {
		p.rest = slices.Insert(p.rest, 0, anyNames)
	}
	return p, nil
}

// mostNames bounds the work that one pattern of Below's makes for each name of
// a path. It leaves room for the two names that Parse may add.
const mostNames = 65

// Rest returns what p matches below Root.
func (p Pattern) Rest() string { return strings.Join(p.rest, "/") }

func (p *Pattern) add(name string) error {
	plain, isPlain := unescape(name)
	switch {
	case name == "" || name == "." || name == anyNames && slices.Equal(p.rest[max(len(p.rest)-1, 0):], []string{anyNames}):
	case name == "..":
		return errors.New("a pattern cannot go up by .. to a parent")
	case len(p.rest) == 0 && isPlain && plain != "." && plain != "..":
		p.Root = strings.TrimSuffix(p.Root, "/") + "/" + plain
	default:
		glob, err := asGlob(name)
		if err != nil {
			return err
		}
		p.rest = append(p.rest, glob)
	}
	return nil
}

const special = `*?[\`

// unescape returns the one name that a name without wildcards matches.
func unescape(name string) (plain string, ok bool) {
	if !strings.ContainsAny(name, special) {
		return name, true
	}
	var b []byte
	for i := 0; i < len(name); i++ {
		if name[i] == '\\' && i+1 < len(name) {
			i++
		} else if strings.IndexByte(special, name[i]) >= 0 {
			return "", false
		}
		b = append(b, name[i])
	}
	return string(b), true
}

// asGlob checks a name, and spells it for path.Match, where [!...] is [^...].
func asGlob(name string) (string, error) {
	b, inClass := []byte(name), false
	for i := 0; i < len(b); i++ {
		switch after := name[i+1:]; {
		case b[i] == '\\':
			i++
		case b[i] == ']':
			inClass = false
		case b[i] == '[' && strings.HasPrefix(after, ":") && strings.Contains(after[1:], ":]"):
			return "", errors.New("there are no classes such as [:digit:]; write a range, such as [0-9]")
		case b[i] == '[' && !inClass:
			inClass = true
			if strings.HasPrefix(after, "!") {
				b[i+1] = '^'
			}
		case inClass && len(after) > 1 && after[0] == '-' && b[i] > after[1] && b[i] < utf8.RuneSelf && after[1] != ']' && after[1] != '\\':
			return "", fmt.Errorf("the range %s is empty; write %c-%c", name[i:i+3], after[1], b[i])
		}
	}
	if _, err := path.Match(string(b), ""); err != nil {
		return "", fmt.Errorf(`%.40q is not a pattern: it has a bad [...] or ends in \; write \[ for a bracket`, name)
	}
	return string(b), nil
}

// Literal reports whether p names one path, which is Root.
func (p Pattern) Literal() bool { return len(p.rest) == 0 }

// Quote returns the pattern that matches only the given path.
func Quote(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`).Replace(path)
}
