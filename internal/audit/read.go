package audit

import (
	"fmt"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A page ends once it passes pageBytes. With one longest record more, it
// still fits a reply of the monitor.
const (
	pageBytes = 1 << 20
	pageFlaws = 20
)

// Repository returns the files of a device, whether it is on or off.
func (l *Log) Repository(device uint8) (journal.Repository, error) {
	s := l.settings()
	if s.err != nil {
		return journal.Repository{}, s.err
	}
	d, ok := s.Devices[device]
	if !ok {
		return journal.Repository{}, fmt.Errorf("log device %d has no repository", device)
	}
	return l.repository(d.Path), nil
}

// Scan decodes the records of r from c on, and gives them to fn until it
// returns false. The entry is reused. Other lines go to flaw.
func Scan(r journal.Repository, c *journal.Cursor, fn func(e *record.Entry, line []byte) bool, flaw func(Flaw)) error {
	s, err := r.Snapshot()
	if err != nil {
		return err
	}
	defer s.Close()
	var (
		decoder record.Decoder
		entry   record.Entry
	)
	return s.Forward(c, func(l *journal.Line) bool {
		if l.Torn {
			flaw(Flaw{fmt.Sprintf("%s:%d: the last line is torn, as by a crash", safetext.Quote(l.Path), l.Number), true})
			return false
		}
		if err := decoder.Decode(l.Text, &entry); err != nil {
			flaw(Flaw{Message: fmt.Sprintf("%s:%d: %v", safetext.Quote(l.Path), l.Number, err)})
			return true
		}
		return fn(&entry, l.Text)
	})
}

// mayLearn is R on something that has the label l, for a caller that floats.
func (x *exchange) mayLearn(l label.Label) error {
	_, err := check.R(&x.Caller.Process, &check.File{Full: label.Full{Label: l}, Ceiling: label.Top})
	return err
}

// read returns a page of the records that the caller could rise to.
func (x *exchange) read() error {
	r, err := x.Repository(x.Request.Device)
	if err != nil {
		return err
	}
	page := &Page{Repository: safetext.Quote(r.Path)}
	if page.Repository == x.Request.Repository {
		page.Cursor = x.Request.Cursor
	}
	x.reply.Page = page
	return Scan(r, &page.Cursor, func(e *record.Entry, line []byte) bool {
		level := e.Level()
		if x.mayLearn(level) != nil {
			page.Withheld++
			return true
		}
		x.reveals = x.reveals.Join(level)
		if page.Lines == nil {
			page.Lines = make([]byte, 0, pageBytes+pageBytes/8)
		}
		page.Lines = append(append(page.Lines, line...), '\n')
		page.More = len(page.Lines) >= pageBytes
		return !page.More
	}, func(f Flaw) {
		if len(page.Flaws) < pageFlaws {
			page.Flaws = append(page.Flaws, f)
		}
	})
}

// Verify checks the chain of a repository.
func Verify(r journal.Repository, checks journal.Checks) (*journal.Report, error) {
	s, err := r.Snapshot()
	if err != nil {
		return nil, err
	}
	defer s.Close()
	report, err := s.Verify(checks)
	return &report, err
}

func (x *exchange) verify() error {
	r, err := x.Repository(x.Request.Device)
	if err == nil {
		x.reply.Report, err = Verify(r, x.Request.Checks)
	}
	return err
}
