package audit

import (
	"time"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/lineage"
	"ixlab/internal/audit/record"
	"ixlab/internal/audit/trace"
	"ixlab/internal/wire"
	"ixlab/pkg/label"
)

// Op names what a Request asks for.
type Op string

// The operations. The first eight are v10's.
const (
	OpOn   Op = "on"
	OpOff  Op = "off"
	OpGet  Op = "get"
	OpSet  Op = "set"
	OpFget Op = "fget"
	OpFset Op = "fset"
	OpPget Op = "pget"
	OpPset Op = "pset"

	OpStatus Op = "status"
	OpRotate Op = "rotate"
	OpWrite  Op = "write"
	OpRead   Op = "read"
	OpVerify Op = "verify"
	OpWhy    Op = "why"
	OpGraph  Op = "graph"

	OpDerived      Op = "derived"
	OpGraphDerived Op = "graph --derived"
	OpSame         Op = "same" // whether the file has the ID in Text
)

// Request is one order to the audit system. A file goes beside it, as a descriptor.
type Request struct {
	Op      Op
	Device  uint8          `json:",omitempty"`
	Class   uint8          `json:",omitempty"` // a poison class, or PoisonClasses for the global mask
	Mask    Mask           `json:",omitempty"`
	PID     int            `json:",omitempty"`
	Text    []byte         `json:",omitempty"`
	Path    record.Text    `json:",omitempty"` // with OpDerived: where the file is, or was
	Release bool           `json:",omitempty"` // with OpOff: unseal the repository
	Size    *int64         `json:",omitempty"`
	Keep    *int           `json:",omitempty"`
	Checks  journal.Checks `json:",omitzero"`
	// Cursor and Repository are those of the previous Page.
	Cursor     journal.Cursor `json:",omitzero"`
	Repository string         `json:",omitempty"`
}

// Reply is the answer to a Request.
type Reply struct {
	Mask     Mask            `json:",omitempty"`
	Class    uint8           `json:",omitempty"`
	Settings *Settings       `json:",omitempty"`
	Page     *Page           `json:",omitempty"`
	Report   *journal.Report `json:",omitempty"`
	Trail    *trace.Trail    `json:",omitempty"`
	Lineage  *Lineage        `json:",omitempty"`
	Same     bool            `json:",omitempty"`
	Warning  string          `json:",omitempty"`
}

// Lineage is the log's answer about a file's data, with what it takes to judge that.
type Lineage struct {
	lineage.Answer
	Born  time.Time    // when the file was made; zero if that is not known
	Limit *label.Label // in a session, the highest label of the records that were read
}

// encode gives the reply, with a page's records as its payload.
func (r *Reply) encode() ([]byte, error) {
	if r.Page != nil {
		return wire.Pack(r, r.Page.Lines)
	}
	message, err := wire.Pack(r, nil)
	const headroom = 4 << 10 // for the monitor's own part of the reply
	if len(message) > wire.MaxMessage-headroom && r.Trail != nil && r.Lineage != nil {
		r.Lineage, r.Warning = nil, "it has too many sources to list in a session; ask outside one"
		return wire.Pack(r, nil)
	}
	return message, err
}

// DecodeReply reads what Serve returned.
func DecodeReply(message []byte) (r Reply, err error) {
	lines, err := wire.Unpack(message, &r)
	if r.Page != nil {
		r.Page.Lines = lines
	}
	return r, err
}

// Page is a stretch of a repository.
type Page struct {
	Lines      []byte `json:"-"` // whole records, each with its newline
	Repository string // quoted
	Cursor     journal.Cursor
	More       bool
	// Withheld counts the records that are above the caller's ceiling.
	Withheld int
	Flaws    []Flaw
}

// Flaw is a line that is not a record.
type Flaw struct {
	Message string
	Torn    bool // by a crash, which is no fault of the log
}
