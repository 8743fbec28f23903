package audit

import (
	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/trace"
	"ixlab/internal/wire"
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
)

// Request is one order to the audit system. A file goes beside it, as a descriptor.
type Request struct {
	Op      Op
	Device  uint8          `json:",omitempty"`
	Class   uint8          `json:",omitempty"` // a poison class, or PoisonClasses for the global mask
	Mask    Mask           `json:",omitempty"`
	PID     int            `json:",omitempty"`
	Text    []byte         `json:",omitempty"`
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
	Warning  string          `json:",omitempty"`
}

// encode gives the reply, with a page's records as its payload.
func (r *Reply) encode() ([]byte, error) {
	if r.Page == nil {
		return wire.Pack(r, nil)
	}
	return wire.Pack(r, r.Page.Lines)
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
