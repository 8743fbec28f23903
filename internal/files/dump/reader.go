package dump

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"ixlab/internal/cli"
	"ixlab/internal/files/dangling"
	"ixlab/internal/tablefile"
	"ixlab/pkg/label"
)

// MaxLine is the longest record, in bytes. A dump may have any number of them.
const MaxLine = 1 << 20

// Reader is a dump that has been read to its end once and found sound.
type Reader struct {
	name  string
	file  *os.File
	count int
	// Warnings are about records whose names say something else than their label.
	Warnings []error
}

// Open checks the whole of the dump at path, or on standard input for "-". A
// fault is a *tablefile.Error.
func Open(path string, names *label.Names) (*Reader, error) {
	r := &Reader{name: path}
	source := io.Reader(os.Stdin)
	if path == "-" {
		r.name = "standard input"
	} else {
		f, err := os.Open(path)
		if err != nil {
			return nil, r.fault(0, dangling.Cause(path, err))
		}
		if _, err := f.Seek(0, io.SeekCurrent); err == nil {
			r.file = f
		} else {
			defer f.Close()
		}
		source = f
	}
	if r.file == nil {
		// A pipe can be read only once, and may be larger than memory.
		spool, err := os.CreateTemp("", "setlab-")
		if err == nil {
			err = os.Remove(spool.Name())
		}
		if err != nil {
			return nil, r.fault(0, fmt.Errorf("keeping a copy: %w", err))
		}
		r.file, source = spool, io.TeeReader(source, spool)
	}
	for _, err := range r.scan(source, &comparison{names, map[spelt]bool{}}) {
		if err != nil {
			r.file.Close()
			return nil, err
		}
		r.count++
	}
	if r.count == 0 {
		r.file.Close()
		return nil, r.fault(0, errors.New("it has no records"))
	}
	return r, nil
}

// Len returns the number of records.
func (r *Reader) Len() int { return r.count }

// Close closes the dump.
func (r *Reader) Close() error { return r.file.Close() }

// Records yields the records in order. It ends with an error only if the file
// has changed or become unreadable since Open.
func (r *Reader) Records() iter.Seq2[Record, error] {
	return r.scan(io.NewSectionReader(r.file, 0, 1<<62), nil)
}

// scan compares names with labels too, unless c is nil.
func (r *Reader) scan(source io.Reader, c *comparison) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		lines := bufio.NewScanner(decoded(source))
		lines.Buffer(make([]byte, 64<<10), MaxLine)
		lines.Split(splitLines)
		number := 1
		for ; lines.Scan(); number++ {
			line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
			if len(line) == 0 || line[0] == '#' || string(line) == "\x1a" {
				continue
			}
			record, names, err := parse(line)
			if err == nil && c != nil {
				var warning error
				if warning, err = c.compare(record, names); warning != nil {
					r.Warnings = append(r.Warnings, r.fault(number, warning))
				}
			}
			if err != nil {
				yield(record, r.fault(number, err))
				return
			}
			if !yield(record, nil) {
				return
			}
		}
		if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(Record{}, r.fault(number, fmt.Errorf("line is longer than the limit of %d MiB", MaxLine>>20)))
		} else if err != nil {
			yield(Record{}, r.fault(0, cli.Cause(err)))
		}
	}
}

func (r *Reader) fault(line int, err error) error {
	return &tablefile.Error{Path: r.name, Line: line, Err: err}
}

// decoded converts UTF-16, which shows as a byte-order mark or as a NUL in the
// first character, to UTF-8.
func decoded(source io.Reader) io.Reader {
	buffered := bufio.NewReader(source)
	start, _ := buffered.Peek(2) // an error comes again with the next read
	order := unicode.LittleEndian
	switch {
	case len(start) < 2:
		return buffered
	case start[0] == 0xfe || start[0] == 0:
		order = unicode.BigEndian
	case start[0] != 0xff && start[1] != 0:
		return buffered
	}
	return transform.NewReader(buffered, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
}

// splitLines is bufio.ScanLines, with a lone CR ending a line too.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}
