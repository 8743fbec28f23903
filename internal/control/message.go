package control

import (
	"strconv"

	"ixlab/internal/state"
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
}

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
	Error Text   `json:"error,omitempty"`
	Notes []Text `json:"notes,omitempty"` // for the user
}
