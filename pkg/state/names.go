package state

import (
	"fmt"
	"sort"
	"strings"

	"ixlab/internal/tablefile"
	"ixlab/pkg/label"
)

// Names returns the built-in names and those of the names table.
func (d *Dir) Names() *label.Names { return d.names }

// parseNames reads the plain level=Name lines of a setrans.conf, and passes
// over the parts of that format that have no meaning here.
func (d *Dir) parseNames(t table) error {
	var defs []label.Definition
	var numbers []int
	modifiers := false
	err := t.each(maxLines, func(line tablefile.Line) error {
		level, name, found := strings.Cut(line.Text, "=")
		level = strings.ToLower(strings.Join(strings.Fields(level), ""))
		name = strings.Join(strings.Fields(unquoted(name)), " ")
		category := strings.HasPrefix(strings.TrimPrefix(level, "~"), "c")
		switch {
		case !found && category && strings.ContainsAny(level, "!>"): // a constraint
			return nil
		case !found:
			return fmt.Errorf("expected LEVEL=NAME, such as s0:c7=apollo, not %.40q", line.Text)
		case isDirective(level):
			modifiers = modifiers || level == "modifiergroup"
			return nil
		case modifiers && category, strings.Contains(level, "-s"): // a modifier, or a range
			return nil
		}
		l, err := label.ParseMLS(level)
		def := label.Definition{Name: name, Label: l}
		switch {
		case err != nil && strings.HasSuffix(level, ":c0.c1023"): // SystemHigh under another policy
			return nil
		case err != nil:
			return err
		case name == "" && l == label.Bottom: // "s0=" hides the lowest level
			return nil
		case len(name) == 1 && define(def) != nil: // the stock file's A and B read as v10 text
			return nil
		case len(defs) == maxNames:
			return fmt.Errorf("more than the limit of %d names", maxNames)
		}
		defs, numbers = append(defs, def), append(numbers, line.Number)
		return nil
	})
	if err != nil || len(defs) == 0 {
		return err
	}
	if d.names, err = label.NewNames(defs); err != nil {
		bad := sort.Search(len(defs)-1, func(i int) bool { return define(defs[:i+1]...) != nil })
		return &tablefile.Error{Path: t.path, Line: numbers[bad], Err: define(defs[:bad+1]...)}
	}
	return nil
}

func define(defs ...label.Definition) error {
	_, err := label.NewNames(defs)
	return err
}

func isDirective(word string) bool {
	switch word {
	case "base", "default", "disable", "domain", "include", "join", "modifiergroup", "prefix", "suffix", "whitespace":
		return true
	}
	return false
}
