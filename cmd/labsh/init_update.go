package main

// A paths table that an earlier --init wrote lacks the places that have been added since.

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"ixlab/internal/cli"
)

// newPlaces returns the multilevel lines of usual whose patterns the table has nowhere, not even in a comment.
// Floors are left out: put at the end, one could undo the table's own exceptions.
func newPlaces(table, usual string) (lines []string) {
	known := map[string]bool{}
	for line := range strings.Lines(strings.TrimPrefix(table, "\ufeff")) {
		known[patternOf(strings.TrimLeft(line, "#! \t"))] = true
	}
	for line := range strings.Lines(usual) {
		if strings.HasSuffix(line, " multilevel\n") && !known[patternOf(line)] {
			lines = append(lines, line)
		}
	}
	return lines
}

func patternOf(line string) string {
	if quoted, is := strings.CutPrefix(line, `"`); is {
		pattern, _, _ := strings.Cut(quoted, `"`)
		return pattern
	}
	return append(strings.Fields(line), "")[0]
}

// offerPlaces shows what the table at path lacks. With add, it appends that.
func offerPlaces(out io.Writer, path, usual string, add bool) error {
	table, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if strings.Contains(string(table), "\x00") {
		fmt.Fprintf(out, "Kept %s as it is.\n", cli.Quote(path))
		if add {
			return fmt.Errorf("%s: lines cannot be added to UTF-16; save it as UTF-8 first", cli.Quote(path))
		}
		return nil
	}
	lines := newPlaces(string(table), usual)
	switch {
	case len(lines) == 0:
		fmt.Fprintf(out, "Kept %s as it is.\n", cli.Quote(path))
		return nil
	case !add:
		fmt.Fprintf(out, "Kept %s as it is. It lacks these lines, which `labsh --init --update` adds:\n\n", cli.Quote(path))
	default:
		if err := appendTo(path, "\n# Added by labsh --init --update.\n"+strings.Join(lines, "")); err != nil {
			return err
		}
		fmt.Fprintf(out, "Added to %s:\n\n", cli.Quote(path))
	}
	indent(out, strings.Join(lines, ""))
	if add {
		fmt.Fprint(out, labelledAlready)
	}
	return nil
}

const labelledAlready = `A file in those places that has a label already goes on raising its readers, so
remove it. For Jupyter: getlab -R --exceeds public ~/.local/share/jupyter

`

func appendTo(path, text string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	before, err := f.Seek(0, io.SeekEnd)
	if err == nil {
		if _, err = f.WriteString(text); err != nil {
			err = errors.Join(err, f.Truncate(before)) // half a line would stop every session
		}
	}
	return cmp.Or(err, f.Close())
}

func indent(out io.Writer, text string) {
	for line := range strings.Lines(text + "\n") {
		fmt.Fprintln(out, strings.TrimRight("    "+line, " \n"))
	}
}
