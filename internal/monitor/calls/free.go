package calls

// Package untrapped decides which calls need no trap. These functions join it to the handlers.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

func (sv *Server) newUntrapped() *untrapped.Keeper {
	return untrapped.New(untrapped.Needs{
		World: sv.world, Engine: sv.engine, Hold: sv.hold, Tracer: sv.tracer, Family: sv.family, Labels: sv.paths,
		EntryOf: sv.fds.EntryOf, Intercepted: sv.intercepted,
		RulesAllowRead: func(p *object.Process, f *state.File) bool {
			a := sv.engine.NewAct(nil, p, "read")
			return sv.confinement.For(&a).Allows(f, check.MayRead)
		},
	})
}

// intercepted reports whether a handler has more to do in p's reads of e than to check them: it looks
// at who sent a datagram, notes that p has heard from outside, or merges p's level into a multilevel place.
func (sv *Server) intercepted(p *object.Process, e *object.Entry) bool {
	return attended(e) ||
		sv.terms.Withhold && !p.Spoke && p.Label != p.Ceiling && e.HearsOutside() ||
		sv.labels.Layers(p) && e.In.Disk != nil && (e.FileType == unix.S_IFDIR || e.Writable && !p.Label.Leq(e.Out.Label)) && sv.dir.IsMultilevel(e.In.Disk.Path)
}

// Review is untrapped's, for the monitor's loop.
func (sv *Server) Review(t *object.Thread, eventful bool) { sv.untrapped.Review(t, eventful) }

// OfferTripwire is untrapped's too.
func (sv *Server) OfferTripwire(t *object.Thread) { sv.untrapped.OfferTripwire(t) }

// Tripped runs when a filter has stopped t as it enters a call.
func (sv *Server) Tripped(t *object.Thread) {
	sv.tracer.PassTrip(t.Task, func(fd int) bool { return sv.untrapped.TrapsTripped(t, fd) })
}

// layTripwire handles the seccomp call that OfferTripwire has begun.
func (c *call) layTripwire() answer {
	return ran(c.untrapped.LayTripwire(c.T, c.trap(), c.args[2], c.table.tripwire))
}

func (c *call) mayGain()                            { c.abort(c.untrapped.MayGain(c.T)) }
func (c *call) mayReceive(s *object.Socket, fd int) { c.abort(c.untrapped.MayReceive(c.T, s, fd)) }
