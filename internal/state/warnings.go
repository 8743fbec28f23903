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
	"ixlab/internal/tablefile/slip"
)

// Warnings returns the lines of the tables that are well formed but have no
// effect, each as "path:line: cause".
func (d *Dir) Warnings() []error { return slices.Clone(d.warnings) }

func (d *Dir) warn(t table, line int, cause error) {
	d.warnings = append(d.warnings, &tablefile.Error{Path: t.path, Line: line, Err: cause})
}

// warnOfNumbers warns of a label such as the 3 of ceiling=3. It is hex, filled
// from the left, where its author probably thought of a level, a mode or a port.
func (d *Dir) warnOfNumbers(t table) {
	isHex := func(word string) bool { return word != "" && strings.Trim(word, "0123456789abcdef.") == "" }
	for _, line := range t.lines {
		first, rest, _ := tablefile.Cut(line.Text) // the table has been read
		if strings.EqualFold(first, "listen") {
			_, rest, _ = tablefile.Cut(rest)
		}
		if !strings.ContainsAny(rest, "123456789") {
			continue
		}
		words := slices.Concat([]string{""}, strings.Fields(strings.ReplaceAll(rest, "=", " = ")), []string{""})
		for i, word := range words {
			if len(word) < 4 && isPort(word) && !isHex(words[i+1]) && (words[i-1] == "" || words[i-1] == "=") {
				d.warn(t, line.Number, fmt.Errorf("%s is read as a label in hex, %s; write that, a name, or a level such as s3", word, (word + "000")[:4]))
			}
		}
	}
}

var errPattern = errors.New("this table takes no patterns; give each path a line")

// absent says why a path from a table names nothing, or returns nil. If the
// path looks like a pattern, the error matches errPattern.
func absent(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, unix.ENOTDIR) {
		return nil
	}
	if err := slip.InPath(path); err != nil {
		return fmt.Errorf("%s does not exist, so this line has no effect: %w", safetext.Quote(path), err)
	}
	if strings.ContainsAny(path, "*?[") {
		return fmt.Errorf("nothing is called %s, and %w", safetext.Quote(path), errPattern)
	}
	if err := dangling.Link(path); err != nil {
		return fmt.Errorf("%s: %w", safetext.Quote(path), err)
	}
	return fmt.Errorf("%s does not exist, so this line has no effect yet", safetext.Quote(path))
}
