package draft

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode/utf8"

	"github.com/rogpeppe/go-internal/diff"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/tree"
	"ixlab/pkg/label"
)

// mostShown is the size above which Diff says only that a file differs.
const mostShown = 4 << 20

// Diff writes a listing as a unified diff, with a line of its own before each file.
// Whatever a terminal would act on is escaped, so a session cannot hide a line from the reader.
func (w *Work) Diff(out io.Writer, l Listing) error {
	for _, c := range l.Changes {
		text, err := w.diff(c)
		if err != nil {
			return fmt.Errorf("%s: %w", safetext.Quote(c.Name), err)
		}
		if _, err := io.WriteString(out, text); err != nil {
			return err
		}
	}
	if len(l.Branches) == 0 {
		return nil
	}
	lines, err := w.logCommits()
	for _, line := range lines {
		if _, err := fmt.Fprintln(out, safetext.Line(line)); err != nil {
			return err
		}
	}
	return err
}

func (w *Work) diff(c Change) (string, error) {
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s%s\n", c.Verb(), safetext.Quote(c.Name), w.remarks(c))
	before, err := shown(w.project.File(c.Name), c.now)
	if errors.Is(err, fs.ErrPermission) {
		text.WriteString("your version cannot be read, so it is shown as empty\n")
	} else if err != nil {
		return "", err
	}
	after, err := shown(c.source, c.version)
	if err != nil {
		return "", err
	}
	// A program that obeys a file may read past a zero byte, so that one is shown all the same.
	isBinary := func(b []byte) bool { return c.Root == "" && (bytes.IndexByte(b, 0) >= 0 || !utf8.Valid(b)) }
	if max(len(before), len(after)) > mostShown || isBinary(before) || isBinary(after) {
		fmt.Fprintf(&text, "not shown, as it is large or not text: %d bytes, and now %d\n", c.now.Size, c.version.Size)
		return text.String(), nil
	}
	name := func(side string, s tree.Stamp) string {
		if !s.HasContents() {
			return "/dev/null"
		}
		return safetext.Quote(side + c.Name)
	}
	_, hunks, _ := strings.Cut(string(diff.Diff(name("a/", c.now), before, name("b/", c.version), after)), "\n")
	for line := range strings.Lines(hunks) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		for i := range fields {
			fields[i] = safetext.Line(fields[i])
		}
		text.WriteString(strings.Join(fields, "\t") + "\n")
	}
	return text.String(), nil
}

func shown(f tree.File, s tree.Stamp) ([]byte, error) {
	if !s.HasContents() {
		return nil, nil
	}
	return f.Read(mostShown + 1)
}

// remarks returns, in parentheses, what the lines of a diff cannot show.
func (w *Work) remarks(c Change) string {
	var remarks []string
	add := func(holds bool, remark string) {
		if holds {
			remarks = append(remarks, remark)
		}
	}
	add(c.version.IsDir() || c.IsDirectory(), "a directory")
	add(c.version.IsLink(), "a symbolic link")
	if mode := c.version.Mode & 0o777; c.version.HasContents() && !c.version.IsLink() {
		add(c.now.Exists() && mode != c.now.Mode&0o777 || !c.now.Exists() && mode&0o511 != 0o400, fmt.Sprintf("mode %o", mode))
	}
	if c.Label != label.Bottom {
		add(true, "labelled "+w.admin.Dir.Names().Format(c.Label))
	}
	add(c.Root != "", "other programs obey it")
	add(c.Conflict, "a conflict: "+ErrConflict.Error())
	if remarks == nil {
		return ""
	}
	return " (" + strings.Join(remarks, "; ") + ")"
}
