package socket

// The objects that a socket reads and writes. One that stands for something outside the session is a place.

import (
	"net/netip"
	"strconv"

	"ixlab/internal/monitor/crossing"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// place returns a place outside the session. One that accepts more than its
// label is an exit: it takes that much, and does not rise.
func place(kind object.Kind, name string, s state.Standing, remedy object.Remedy) *object.Object {
	const why = "the media table says so"
	var o *object.Object
	if s.Label != label.No && !s.Accepts.Leq(s.Label) {
		o = object.Accepting(kind, name, s.Label, s.Label.Join(s.Accepts), why)
	} else {
		o = object.Rigid(kind, name, s.Label, why)
	}
	if s.Label != label.No || !s.Listed { // no flag overrules the table's NO
		o.Remedy = remedy
	}
	return o
}

// hostPlace is place for an address, and the name of its host if that is not "".
func hostPlace(a netip.AddrPort, host string, s state.Standing) *object.Object {
	name, allow := a.String(), a.String()
	if host != "" {
		name, allow = host+" at "+name, host+":"+strconv.Itoa(int(a.Port()))
	}
	return place(object.KindNetwork, name, s, object.Remedy{Flag: "--allow", Value: allow, Local: a.Addr().IsLoopback()})
}

// tableStanding returns the standing of an address by its label in the media table, with nothing that it accepts.
func (ow *Owner) tableStanding(a netip.AddrPort) state.Standing {
	return state.Standing{Label: ow.dir.AddressLabel(a), Listed: true}
}

// onLoopback returns the same port as a's on the loopback address of its family.
func onLoopback(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(route.Loopback(a.Addr()), a.Port())
}

// floating returns the object that the socket's reads reach. It first makes
// that object loose, so that it can rise with what the session sends.
func (s *base) floating(c Call) *object.Object {
	if in := s.d.In; in.Fix != label.Loose {
		stream := c.world.LooseAt(in.Kind, in.Name, in.Label)
		stream.Why, stream.Inflow, stream.Identity = in.Why, in.Inflow, in.Identity
		c.world.Reach(s.d, stream, s.d.Out)
		c.recallUsers(s.d)
	}
	return s.d.In
}

// echoed returns o, for the socket to send to, and gives it an echo if it is an exit. The kernel tells
// a socket's readers what was sent through it, so the object that they read must rise by what is sent.
func (s *base) echoed(c Call, o *object.Object) *object.Object {
	if o.Exit != nil {
		o.Exit.Echo = s.floating(c)
	}
	s.ends.Attach(s.d.In, o)
	return o
}

// cross notes that the socket has been connected to one outside the session, which may be another session's.
// It reads what is known of the incoming stream at once, since that is not kept for ever.
func (s *base) cross(c Call, ends crossing.Ends) {
	s.ends = ends.After(s.ends)
	c.labels.Hear(s.ends.In)
}

// noteChooser raises the socket's options, and the object that its reads reach,
// to the caller's label. The caller chose where the socket leads, and both can tell that.
func (s *base) noteChooser(c Call) error {
	if err := c.Assign(s.options); err != nil {
		return err
	}
	return c.Assign(s.floating(c))
}
