package state

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/links"
	"ixlab/internal/tablefile/slip"
)

// Limits on the entries of a table, on top of tablefile's on its size.
const (
	maxLines  = 100_000
	maxNames  = 4096
	maxMounts = 1024
)

// table is the lines of one file, and its path for errors.
type table struct {
	path  string
	lines []tablefile.Line
}

// each calls fn for every line, and gives its error a file and line.
func (t table) each(limit int, fn func(line tablefile.Line) error) error {
	if len(t.lines) > limit {
		return tablefile.Errorf(t.path, t.lines[limit].Number, "more than the limit of %d entries", limit)
	}
	for _, line := range t.lines {
		if err := fn(line); err != nil {
			return &tablefile.Error{Path: t.path, Line: line.Number, Err: err}
		}
	}
	return nil
}

// readTables reads names first, since the others spell labels with them.
func (d *Dir) readTables() error {
	for _, t := range [...]struct {
		name  string
		parse func(*Dir, table) error
	}{
		{"names", (*Dir).parseNames},
		{"config", (*Dir).parseConfig},
		{"media", (*Dir).parseMedia},
		{"mounts", (*Dir).parseMounts},
		{"paths", (*Dir).parsePaths},
		{"clearances", (*Dir).parseClearances},
	} {
		path := d.join(t.name)
		lines, err := readTable(path)
		if err == nil {
			err = t.parse(d, table{path, lines})
		}
		if err != nil {
			return err
		}
		if t.name != "names" && t.name != "config" { // which have no labels in hex
			d.warnOfNumbers(table{path, lines})
		}
	}
	return nil
}

// readTable takes a missing table for an empty one, but not a dangling link:
// that is a policy that somebody meant to be in force.
func readTable(path string) ([]tablefile.Line, error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return readRegular(path)
}

func readRegular(path string) ([]tablefile.Line, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, tablefile.Errorf(path, 0, "not a regular file")
	}
	return tablefile.Read(path)
}

// canonical returns where an absolute path leads, or would if it existed.
func canonical(path string) string { return links.Follow(path).Target }

// tablePath checks a path from a table and makes it canonical.
func tablePath(path string) (string, error) {
	switch {
	case !filepath.IsAbs(path):
		return "", cmp.Or(slip.InPath(path), errors.New("the path must be absolute"))
	case len(path) >= 4096:
		return "", errors.New("the path is too long")
	}
	return canonical(path), nil
}

// CreateTable writes a table whole or not at all, for those who open the
// directory later. If there is one, the error matches fs.ErrExist.
func (d *Dir) CreateTable(name, text string) error {
	f, err := os.CreateTemp(d.path, name+".new")
	if err != nil {
		return errno(err)
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(text)
	if err = cmp.Or(err, f.Sync(), f.Close(), d.adopt(filepath.Base(f.Name()), 0o600)); err == nil {
		err = os.Link(f.Name(), d.join(name))
	}
	return errno(err)
}
