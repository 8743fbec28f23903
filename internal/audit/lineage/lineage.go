// Package lineage works out from the audit log where a file's data went, and where its contents came from.
//
// It reads the log twice. The first pass makes a graph of numbers alone (graph.go), in which each edge has the
// span of records for which its flow stood. A search follows only edges whose spans are in order (search.go).
// The second pass fetches the names and times of what the search has reached (describe.go).
package lineage

import (
	"errors"
	"time"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/pkg/label"
)

// A Question is about one file, or about all that is in a directory.
type Question struct {
	// Backward asks for the sources of the file, and not for what is derived from it.
	Backward bool
	// ID is the file's, or "" if it is gone.
	ID string
	// Path is canonical. Going forward, whatever has been at or below it counts as the file, since editors replace files.
	Path string
	// Holds, unless nil, reports whether the file with an ID is below Path now, wherever it was when it was used.
	Holds func(id string) bool
	// Running is when the oldest running session began, or zero if there is none.
	Running time.Time
	// Limit, unless nil, is the highest label that the answer may disclose. Higher records are not read.
	Limit *label.Label
	// Routes asks for Answer.Steps.
	Routes bool
}

// An Answer is what the log says. Whether the files are still there is for package locate.
type Answer struct {
	Files []File
	Exits []Exit
	Steps []Step
	Gaps  []Gap

	// First is the time of the first record about the file itself, and Begins that of the log's. They are zero if there is none.
	First, Begins time.Time
	// Labelled is set if a record says how the file came by its label.
	Labelled bool
	// Latest is the end of the log. It is zero under a Limit, since it depends on every record.
	Latest journal.Anchor
}

// A File may hold the data, or is a source.
type File struct {
	ID     string
	Kind   string        // of a source, which may also be a host or a device
	Names  []record.Text // that it has had, the latest last
	KeptAt record.Text   `json:",omitempty"` // its real path, if labsh itself may have removed it with a layer, a draft or a session
	First  time.Time     // of the first record about it

	// Label is its latest on record. If none is, Spelled is how a reader's session spelled it.
	Label   *label.Label `json:",omitempty"`
	Spelled record.Text  `json:",omitempty"`

	By       Act  // the write that brought it the data, or the read that took its data
	Gone     *Act `json:",omitempty"` // the removal of its last name, or the truncation that took the data out
	Emptied  bool `json:",omitempty"` // it was the latter
	Released bool `json:",omitempty"` // it has been downgraded to bottom, and so is followed no further
	Derived  bool `json:",omitempty"` // data has flowed into it
	Asked    bool `json:",omitempty"` // it is the file of the question, or has been at its path
}

// An Act is who did something, and when.
type Act struct {
	Time          time.Time
	User, Program record.Text
	Session       string `json:",omitempty"`
}

// Downgrade is the Way of an Exit by which a label fell. The others are in package record.
const Downgrade = "a downgrade"

// An Exit is a way by which the data has left the reach of labels.
type Exit struct {
	Way  string
	Name record.Text // of the place, or of what was downgraded
	By   Act

	From, To label.Label // of a downgrade
	SHA256   string      `json:",omitempty"`
	Reason   record.Text `json:",omitempty"`
}

// A Step is an edge of a route from the file to something in the answer.
type Step struct{ From, To Node }

// A Node is a record.Node that survives JSON.
type Node struct{ Kind, ID, Name record.Text }

// A Gap is a stretch for which flows may be missing. It cannot matter to a file that was made after it.
type Gap struct {
	Text  string
	Until time.Time
	// Partial is set if the changes of label in it are on record, though not every flow.
	Partial bool `json:",omitempty"`
}

// A Stretch is the part of a repository that had the mandatory records. A zero time is no bound.
type Stretch struct {
	*journal.Snapshot
	From, Until time.Time
}

var errChanged = errors.New("parts of the audit log were deleted while it was read; ask again")

// Ask answers a question from the stretches, oldest first.
func Ask(log []Stretch, q Question) (*Answer, error) {
	g := newGraph(q)
	watch := newGapWatch()
	if err := g.read(log, watch); err != nil {
		return nil, err
	}
	d := newDescriber(g, g.search())
	if err := d.read(log); err != nil {
		return nil, err
	}
	a := d.finish()
	a.Gaps, a.Begins = watch.finish(q.Running), watch.begins
	for _, b := range g.bursts {
		a.Gaps = append(a.Gaps, Gap{Text: gapBurst, Until: b.time.Add(time.Second)})
	}
	if q.Limit == nil {
		a.Latest = watch.latest
	}
	return a, nil
}

// eachLine gives fn every whole line.
func (s Stretch) eachLine(fn func(line []byte)) error {
	return s.Forward(new(journal.Cursor), func(l *journal.Line) bool {
		if !l.Torn {
			fn(l.Text)
		}
		return true
	})
}

func (s Stretch) covers(r *record.Skimmed) bool {
	if s.From.IsZero() && s.Until.IsZero() {
		return true
	}
	t := timeOf(r.Time)
	return !t.Before(s.From) && (s.Until.IsZero() || t.Before(s.Until))
}

// read is the first pass. Every line has a moment, so that the second can skip lines unread.
func (g *graph) read(log []Stretch, watch *gapWatch) error {
	var r record.Skimmed
	for _, s := range log {
		err := s.eachLine(func(line []byte) {
			isRecord := r.Skim(line) // if not, the numbers of the records around it will show that
			if isRecord {
				watch.count(&r, s.End())
			}
			if !isRecord || !s.covers(&r) {
				g.records = append(g.records, ends{})
				return
			}
			visible := g.visible(&r)
			watch.see(&r, visible, g.isOld(&r))
			g.add(&r, visible)
		})
		if err != nil {
			return err
		}
		watch.endStretch(s)
	}
	return nil
}

// read is the second pass.
func (d *describer) read(log []Stretch) error {
	if len(d.files) == 0 {
		return nil
	}
	var r record.Skimmed
	lines := 0
	for _, s := range log {
		err := s.eachLine(func(line []byte) {
			if lines < len(d.records) && d.concerns(d.records[lines]) && r.Skim(line) {
				d.see(&r, moment(lines))
			}
			lines++
		})
		if err != nil {
			return err
		}
	}
	if lines != len(d.records) {
		return errChanged
	}
	return nil
}

func timeOf(r record.Raw) time.Time {
	t, _ := time.Parse(time.RFC3339, r.String()) // zero for a line that was changed, which syslog verify reports
	return t
}
