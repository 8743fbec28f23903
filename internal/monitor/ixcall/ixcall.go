// Package ixcall carries out IX's own system calls, which programs make through pkg/ix.
// It takes a wire.Request and fills in a wire.Reply. Package flow changes any label.
package ixcall

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/store"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
)

// Rooms are the parts of the monitor that IX's calls concern.
type Rooms struct {
	Dir      *state.Dir
	Log      *audit.Log
	Hold     *hold.Event
	World    *object.World
	Reporter *explain.Reporter
	Ledger   *ledger.Book
	Labels   *store.Labels
	Paths    *resolve.Resolver
	Tables   *fdtable.Tables
	Rules    *confine.Keeper
	Post     func(func()) // has the monitor's thread run a function
}

// A Caller is the trapped call that carries a request.
type Caller interface {
	// Entry finds one of the caller's descriptors.
	Entry(fd int) (*object.Entry, error)
	// File is Entry with the file itself, which the monitor holds for this event.
	File(fd int) (*state.File, *object.Entry, error)
	// OwnCopy returns the file that a change through e is to go to: in a multilevel place, the caller's own.
	OwnCopy(e *object.Entry) (*object.Object, error)
	// Settle has the caller's calls trapped, and makes its table of descriptors exact.
	Settle()
	// KeepSafeBits has every later read of the caller's trapped, so that its safe bits are true.
	KeepSafeBits()
	// NarrowNetwork carries out wire.Network.
	NarrowNetwork(r *wire.Request) error
}

// A Call is one of IX's calls.
type Call struct {
	rooms  *Rooms
	act    *flow.Act
	caller Caller
}

// For returns the call that c is making.
func (r *Rooms) For(a *flow.Act, c Caller) Call { return Call{r, a, c} }

// Perform carries out a request for which NeedsSearch is false. It fills in reply even if it fails.
func (c Call) Perform(r *wire.Request, reply *wire.Reply) (err error) {
	switch r.Op {
	case wire.Getflab:
		return c.onDescriptor(c.getflab, r, reply)
	case wire.Setflab, wire.Setmode:
		return c.onDescriptor(c.setflab, r, reply)
	case wire.Labmount:
		return c.onDescriptor(c.labmount, r, reply)
	case wire.Nochk:
		return c.onDescriptor(c.nochk, r, reply)
	case wire.Pex:
		return c.onDescriptor(c.pex, r, reply)
	case wire.Getplab:
		return c.getplab(reply)
	case wire.Setplab:
		return c.act.Setplab(r.Label, r.Ceiling)
	case wire.Unsafe:
		return c.safeBits(r, reply)
	case wire.Notify:
		return c.notify(r)
	case wire.Network:
		return c.caller.NarrowNetwork(r)
	case wire.Narrow: // a labsh that joins the session applies its path rules so
		list := make([]check.PathRule, len(r.Rules))
		for i, rule := range r.Rules {
			list[i] = rule.Unpack()
		}
		return c.rooms.Rules.Narrow(c.act.P, list, r.On)
	case wire.Profile: // the state directory is sealed, so a process cannot read a profile itself
		reply.Payload, err = fence.Profile(c.rooms.Dir, string(r.Payload))
	case wire.Status:
		c.status(reply)
	case wire.Names:
		reply.Names = c.rooms.Dir.Names().Definitions()
	default:
		return unix.ENOSYS
	}
	return err
}

// onDescriptor finds the descriptor that a request names, and has do carry the request out.
func (c Call) onDescriptor(do func(*object.Entry, *wire.Request, *wire.Reply) error, r *wire.Request, reply *wire.Reply) error {
	e, err := c.caller.Entry(r.FD)
	if err != nil {
		return err
	}
	return do(e, r, reply)
}
