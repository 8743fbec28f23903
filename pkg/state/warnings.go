package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/dangling"
	"ixlab/internal/tablefile"
)

// Warnings returns the lines of the tables that are well formed but have no
// effect, each as "path:line: cause".
func (d *Dir) Warnings() []error { return slices.Clone(d.warnings) }

func (d *Dir) warn(t table, line int, cause error) {
	d.warnings = append(d.warnings, &tablefile.Error{Path: t.path, Line: line, Err: cause})
}

var errPattern = errors.New("this table takes no patterns; give each path a line")

// absent says why a path from a table names nothing, or returns nil. If the
// path looks like a pattern, the error matches errPattern.
func absent(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, unix.ENOTDIR) {
		return nil
	}
	if strings.Contains(path, "*") {
		return fmt.Errorf("nothing is called %s, and %w", safetext.Quote(path), errPattern)
	}
	if err := dangling.Link(path); err != nil {
		return fmt.Errorf("%s: %w", safetext.Quote(path), err)
	}
	return fmt.Errorf("%s does not exist, so this line has no effect yet", safetext.Quote(path))
}
