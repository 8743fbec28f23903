package profile

// Lines that can be read, but may not do what was meant.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/pkg/check"
)

func (p *Profile) doubt(origin, cause string) {
	p.doubts = append(p.doubts, fmt.Errorf("%s: %s", origin, cause))
}

// doubtValue notes a NAME=VALUE that a shell would have expanded. The value may
// be a key, so it is taken as it stands and is not repeated.
func (p *Profile) doubtValue(variable, origin string) {
	name, value, _ := strings.Cut(variable, "=")
	if strings.ContainsAny(value, "$~'\"‘“") && regexp.MustCompile(`^~/|^['"‘“].*['"’”]$|(^|[:/=])\$\{?[A-Z_]{3,}\}?($|[:/])`).MatchString(value) {
		p.doubt(origin, "the value of "+name+` is taken as it stands, with its quotes, ~ or $; write it out, as NAME=VALUE or "NAME=A VALUE"`)
	}
}

// Warnings returns the Doubts, and names the flags that can have no effect on what is there now.
func (p *Profile) Warnings(s Site) []error {
	warnings := p.Doubts(s)
	for _, line := range p.Lines {
		if !line.Flag {
			continue
		}
		targets, _ := s.targets(line) // Rules reports a fault
		if targets == nil || targets[0].pattern != "" {
			continue
		}
		whole := follow(targets[0].path)
		if _, err := os.Lstat(whole); line.Rights == 0 && errors.Is(err, fs.ErrNotExist) {
			warnings = append(warnings, fmt.Errorf("%s: there is nothing there yet", line.origin()))
		} else if _, err := os.Lstat(filepath.Dir(whole)); line.Rights == check.AllRights && errors.Is(err, fs.ErrNotExist) {
			warnings = append(warnings, fmt.Errorf("%s: the directory above it does not exist", line.origin()))
		}
	}
	return warnings
}

// Doubts names the lines that may not do at s what was meant. Among them is each
// rule that covers other files than a line of label= with its pattern would.
func (p *Profile) Doubts(s Site) []error {
	doubts := slices.Clone(p.doubts)
	if named := p.Options["agent"]; named != nil && p.Get("withhold") != "yes" {
		doubts = append(doubts, fmt.Errorf("%s: agent has no effect without withhold = yes", named[0].Origin))
	}
	var below *listing
	for _, line := range p.Lines {
		if IsBuiltIn(line.Origin) {
			continue
		}
		read, err := s.parse(line.Path)
		name := strings.TrimRight(line.Path, "/")
		cause := ""
		switch {
		case err != nil:
		case read.Root == "" && takesInTheSystem(read):
			cause = "at every depth it would match the system's own files, so it holds only in the starting directory; write " + safetext.Line("./"+line.Path)
		case !read.Literal() && strings.Contains(line.Path, "[!") && !strings.Contains(line.Path, `\[!`):
			cause = "in a rule [!...] also covers the characters listed; write " + safetext.Line(strings.ReplaceAll(line.Path, "[!", "[^"))
		case !read.Literal() && picksDirectories(line.Path), read.Literal() && name != line.Path && isFile(read.Root):
			cause = "a rule cannot pick directories, so it covers files of that name too; leave the end out, or write /* there"
		case read.Literal() && !line.Flag && !line.Rights.Has(check.MayRead) && isBare(name):
			if below == nil {
				below = list(s.Start)
			}
			if below.mayHave(strings.TrimPrefix(read.Root, strings.TrimSuffix(s.Start, "/"))) {
				cause = fmt.Sprintf("it names one path, and not those of that name further down; write ./%s for the one, or **/%[1]s for all", safetext.Line(name))
			}
		}
		if cause != "" {
			doubts = append(doubts, fmt.Errorf("%s: %s", line.origin(), cause))
		}
	}
	return doubts
}

// picksDirectories reports whether a pattern ends as */ and */** do.
func picksDirectories(text string) bool {
	above := strings.TrimRight(strings.TrimSuffix(text, "/**"), "/")
	last := filepath.Base(above)
	return above != text && last != "**" && strings.ContainsAny(last, "*?[")
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// isBare reports whether a path is one that label= would match at every depth.
func isBare(path string) bool {
	first, _, _ := strings.Cut(path, "/")
	return !slices.Contains([]string{"", ".", "..", "~"}, first)
}

// A listing has the paths below a directory, each from the slash after it.
type listing struct {
	paths []string
	cut   bool // there are too many to look at
}

func list(dir string) *listing {
	const most = 20_000
	l := new(listing)
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error { // which returns no error
		l.paths = append(l.paths, strings.TrimPrefix(path, strings.TrimSuffix(dir, "/")))
		l.cut = len(l.paths) > most
		if l.cut {
			return fs.SkipAll
		}
		return nil
	})
	return l
}

// mayHave reports whether some longer path may end as path does.
func (l *listing) mayHave(path string) bool {
	return l.cut || slices.ContainsFunc(l.paths, func(other string) bool { return other != path && strings.HasSuffix(other, path) })
}
