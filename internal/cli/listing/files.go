// Package listing prints labels for getlab and getplab: as lines, as JSON or as
// a table.
package listing

import (
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/rivo/uniseg"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/cli/table"
	"ixlab/internal/files/dump"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// Format is a kind of output.
type Format uint8

// The formats.
const (
	Lines Format = iota
	JSON
	Table
)

// FormatOf returns the format that the flags --json and --table ask for.
func FormatOf(asJSON, asTable bool) Format {
	switch {
	case asJSON:
		return JSON
	case asTable:
		return Table
	}
	return Lines
}

// Printer writes pages to one stream.
type Printer struct {
	w      io.Writer
	format Format
	names  *label.Names
	table  *table.Table
}

// NewPrinter returns a printer. Its user must call Flush at the end.
func NewPrinter(w io.Writer, format Format, names *label.Names) *Printer {
	return &Printer{w, format, names, table.New(w, "name", "label", "names", "modes")}
}

// Page is output being gathered. Several goroutines can each fill one.
type Page struct {
	p     *Printer
	text  []byte
	rows  [][]string
	spelt map[label.Full]*spelling
	last  *spelling // neighbours mostly share a label
}

type spelling struct {
	label      label.Full
	v10, names string
}

// NewPage returns an empty page with room for about that many lines.
func (p *Printer) NewPage(lines int) *Page {
	return &Page{p: p, text: make([]byte, 0, 128*lines), spelt: map[label.Full]*spelling{}}
}

// Print writes a page.
func (p *Printer) Print(page *Page) error {
	for _, row := range page.rows {
		if err := p.table.Add(row...); err != nil {
			return err
		}
	}
	if len(page.text) == 0 {
		return nil
	}
	_, err := p.w.Write(page.text)
	return err
}

// Flush writes what a table still holds.
func (p *Printer) Flush() error { return p.table.Flush() }

// Empty reports whether nothing has been added.
func (g *Page) Empty() bool { return len(g.text)+len(g.rows) == 0 }

// File adds a file that a walk found at that depth.
func (g *Page) File(path string, depth int, info *ix.FileInfo) {
	if g.p.format != JSON {
		g.Line(safetext.Quote(path), info)
		return
	}
	s := g.spell(info.Full)
	r := dump.Record{Path: path, Depth: depth, Label: info.Full, Append: info.Append, Blind: info.Blind, Transmute: info.Transmute}
	g.text = r.AppendJSON(g.text, s.v10, s.names, info.Problem)
}

// Descriptor adds an open descriptor.
func (g *Page) Descriptor(fd int, info *ix.FileInfo) {
	if g.p.format != JSON {
		g.Line("fd "+strconv.Itoa(fd), info)
		return
	}
	g.open()
	g.number("fd", fd)
	g.label("label", "names", info.Full)
	g.close()
}

// Line adds a line or a row under a name that is already safe to print.
func (g *Page) Line(name string, info *ix.FileInfo) {
	s := g.spell(info.Full)
	if g.p.format == Table {
		g.rows = append(g.rows, []string{name, s.v10, s.names, Modes(info)})
		return
	}
	const padding = "                    "
	width := len(name)
	if utf8.RuneCountInString(name) != width {
		width = uniseg.StringWidth(name)
	}
	b := append(append(g.text, name...), padding[min(width, len(padding)):]...)
	b = append(append(b, '\t'), s.v10...)
	g.text = append(append(append(b, '\t'), s.names...), '\n')
}

// Modes returns the file's modes in words, such as "blind transmute", or "".
func Modes(info *ix.FileInfo) string {
	var words []string
	if info.Append {
		words = append(words, "append")
	}
	if info.Blind {
		words = append(words, "blind")
	}
	if info.Transmute {
		words = append(words, "transmute")
	}
	return strings.Join(words, " ")
}

func (g *Page) spell(l label.Full) *spelling {
	if g.last == nil || g.last.label != l {
		if g.last = g.spelt[l]; g.last == nil {
			g.last = &spelling{l, l.String(), safetext.Line(g.p.names.Format(l.Label))}
			g.spelt[l] = g.last
		}
	}
	return g.last
}
