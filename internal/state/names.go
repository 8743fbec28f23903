package state

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"ixlab/internal/tablefile"
	"ixlab/pkg/label"
)

// Names returns the built-in names and those of the names table.
func (d *Dir) Names() *label.Names { return d.names }

// namesReader gathers the definitions of the names table and what it includes.
type namesReader struct {
	dir       *Dir
	files     map[string]bool // by canonical path
	modifiers bool            // a ModifierGroup has begun

	defs    []label.Definition
	places  []namePlace // of defs
	skipped []namePlace
}

type namePlace struct {
	table table
	line  int
	name  string
}

func (d *Dir) parseNames(t table) error {
	if len(t.lines) == 0 {
		return nil
	}
	r := namesReader{dir: d, files: map[string]bool{}}
	err := r.read(t)
	if err != nil {
		return err
	}
	if len(r.defs) > 0 {
		if d.names, err = label.NewNames(r.defs); err != nil {
			bad := sort.Search(len(r.defs)-1, func(i int) bool { return define(r.defs[:i+1]...) != nil })
			return &tablefile.Error{Path: r.places[bad].table.path, Line: r.places[bad].line, Err: define(r.defs[:bad+1]...)}
		}
	}
	builtin := (*label.Names)(nil).Words()
	for _, s := range slices.Concat(r.skipped, r.places) {
		name := strings.Map(narrow, s.name)
		same := func(word string) bool { return strings.EqualFold(word, name) }
		if slices.ContainsFunc(builtin, same) && !slices.ContainsFunc(r.places, func(p namePlace) bool { return same(p.name) }) {
			why := "this kind of line is skipped"
			if name != s.name {
				why = "the name is in full-width letters"
			}
			d.warn(s.table, s.line, fmt.Errorf("%s, so %s keeps its built-in meaning", why, name))
		}
	}
	return nil
}

// narrow turns the full-width form of an ASCII character into that character.
func narrow(r rune) rune {
	if '\uff01' <= r && r <= '\uff5e' {
		return r - '\uff01' + '!'
	}
	return r
}

// read takes the plain level=Name lines of a setrans.conf, and passes over the
// parts of that format that have no meaning here.
func (r *namesReader) read(t table) error {
	r.files[canonical(t.path)] = true
	return t.each(maxLines, func(line tablefile.Line) error {
		level, value, found := strings.Cut(line.Text, "=")
		level = strings.ToLower(strings.Join(strings.Fields(level), ""))
		name := strings.Join(strings.Fields(unquoted(value)), " ")
		place := namePlace{t, line.Number, name}
		category := strings.HasPrefix(strings.TrimPrefix(level, "~"), "c")
		switch {
		case !found && category && strings.ContainsAny(level, "!>"): // a constraint
			return nil
		case !found:
			return fmt.Errorf("expected LEVEL=NAME, such as s0:c7=apollo, not %.40q", line.Text)
		case level == "include":
			return r.include(t, line.Number, unquoted(value))
		case isDirective(level):
			r.modifiers = r.modifiers || level == "modifiergroup"
			return nil
		}
		l, err := label.ParseMLS(level)
		def := label.Definition{Name: name, Label: l}
		switch {
		case r.modifiers && category, strings.Contains(level, "-s"), // a modifier, or a range
			err != nil && strings.HasSuffix(level, ":c0.c1023"): // SystemHigh under another policy
			r.skipped = append(r.skipped, place)
			return nil
		case err != nil:
			return err
		case name == "" && l == label.Bottom: // "s0=" hides the lowest level
			return nil
		case len(name) == 1 && define(def) != nil: // the stock file's A and B read as v10 text
			return nil
		case len(r.defs) == maxNames:
			return fmt.Errorf("more than the limit of %d names", maxNames)
		}
		r.defs, r.places = append(r.defs, def), append(r.places, place)
		return nil
	})
}

func define(defs ...label.Definition) error {
	_, err := label.NewNames(defs)
	return err
}

func isDirective(word string) bool {
	switch word {
	case "base", "default", "disable", "domain", "join", "modifiergroup", "prefix", "suffix", "whitespace":
		return true
	}
	return false
}
