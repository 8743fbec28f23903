package state

import (
	"net/netip"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Mount is an entry of the mounts table: a canonical Path, its Ceiling, the Default label
// of files there, and the Privileges that count on them.
//
// Deprecated: it is of use only to labsh.
type Mount state.Mount

// Place is what the mounts and paths tables say of one path.
//
// Deprecated: it is of use only to labsh.
type Place struct {
	Mount      *Mount      // the most specific entry, or nil
	Floor      label.Label // the least label of whatever is there
	Ceiling    label.Label // from the paths table; top if it gives none
	Multilevel bool

	found state.Place
}

// A Medium is what a line of media, --allow or --listen names: one of Host,
// Path and Prefix.
//
// Deprecated: it is of use only to labsh.
type Medium struct {
	Host   string       `json:"host,omitempty"` // in lower case; *.DOMAIN for those under a domain
	Path   string       `json:"path,omitempty"` // of a Unix socket, or @name
	Prefix netip.Prefix `json:"prefix,omitzero"`
	Port   uint16       `json:"port,omitempty"` // 0 for every port

	Label   label.Label `json:"-"`                // of what is read from it
	Accepts label.Label `json:"accepts,omitzero"` // it may be sent this as well
}

// Covers reports whether p names all that q does.
func (p Medium) Covers(q Medium) bool { return state.Medium(p).Covers(state.Medium(q)) }

// Names reports whether host, which is in lower case, is one of p's.
func (p Medium) Names(host string) bool { return state.Medium(p).Names(host) }

func (p Medium) String() string { return state.Medium(p).String() }

func mediaOf(list []state.Medium) []Medium {
	return each(list, func(m state.Medium) Medium { return Medium(m) })
}

// A Network is what --network, --allow and --listen add to the media table.
// The zero value adds nothing.
//
// Deprecated: it is of use only to labsh.
type Network struct {
	Reach  check.Reach `json:"reach,omitempty"`
	Allow  []Medium    `json:"allow,omitempty"`
	Listen []Medium    `json:"listen,omitempty"`
	// SSHAgent says that ssh has an agent, and so needs no private key.
	SSHAgent bool `json:"sshAgent,omitempty"`
}

func (n *Network) inner() *state.Network {
	if n == nil {
		return nil
	}
	medium := func(m Medium) state.Medium { return state.Medium(m) }
	return &state.Network{Reach: n.Reach, Allow: each(n.Allow, medium), Listen: each(n.Listen, medium), SSHAgent: n.SSHAgent}
}

func networkOf(n *state.Network) *Network {
	if n == nil {
		return nil
	}
	return &Network{n.Reach, mediaOf(n.Allow), mediaOf(n.Listen), n.SSHAgent}
}

// A Standing is what the table and the flags say of a place.
//
// Deprecated: it is of use only to labsh.
type Standing struct {
	Label   label.Label // of what is read from it
	Accepts label.Label // it may be sent this as well
	Listed  bool
}

// Join returns the standing of a place that is both s and t.
func (s Standing) Join(t Standing) Standing {
	return Standing(state.Standing(s).Join(state.Standing(t)))
}

// Takes reports whether the place may be sent data at l.
func (s Standing) Takes(l label.Label) bool { return state.Standing(s).Takes(l) }

// RequestKind says what a Request wants of a session.
//
// Deprecated: it is of use only to labsh.
type RequestKind uint8

// The kinds of request.
//
// Deprecated: they are of use only to labsh.
const (
	Recall    = RequestKind(state.Recall)
	Recheck   = RequestKind(state.Recheck)
	Processes = RequestKind(state.Processes)
	GetMask   = RequestKind(state.GetMask)
	SetMask   = RequestKind(state.SetMask)
)

// Request is a message to a live session.
//
// Deprecated: it is of use only to labsh.
type Request struct {
	Kind  RequestKind `json:"kind"`
	File  ID          `json:"file,omitzero"`
	Label label.Label `json:"label,omitzero"`
	Cause string      `json:"cause,omitempty"`
	PID   int         `json:"pid,omitempty"`
	Mask  uint16      `json:"mask,omitempty"`
}

func (r Request) inner() state.Request {
	return state.Request{Kind: state.RequestKind(r.Kind), File: state.ID(r.File), Label: r.Label, Cause: r.Cause, PID: r.PID, Mask: r.Mask}
}

// Reply is a session's answer. Serve fills in Session.
//
// Deprecated: it is of use only to labsh.
type Reply struct {
	Session   string        `json:"session"`
	Refused   string        `json:"refused,omitempty"` // why the session objects, or ""
	Found     bool          `json:"found,omitempty"`
	Mask      uint16        `json:"mask,omitempty"`
	Processes []ProcessInfo `json:"processes,omitempty"`
}

func replyOf(r state.Reply) Reply {
	return Reply{r.Session, r.Refused, r.Found, r.Mask, each(r.Processes, func(p state.ProcessInfo) ProcessInfo { return ProcessInfo(p) })}
}

// Session is the socket by which other processes reach a live session.
//
// Deprecated: it is of use only to labsh.
type Session struct{ session *state.Session }

// ID names the session in audit records and replies.
func (s *Session) ID() string { return s.session.ID() }

// FD is readable when Serve has work.
func (s *Session) FD() int { return s.session.FD() }

// Pause makes Ask skip the session, or stop skipping it. After a pause the
// session must treat every label as changed.
func (s *Session) Pause(paused bool) { s.session.Pause(paused) }

// Close ends the registration. Call it once the session's processes are gone.
func (s *Session) Close() error { return s.session.Close() }

// Serve answers the requests that are waiting, and returns.
func (s *Session) Serve(answer func(Request) Reply) {
	s.session.Serve(func(r state.Request) state.Reply {
		reply := answer(Request{RequestKind(r.Kind), ID(r.File), r.Label, r.Cause, r.PID, r.Mask})
		processes := each(reply.Processes, func(p ProcessInfo) state.ProcessInfo { return state.ProcessInfo(p) })
		return state.Reply{Session: reply.Session, Refused: reply.Refused, Found: reply.Found, Mask: reply.Mask, Processes: processes}
	})
}
