// Package profile reads profiles, and turns their lines and labsh's flags into
// the path rules, environment and scratch directory of one session.
package profile

import (
	"fmt"
	"slices"
	"strings"

	"ixlab/internal/git/guard"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/check"
)

// Version is that of the profiles which this package reads.
const Version = "1"

// A Setting is a value, and the line or flag that gave it.
type Setting struct{ Value, Origin string }

// A Line gives rights to a path, as it was typed.
type Line struct {
	Path   string
	Rights check.Rights
	Origin string
	Flag   bool
	Obeyed bool // it comes from the option obeyed: other programs run what is there
}

// A Floor gives a label to whatever a pattern matches, or with none exempts it.
type Floor struct{ Pattern, Label, Origin string }

// Text gives the floor as a line of the paths table.
func (f Floor) Text(home string) string {
	text := f.Pattern
	if before, after, found := strings.Cut(text, "~/"); found && (before == "" || before == "!") && home != "" {
		text = before + slip.Spell(strings.TrimSuffix(home, "/")) + "/" + after
	}
	if strings.ContainsAny(text, " \t") {
		text = `"` + text + `"`
	}
	return strings.TrimSuffix(text+" label="+f.Label, " label=")
}

// A Profile is a session's options. The zero value restricts nothing.
type Profile struct {
	Named    bool // a file gave some of it
	Lines    []Line
	Ordinary []Setting // the directories that obeyed excepts with !
	Floors   []Floor
	Masks    []Mask
	Options  map[string][]Setting // one each, but for lists
	Reached  []string             // the real files that ReachRepository wants in a private home, beside those that may be written
	Git      *guard.Survey        // what RulesAndFloors last found of repositories; nil with git = open

	doubts []error // about lines that were read, for Warnings
}

// An option is what may stand before the = of a line.
type option struct {
	name    string
	list    bool
	choices []string // if it is none of these, label says what it is
	label   bool
}

var yesNo = []string{"yes", "no"}

// options are in the order in which Show prints them.
var options = []option{
	{name: "label", label: true}, {name: "ceiling", label: true}, {name: "output", label: true},
	{name: "flows", choices: []string{"all", "data"}}, {name: "license"}, {name: "user"},
	{name: "frozen", choices: yesNo}, {name: "withhold", choices: yesNo}, {name: "permissive", choices: yesNo},
	{name: "agent", list: true}, {name: "model", list: true}, {name: "login", list: true}, {name: "force", list: true}, {name: "moves", list: true},
	{name: "network", choices: check.Reaches()},
	{name: "allow", list: true}, {name: "listen", list: true},
	{name: "secret", list: true}, {name: "request", list: true},
	{name: "git", choices: []string{"guarded", "checked", "open"}}, {name: "not-in", list: true},
	{name: "home", choices: []string{"private", "shared"}}, {name: "see", list: true}, {name: "keep", list: true},
	{name: "draft", choices: yesNo},
	{name: "env", list: true}, {name: "proxy", choices: yesNo}, {name: "scratch", list: true},
	{name: "command", list: true},
}

// Set replaces an option, or adds to it if it is a list.
func (p *Profile) Set(name, value, origin string) {
	if p.Options == nil {
		p.Options = map[string][]Setting{}
	}
	if !slices.ContainsFunc(options, func(o option) bool { return o.name == name && o.list }) {
		delete(p.Options, name)
	}
	p.Options[name] = append(p.Options[name], Setting{value, origin})
}

// Get returns the value of an option, or "".
func (p *Profile) Get(name string) string {
	if s := p.Options[name]; s != nil {
		return s[0].Value
	}
	return ""
}

// Values returns those of a list.
func (p *Profile) Values(name string) (values []string) {
	for _, s := range p.Options[name] {
		values = append(values, s.Value)
	}
	return values
}

// Flags are labsh's that a profile's lines stand for.
type Flags struct{ Write, ReadOnly, Hide, Env []string }

// Add puts the flags after the lines, so that they win.
func (p *Profile) Add(f Flags) error {
	given := map[string]string{}
	for _, kind := range []struct {
		flag   string
		paths  []string
		rights check.Rights
	}{{"--write", f.Write, check.AllRights}, {"--read-only", f.ReadOnly, check.ReadOnly}, {"--hide", f.Hide, 0}} {
		for _, path := range kind.paths {
			if path == "" {
				return fmt.Errorf("%s: the path is empty", kind.flag)
			}
			if other := given[tidy(path)]; other != "" && other != kind.flag {
				return fmt.Errorf("%s and %s are both given for %q", other, kind.flag, path)
			}
			given[tidy(path)] = kind.flag
			p.Lines = append(p.Lines, Line{Path: path, Rights: kind.rights, Origin: kind.flag, Flag: true})
		}
	}
	for _, variable := range f.Env {
		if err := checkVariable(variable); err != nil {
			return fmt.Errorf("--env: %w", err)
		}
		p.Set("env", variable, "--env")
	}
	return nil
}

// tidy gives one spelling to paths that plainly are the same.
func tidy(path string) string {
	for strings.HasPrefix(path, "./") && len(path) > 2 {
		path = path[2:]
	}
	if path != "/" {
		path = strings.TrimRight(path, "/")
	}
	return path
}
