package state

import (
	"encoding/json"
	"unicode/utf8"

	"ixlab/pkg/label"
)

// RequestKind says what a Request wants of a session.
type RequestKind uint8

// The kinds of request. Their numbers are part of the protocol.
const (
	// Recall says that File is about to be relabelled, and to have Label. It is CHF across sessions.
	Recall RequestKind = iota + 1
	// Recheck says that any label may have changed.
	Recheck
	// Processes asks for the session's processes.
	Processes
	// GetMask asks for the audit mask of PID.
	GetMask
	// SetMask sets the audit mask of PID to Mask.
	SetMask
)

// Request is a message to a live session.
type Request struct {
	Kind  RequestKind `json:"kind"`
	File  ID          `json:"file,omitzero"`
	Label label.Label `json:"label,omitzero"`
	Cause string      `json:"cause,omitempty"`
	PID   int         `json:"pid,omitempty"`
	Mask  uint16      `json:"mask,omitempty"`
}

// Reply is a session's answer. Serve fills in Session.
type Reply struct {
	Session   string        `json:"session"`
	Refused   string        `json:"refused,omitempty"` // why the session objects, or ""
	Found     bool          `json:"found,omitempty"`
	Mask      uint16        `json:"mask,omitempty"`
	Processes []ProcessInfo `json:"processes,omitempty"`
}

// ProcessInfo describes a process in a session.
type ProcessInfo struct {
	Session string      `json:"session"`
	PID     int         `json:"pid"`
	Program string      `json:"program"`
	Label   label.Full  `json:"label"`
	Ceiling label.Label `json:"ceiling"`
}

// exactProcess is ProcessInfo in JSON, whose strings cannot hold every file name.
type exactProcess struct {
	plainProcess
	Raw []byte `json:"rawProgram,omitempty"`
}

type plainProcess ProcessInfo

// MarshalJSON adds the bytes of a program name that is not UTF-8.
func (p ProcessInfo) MarshalJSON() ([]byte, error) {
	e := exactProcess{plainProcess: plainProcess(p)}
	if !utf8.ValidString(p.Program) {
		e.Raw = []byte(p.Program)
	}
	return json.Marshal(e)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (p *ProcessInfo) UnmarshalJSON(b []byte) error {
	var e exactProcess
	err := json.Unmarshal(b, &e)
	if *p = ProcessInfo(e.plainProcess); e.Raw != nil {
		p.Program = string(e.Raw)
	}
	return err
}

const (
	protocolVersion = 1
	maxRequest      = 64 << 10
	maxCause        = 8 << 10
	maxReply        = 64 << 20
)

// envelope is one datagram to a session. A stream socket for the reply, which
// is one line of JSON, travels with it.
type envelope struct {
	Version int `json:"version"`
	Request
}
