// Package show selects audit records and prints them. Whatever bytes a record
// holds, it comes out as one line of printable text.
package show

import (
	"bufio"
	"fmt"
	"io"
	"os"

	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/cli/table"
	"ixlab/pkg/label"
)

// Formats lists the names that NewPrinter takes. The first is the default.
func Formats() []string { return []string{"text", "table", "json", "kv", "rfc5424", "raw"} }

// Printer prints records in one format.
type Printer struct {
	out   *bufio.Writer
	table *table.Table
	// format appends a record, without a newline. It is nil for a table.
	format func(b []byte, e *record.Entry, line []byte) []byte

	names   *label.Names
	spelled map[label.Full]string
	encoder record.Encoder
	host    string
	buf     []byte
}

// NewPrinter returns a printer for one of Formats. The caller flushes it.
func NewPrinter(w io.Writer, format string, names *label.Names) (*Printer, error) {
	p := &Printer{out: bufio.NewWriterSize(w, 64<<10), names: names, spelled: map[label.Full]string{}}
	switch format {
	case "text":
		p.format = p.appendText
	case "table":
		p.table = table.New(p.out, "seq", "time", "class", "user", "process", "call", "object", "label", "outcome", "detail")
	case "json":
		p.format = p.appendJSON
	case "kv":
		p.format = p.appendPairs
	case "rfc5424":
		host, _ := os.Hostname() // the format has a spelling for none
		p.format, p.host = p.appendRFC5424, string(appendHeaderField(nil, host, 255))
	case "raw":
		p.format = func(b []byte, _ *record.Entry, line []byte) []byte { return append(b, safetext.Line(string(line))...) }
	default:
		return nil, fmt.Errorf("%q is not a format: the formats are text, table, json, kv, rfc5424 and raw", format)
	}
	return p, nil
}

// Print prints e, which was decoded from line.
func (p *Printer) Print(e *record.Entry, line []byte) error {
	if p.table != nil {
		return p.table.Add(p.row(e)...)
	}
	p.buf = append(p.format(p.buf[:0], e, line), '\n')
	_, err := p.out.Write(p.buf)
	return err
}

// Flush writes out all that has been printed.
func (p *Printer) Flush() error {
	if p.table != nil {
		if err := p.table.Flush(); err != nil {
			return err
		}
	}
	return p.out.Flush()
}

// spell gives a label in names, with its fixity and privileges if it has any.
func (p *Printer) spell(f label.Full) string {
	s, ok := p.spelled[f]
	if ok {
		return s
	}
	s = safetext.Line(p.names.Format(f.Label))
	if f.Fix != label.Loose {
		s += "," + f.Fix.String()
	}
	if f.Trusted() {
		s += " [" + f.Caps.Letters() + " " + f.Lics.Letters() + "]"
	}
	if len(p.spelled) >= 1024 {
		clear(p.spelled)
	}
	p.spelled[f] = s
	return s
}
