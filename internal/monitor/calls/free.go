package calls

// Package untrapped decides which calls need no trap. These functions join it to the handlers.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

func (sv *Server) newUntrapped() *untrapped.Keeper {
	return untrapped.New(untrapped.Needs{
		World: sv.world, Engine: sv.engine, Ledger: sv.ledger, Hold: sv.hold, Tracer: sv.tracer, Family: sv.family, Labels: sv.paths,
		EntryOf: sv.fds.EntryOf, Intercepted: sv.intercepted,
		RulesAllow: func(p *object.Process, f *state.File, need check.Rights) bool {
			a := sv.engine.NewAct(nil, p, "read")
			return sv.confinement.For(&a).Allows(f, need)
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

// Keepers returns the owners of the path rules and of untrapped calls, which package quick asks too.
func (sv *Server) Keepers() (*confine.Keeper, *untrapped.Keeper) { return sv.confinement, sv.untrapped }

// Review is untrapped's, for the monitor's loop.
func (sv *Server) Review(t *object.Thread, eventful bool) { sv.untrapped.Review(t, eventful) }

// OfferTripwire is untrapped's too.
func (sv *Server) OfferTripwire(t *object.Thread) { sv.untrapped.OfferTripwire(t) }

// Tripped runs when a filter has stopped t as it enters a call.
func (sv *Server) Tripped(t *object.Thread) {
	sv.tracer.PassTrip(t.Task, func(use tracee.Use, fd int) bool { return sv.untrapped.TrapsTripped(t, use, fd) })
}

// layTripwire handles the seccomp call that OfferTripwire has begun.
func (c *call) layTripwire() answer {
	return ran(c.untrapped.LayTripwire(c.T, c.trap(), c.args[2], c.table.tripwire))
}

func (c *call) mayGain()                            { c.abort(c.untrapped.MayGain(c.T)) }
func (c *call) mayReceive(s *object.Socket, fd int) { c.abort(c.untrapped.MayReceive(c.T, s, fd)) }
