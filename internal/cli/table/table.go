// Package table prints the tools' --table output. It stands apart from package
// cli so that labsh does not link the table library.
package table

import (
	"bytes"
	"io"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/tw"

	"ixlab/internal/cli/safetext"
)

// PageRows is the most rows in one table. Aligning columns takes every row, so
// longer output is a series of tables, and memory stays bounded.
const PageRows = 1000

// Table collects rows and prints them aligned under a header.
type Table struct {
	w       io.Writer
	header  []string
	rows    [][]string
	printed bool
}

// New returns a table with those column names.
func New(w io.Writer, header ...string) *Table {
	return &Table{w: w, header: header}
}

// Add appends a row. Callers quote names with safetext.Quote; anything unprintable
// that is left is escaped here.
func (t *Table) Add(cells ...string) error {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = safetext.Line(cell)
	}
	t.rows = append(t.rows, row)
	if len(t.rows) == PageRows {
		return t.Flush()
	}
	return nil
}

// Flush prints the rows added since the last call. With none it prints nothing.
func (t *Table) Flush() error {
	if len(t.rows) == 0 {
		return nil
	}
	var page bytes.Buffer // the library does not report every failed write
	if t.printed {
		page.WriteByte('\n')
	}
	out := tablewriter.NewTable(&page,
		tablewriter.WithHeaderAlignment(tw.AlignLeft),
		tablewriter.WithRowAlignment(tw.AlignLeft),
		tablewriter.WithRowAutoWrap(tw.WrapNone))
	out.Header(t.header)
	if err := out.Bulk(t.rows); err != nil {
		return err
	}
	if err := out.Render(); err != nil {
		return err
	}
	t.rows, t.printed = t.rows[:0], true
	_, err := t.w.Write(page.Bytes())
	return err
}
