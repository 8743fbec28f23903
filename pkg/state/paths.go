package state

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/pattern"
	"ixlab/pkg/label"
)

// AddPaths adds lines as in the paths table, for d alone and before it is used.
// source names them in messages, and base is what ./ stands for. A ! among them
// cancels no line from elsewhere.
func (d *Dir) AddPaths(source, base string, lines ...string) error {
	r := d.newPathsReader(source, base)
	for _, line := range lines {
		if err := r.read(line, 0); err != nil && !errors.As(err, new(idle)) {
			return fmt.Errorf("%s: %q: %w", source, line, err)
		}
	}
	return nil
}

// PatternLinks returns the symbolic links by which lines of the paths table
// reach their files. Changing one would change what the next session protects.
func (d *Dir) PatternLinks() []string { return slices.Clone(d.places.links) }

func (d *Dir) parsePaths(t table) error {
	if len(t.lines) == 0 {
		return nil
	}
	r := d.newPathsReader("the paths table", "")
	return t.each(maxLines, func(line tablefile.Line) error {
		err := r.read(line.Text, line.Number)
		if err != nil && errors.As(err, new(idle)) {
			d.warn(t, line.Number, err)
			return nil
		}
		return err
	})
}

// idle marks a line that is well formed but has no effect.
type idle struct{ error }

type pathsReader struct {
	*Dir
	source, home, base string
	options            map[string]*terms // by their text, which many lines share
	resolved           map[string]destination
}

func (d *Dir) newPathsReader(source, base string) *pathsReader {
	r := &pathsReader{d, source, homeDirectory(), base, map[string]*terms{}, map[string]destination{"": {}, "/": {"/", true}}}
	for _, dir := range []*string{&r.home, &r.base} {
		if *dir != "" {
			*dir = canonical(*dir)
		}
	}
	return r
}

func (r *pathsReader) read(line string, number int) error {
	text, options, err := tablefile.Cut(line)
	if err != nil {
		return err
	}
	p, err := pattern.Parse(text, r.home, r.base)
	if err != nil {
		return err
	}
	rule := &pathRule{terms: r.options[options], line: number}
	switch {
	case p.Negated && options != "":
		return errors.New("a line that begins with ! takes no options: it cancels the earlier lines that match")
	case p.Negated:
		rule.terms = &terms{ceiling: label.Top, negated: true, source: r.source}
	case rule.terms == nil:
		t, err := r.parseOptions(options)
		if err != nil {
			return err
		}
		t.source = r.source
		rule.terms, r.options[options] = &t, &t
	}
	r.places.add(p, rule)
	if root := r.follow(p.Root, rule).path; root != p.Root {
		p.Root = root
		r.places.add(p, rule)
	}
	if p.Negated && p.Literal() {
		at := r.PlaceOf(filepath.Dir(p.Root), true)
		if at.Floor != label.Bottom || at.Ceiling != label.Top || at.Multilevel {
			return idle{errors.New("! does not undo a line that matches a directory above; make that line match the files, as DIR/* does")}
		}
	}
	return nil
}

func (r *pathsReader) parseOptions(text string) (rule terms, err error) {
	rule.ceiling = label.Top
	words := strings.Fields(text)
	if i := slices.IndexFunc(words, func(w string) bool { return strings.EqualFold(w, "multilevel") }); i >= 0 {
		rule.multilevel, words = true, slices.Delete(words, i, i+1)
	}
	if rule.multilevel && len(words) == 0 {
		return rule, nil
	}
	const usage = "expected a pattern and then label=, ceiling= or multilevel; put a pattern with spaces in double quotes"
	given := map[string]bool{}
	err = eachOption(strings.Join(words, " "), usage, func(key, value string) (err error) {
		into := map[string]*label.Label{"label": &rule.floor, "ceiling": &rule.ceiling}[key]
		switch {
		case into == nil:
			return fmt.Errorf("unknown option %.40q; there are label=, ceiling= and the word multilevel", key)
		case given[key]:
			return fmt.Errorf("%s is given twice", key)
		case value == "":
			return fmt.Errorf("%s has no value", key)
		}
		given[key] = true
		*into, err = r.names.ParseLattice(value)
		return err
	})
	switch {
	case err != nil:
	case !rule.floor.Leq(rule.ceiling):
		err = fmt.Errorf("the label %s is above the ceiling %s", r.names.Format(rule.floor), r.names.Format(rule.ceiling))
	case rule == noTerms:
		err = idle{errors.New("that is what any file has, so this line has no effect; to make an exception, begin it with ! and give no option")}
	}
	return rule, err
}

// follow resolves the symbolic links in a pattern's root, and reports whether
// anything is there. A negated line follows only links that earlier lines have,
// or a session could plant one to lift a floor.
func (r *pathsReader) follow(path string, rule *pathRule) destination {
	if to, known := r.resolved[path]; known {
		return to
	}
	parent, name := split(path)
	to := r.follow(parent, rule)
	if to.path == parent {
		to.path = path
	} else {
		to.path = filepath.Join(to.path, name)
	}
	if rule.negated || !to.exists {
		return to
	}
	var s unix.Stat_t
	to.exists = unix.Lstat(to.path, &s) == nil
	if s.Mode&unix.S_IFMT == unix.S_IFLNK {
		r.places.links = append(r.places.links, to.path)
		to.path = linkTarget(to.path)
	}
	r.resolved[path] = to
	return to
}

type destination struct {
	path   string
	exists bool
}

// linkTarget returns where a link leads, or will once the file has been made.
func linkTarget(link string) string {
	text, err := os.Readlink(link)
	if err != nil {
		return link
	}
	if !filepath.IsAbs(text) {
		text = filepath.Dir(link) + "/" + text
	}
	return canonical(text)
}
