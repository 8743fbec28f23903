package foreign

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/tablefile"
	"ixlab/pkg/label"
)

// DefaultCipso is where Smack keeps its mapping: in this file, or in a
// directory whose name has ".d" more.
const DefaultCipso = "/etc/smack/cipso"

// MaxMappings is the most lines in a mapping.
const MaxMappings = 100000

type cipso struct {
	path   string
	lines  int
	exact  map[string]label.Label
	folded map[string]label.Label // by lower-case name; NO where spellings disagree
}

// Smack maps a file's Smack label through a cipso file, whose lines are a name,
// a level and any categories, or through all the files of a directory. A fault
// in one is a *tablefile.Error.
func Smack(path string) (System, error) {
	c := cipso{path: path, exact: map[string]label.Label{}, folded: map[string]label.Label{}}
	paths := []string{path}
	if _, err := os.Lstat(path + ".d"); err == nil && path == DefaultCipso {
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			c.path, paths = path+".d", nil
		}
		paths = append(paths, path+".d")
	}
	for _, path := range paths {
		if err := c.readAll(path); err != nil {
			return System{}, err
		}
	}
	return System{"security.SMACK64", c.lookup}, nil
}

// readAll reads a file, or those of a directory that are not hidden.
func (c *cipso) readAll(path string) error {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return c.read(path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return &tablefile.Error{Path: path, Err: errors.Unwrap(err)}
	}
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), ".") {
			if err := c.read(filepath.Join(path, e.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *cipso) read(path string) error {
	lines, err := tablefile.Read(path)
	if err != nil {
		return err
	}
	for _, line := range lines {
		if c.lines++; c.lines > MaxMappings {
			return tablefile.Errorf(path, line.Number, "more than the limit of %d mappings", MaxMappings)
		}
		if err := c.add(line.Text); err != nil {
			return &tablefile.Error{Path: path, Line: line.Number, Err: err}
		}
	}
	return nil
}

func (c *cipso) add(line string) error {
	name, rest, err := tablefile.Cut(line)
	if err != nil {
		return err
	}
	l, err := parseLevel(rest)
	if err != nil {
		return err
	}
	if earlier, ok := c.exact[name]; ok && earlier != l {
		return fmt.Errorf("an earlier line maps %s differently", name)
	}
	c.exact[name] = l
	lower := strings.ToLower(name)
	if earlier, ok := c.folded[lower]; ok && earlier != l {
		l = label.No
	}
	c.folded[lower] = l
	return nil
}

// parseLevel reads "7 1 2", or "7/1,2", as the MLS level s7:c1,c2.
func parseLevel(s string) (label.Label, error) {
	numbers := strings.FieldsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '/' || r == ',' })
	if len(numbers) == 0 {
		return label.No, errors.New("a mapping is a Smack label, a level, then any categories")
	}
	var joined label.Label
	prefix := "s"
	for _, number := range numbers {
		n, err := strconv.ParseUint(number, 10, 32)
		if err != nil {
			return label.No, fmt.Errorf("%s is not the number of a level or category", number)
		}
		l, err := label.ParseMLS(prefix + strconv.FormatUint(n, 10))
		if err != nil {
			return label.No, errors.Unwrap(err) // the cause, without a spelling that the file did not use
		}
		joined, prefix = joined.Join(l), "s0:c"
	}
	return joined, nil
}

func (c *cipso) lookup(name string) (label.Label, error) {
	if l, ok := c.exact[name]; ok {
		return l, nil
	}
	if l, ok := c.folded[strings.ToLower(name)]; ok && l != label.No {
		return l, nil
	}
	switch name {
	case "_", "*", "@": // floor, star and web: Smack lets anyone read them
		return label.Bottom, nil
	}
	return label.No, fmt.Errorf("the Smack label %s is not in %s", safetext.Quote(name), safetext.Quote(c.path))
}
