// Package wire defines the reserved system call by which programs in a
// session reach their monitor. The kernel says who is asking, so a request
// names no caller.
//
// The call's arguments are the protocol Version, the address and length of a
// Request, and the address and length of a buffer for the Reply, both JSON. A
// reply's payload follows it after a newline. The call returns the length of
// the two. With a request of length 0 it only returns Version.
//
// A container's filter refuses calls that it does not know, so the same
// arguments may follow Option in a prctl instead.
package wire

import (
	"bytes"
	"encoding/json"

	"ixlab/internal/state"
	"ixlab/pkg/label"
)

const (
	// Syscall is a number that Linux leaves unassigned on every architecture.
	Syscall = 0x1ab0
	// Option is one of prctl that Linux does not have.
	Option = 0x49581ab0
	// Version changes only when an older program could misread a reply.
	Version = 1
	// MaxMessage bounds a request and a reply.
	MaxMessage = 4 << 20
)

// Op names what a Request asks for.
type Op string

// The operations. Those on a file take a descriptor, which may be O_PATH.
const (
	Getflab   Op = "getflab"
	Setflab   Op = "setflab"
	Setmode   Op = "setmode"
	Getplab   Op = "getplab"
	Setplab   Op = "setplab"
	Status    Op = "status"
	Processes Op = "processes"
	Names     Op = "names"
	Labmount  Op = "labmount"
	Nochk     Op = "nochk"
	Unsafe    Op = "unsafe"
	Pex       Op = "pex"
	Notify    Op = "notify"
	Audit     Op = "audit"
	Narrow    Op = "narrow"
	Profile   Op = "profile"
	Network   Op = "network"
)

// Request is one question or order to the monitor.
type Request struct {
	Op      Op           `json:"op"`
	FD      int          `json:"fd"`
	Label   *label.Full  `json:"label,omitempty"`
	Ceiling *label.Label `json:"ceiling,omitempty"`
	// Old, if set, makes Setflab fail with EAGAIN unless the file still has that label.
	Old *label.Full `json:"old,omitempty"`
	// DryRun makes Setflab and Setmode decide and change nothing.
	DryRun bool `json:"dryRun,omitempty"`
	// Downgrade makes Setflab go through NO, as one request.
	Downgrade bool   `json:"downgrade,omitempty"`
	Append    *bool  `json:"append,omitempty"`
	Blind     *bool  `json:"blind,omitempty"`
	Transmute *bool  `json:"transmute,omitempty"`
	On        bool   `json:"on,omitempty"`
	Signal    int    `json:"signal,omitempty"`
	Read      []int  `json:"read,omitempty"`
	Write     []int  `json:"write,omitempty"`
	Payload   []byte `json:"payload,omitempty"`
	// Reason says why Setflab is to lower a label.
	Reason []byte `json:"reason,omitempty"`
	// Rules are for Narrow, with On if they confine.
	Rules []Rule `json:"rules,omitempty"`
	// Network is what the caller is to be narrowed to. Its Reach counts if On is set.
	Network *state.Network `json:"network,omitempty"`
}

// Reply is the monitor's answer. Errno is zero if the request was carried out.
type Reply struct {
	Errno int    `json:"errno,omitempty"`
	Cause string `json:"cause,omitempty"`

	Label     label.Full  `json:"label,omitzero"`
	Ceiling   label.Label `json:"ceiling,omitzero"`
	Append    bool        `json:"append,omitempty"`
	Blind     bool        `json:"blind,omitempty"`
	Transmute bool        `json:"transmute,omitempty"`
	// Mask, from Labmount, is the privileges that count in the file's tree.
	Mask label.Priv `json:"mask,omitempty"`
	// Since says how a process came by its label: "it read payroll.csv".
	Since     string              `json:"since,omitempty"`
	Flows     string              `json:"flows,omitempty"`
	On        bool                `json:"on,omitempty"`
	Read      []int               `json:"read,omitempty"`
	Write     []int               `json:"write,omitempty"`
	Names     []label.Definition  `json:"names,omitempty"`
	Processes []state.ProcessInfo `json:"processes,omitempty"`
	Payload   []byte              `json:"-"` // see Pack
}

// Encode gives the reply as the monitor sends it.
func (r *Reply) Encode() ([]byte, error) { return Pack(r, r.Payload) }

// Pack gives header as a line of JSON, and then payload as it is, since quoting
// that would cost more than making it did.
func Pack[T any](header *T, payload []byte) ([]byte, error) {
	message, err := json.Marshal(header)
	if err == nil && len(payload) > 0 {
		message = append(append(message, '\n'), payload...)
	}
	return message, err
}

// Unpack undoes Pack. The payload is part of message.
func Unpack[T any](message []byte, header *T) (payload []byte, err error) {
	line, payload, _ := bytes.Cut(message, []byte("\n"))
	return payload, json.Unmarshal(line, header)
}
