package state

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/links"
	"ixlab/internal/tablefile/pattern"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/label"
)

// AddPaths adds lines as in the paths table, for d alone and before it is used.
// source names them in messages, and base is what ./ stands for. A ! among them
// cancels no line from elsewhere. Warnings gains those that have no effect,
// numbered from 1.
func (d *Dir) AddPaths(source, base string, lines ...string) error {
	r := d.newPathsReader(source, base)
	for i, line := range lines {
		if err := r.read(line, 0); errors.As(err, new(idle)) {
			d.warn(table{path: source}, i+1, err)
		} else if err != nil {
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
	links              links.Follower
	noted              map[string]bool // the links that PatternLinks has
}

func (d *Dir) newPathsReader(source, base string) *pathsReader {
	r := &pathsReader{Dir: d, source: source, home: homeDirectory(), base: base, options: map[string]*terms{}, noted: map[string]bool{}}
	for _, dir := range []*string{&r.home, &r.base} {
		if *dir != "" {
			*dir = canonical(*dir)
		}
	}
	return r
}

func (r *pathsReader) read(line string, number int) error {
	if err := slip.InQuotes(line, func(word string) bool { return r.base != "" && absent(r.base+"/"+word) == nil }); err != nil {
		return err
	}
	text, options, err := tablefile.Cut(line)
	if err != nil {
		return err
	}
	p, err := slip.Parse(text, r.home, r.base)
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
	root := r.add(p, rule)
	if path, ok := r.namesake(text); ok && !p.Negated {
		r.add(pattern.Pattern{Root: path}, rule)
	}
	switch {
	case !p.Literal():
	case p.Negated:
		at := r.PlaceOf(filepath.Dir(root), true)
		if at.Floor != label.Bottom || at.Ceiling != label.Top || at.Multilevel {
			return idle{errors.New("! does not undo a line that matches a directory above; make that line match the files, as DIR/* does")}
		}
	case strings.HasSuffix(text, "/"):
		if info, err := os.Stat(root); err == nil && !info.IsDir() {
			return idle{errors.New("a final / matches only a directory, and that file is none; leave it out")}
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

// add enters a pattern under its root as written, and under where that leads.
// A negated line follows only links that earlier lines have, or a session could
// plant one to lift a floor.
func (r *pathsReader) add(p pattern.Pattern, rule *pathRule) (root string) {
	r.places.add(p, rule)
	if p.Root == "" {
		return ""
	}
	follow := r.links.Follow
	if rule.negated {
		follow = r.links.FollowKnown
	}
	route := follow(p.Root)
	for _, link := range route.Links {
		if !r.noted[link] {
			r.noted[link], r.places.links = true, append(r.places.links, link)
		}
	}
	if route.Target != p.Root {
		p.Root = route.Target
		r.places.add(p, rule)
	}
	return p.Root
}

// namesake returns the file, if there is one, whose path is the very text of a
// pattern with brackets or backslashes, as pages/[id].tsx is.
func (r *pathsReader) namesake(text string) (path string, ok bool) {
	if !strings.ContainsAny(text, `[\`) {
		return "", false
	}
	if below, inHome := strings.CutPrefix(text, "~/"); inHome {
		text = r.home + "/" + below
	} else if !filepath.IsAbs(text) && r.base != "" {
		text = r.base + "/" + text
	}
	_, err := os.Lstat(text)
	return filepath.Clean(text), err == nil && filepath.IsAbs(text)
}
