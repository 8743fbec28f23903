// Package record defines an audit record and its stored form: one line of
// JSON, with fields in a fixed order, that ends in a hash of itself and of all
// the records before it. docs/audit.md describes the format.
package record

import (
	"fmt"
	"time"

	"ixlab/pkg/label"
)

const (
	// Version is the format that this package writes and reads.
	Version = 1
	// MaxText bounds each string in a record; a longer one is cut and ends in "...".
	MaxText = 16 << 10
	// MaxLine is more than any record takes, with every byte of it escaped.
	MaxLine = 2 << 20
	// TimeLayout is how records spell their time, always in UTC.
	TimeLayout = "2006-01-02T15:04:05.000000Z07:00"
)

// Node is something that has a label.
type Node struct {
	// Kind is process, file, directory, pipe, socket, terminal, memory,
	// network, device, pointer, session or log.
	Kind string
	// ID is the same in every record about one thing, whatever its name.
	ID string
	// Name holds the raw bytes of a path, program or address.
	Name string
}

// Record is one act, as its witness reports it.
type Record struct {
	Class   Mask
	UID     uint32
	Session string // empty outside a session
	PID     int
	Program string
	Subject label.Label // the process's label
	Call    string
	Object  Node
	// Source is where a changed label came from. It is nil if the label was set explicitly.
	Source        *Node
	Before, After *label.Full // of Object
	Outcome       Outcome
	Detail        string
}

// Level is the label of what the record itself discloses: the names that its
// process knew, and the labels that its object had.
func (r *Record) Level() label.Label {
	level := label.Bottom
	join := func(l label.Label) {
		if l.IsLattice() {
			level = level.Join(l)
		}
	}
	join(r.Subject)
	if r.Before != nil {
		join(r.Before.Label)
	}
	if r.After != nil {
		join(r.After.Label)
	}
	return level
}

// Entry is a Record with what the log adds to it.
type Entry struct {
	Record
	Seq  uint64 // counts from 1 in each repository
	Time time.Time
	User string
	// Prev is the hash of the record before. Only the first record of a
	// rotated part has it, so that the part can be checked by itself.
	Prev *Hash
	Hash Hash
}

// Outcome says what became of an act.
type Outcome uint8

// The outcomes.
const (
	Done      Outcome = iota
	Refused           // it did not happen
	Permitted         // it would have been refused, but for labsh --permissive
	Ignored           // it seemed to succeed, and changed nothing
)

var outcomes = [...]string{"done", "refused", "permitted", "ignored"}

func (o Outcome) String() string {
	if int(o) >= len(outcomes) {
		return "unknown"
	}
	return outcomes[o]
}

// ParseOutcome reverses Outcome.String.
func ParseOutcome(s string) (Outcome, error) {
	for i, name := range outcomes {
		if s == name {
			return Outcome(i), nil
		}
	}
	return 0, fmt.Errorf("%q is not an outcome: the outcomes are done, refused, permitted and ignored", s)
}
