package control

import (
	"strconv"

	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A Text is a string that may hold any bytes, as a path or an argument can. JSON would mend
// what is not UTF-8, so a text is written with the escapes of a Go string.
type Text string

// MarshalText is for encoding/json.
func (t Text) MarshalText() ([]byte, error) {
	quoted := strconv.Quote(string(t))
	return []byte(quoted[1 : len(quoted)-1]), nil
}

// UnmarshalText is for encoding/json.
func (t *Text) UnmarshalText(escaped []byte) error {
	s, err := strconv.Unquote(`"` + string(escaped) + `"`)
	*t = Text(s)
	return err
}

// Convert turns strings into texts, or back.
func Convert[To, From ~string](list []From) (converted []To) {
	for _, s := range list {
		converted = append(converted, To(s))
	}
	return converted
}

// A Request is the first line of a connection. One of its parts is set.
type Request struct {
	Version int    `json:"version"`
	Grant   *Grant `json:"grant,omitempty"`
	Join    *Join  `json:"join,omitempty"`
	Stop    bool   `json:"stop,omitempty"` // it comes with a pipe for the session's last messages
}

// A Join is a command that is to run in a named session. Its descriptors come with the request.
type Join struct {
	Args      []Text       `json:"args"`
	Labsh     bool         `json:"labsh,omitempty"`   // the program is the session's labsh, and is not looked for
	Narrows   bool         `json:"narrows,omitempty"` // Args are the caller's own, whose flags that labsh is to apply
	Env       []Text       `json:"env"`
	Directory Text         `json:"directory"`
	Umask     int          `json:"umask"`
	Ignored   []int        `json:"ignored,omitempty"` // signals
	Output    *label.Label `json:"output,omitempty"`

	// Descriptors has the command's number for each. If Controlling, standard input is a
	// pseudo-terminal of the command's own, and its master comes after the others.
	Descriptors []int `json:"descriptors"`
	Controlling bool  `json:"controlling,omitempty"`
}

// A Signal is a line that may follow a Join. If the connection is closed, the command is killed.
type Signal struct {
	Number  int  `json:"signal"`
	ToGroup bool `json:"toGroup,omitempty"`
}

// An Event is what has happened to a command that has joined.
type Event string

// The events. Ended is the last.
const (
	Started Event = "started"
	Stopped Event = "stopped"
	Ended   Event = "ended"
)

// A Grant is what labsh --grant adds to a session.
type Grant struct {
	Flags   Text          `json:"flags"`            // as they were typed, for the audit log
	Network state.Network `json:"network,omitzero"` // --allow and --listen
	Write   []Text        `json:"write,omitempty"`  // absolute paths
	See     []Text        `json:"see,omitempty"`

	Secrets  []Secret `json:"secrets,omitempty"`
	Requests []Text   `json:"requests,omitempty"`
}

// A Secret is one value of --secret.
type Secret struct {
	Name  string `json:"name"`
	Host  string `json:"host"`
	Value Text   `json:"value,omitempty"` // from the granter's environment; without it the session looks in its own, and in masked files
}

// A Reply is the session's answer. The request has been carried out unless Error is set.
type Reply struct {
	Error  Text   `json:"error,omitempty"`
	Notes  []Text `json:"notes,omitempty"` // for the user
	Event  Event  `json:"event,omitempty"`
	Status int    `json:"status,omitempty"` // with Ended, as wait(2) gives it
}
