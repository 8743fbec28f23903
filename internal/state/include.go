package state

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"ixlab/internal/tablefile/slip"
)

// maxIncluded bounds the files that make up the names table.
const maxIncluded = 256

// include reads the files that an Include line of t names. A relative path
// starts beside t, or beside what t is a link to.
func (r *namesReader) include(t table, line int, pattern string) error {
	if pattern == "" {
		return errors.New("the Include line names no file")
	}
	written := pattern
	if !filepath.IsAbs(pattern) {
		pattern = filepath.Join(filepath.Dir(canonical(t.path)), pattern)
	}
	if err := slip.InPath(written); err != nil && absent(pattern) != nil && !strings.ContainsAny(pattern, "*?[") {
		return fmt.Errorf("cannot include %q: %w", written, err)
	}
	paths := []string{pattern}
	if strings.ContainsAny(pattern, "*?[") && absent(pattern) != nil {
		var err error
		if paths, err = filepath.Glob(strings.ReplaceAll(pattern, "[!", "[^")); err != nil {
			return fmt.Errorf("cannot include %q: %w", pattern, err)
		} else if len(paths) == 0 {
			r.dir.warn(t, line, fmt.Errorf("%q matches no file, so its names are missing", pattern))
		}
	}
	for _, path := range paths {
		if r.files[canonical(path)] {
			continue // it has nothing new to say
		}
		if len(r.files) == maxIncluded {
			return fmt.Errorf("more than the limit of %d files", maxIncluded)
		}
		lines, err := readRegular(path)
		if err != nil {
			return fmt.Errorf("cannot include %w", err)
		}
		if err := r.read(table{path, lines}); err != nil {
			return err
		}
	}
	return nil
}
