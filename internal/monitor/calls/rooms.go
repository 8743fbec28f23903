package calls

import (
	"ixlab/internal/audit"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/park"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/socket"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/witness"
	"ixlab/internal/state"
)

// Rooms are what handlers may use, beside the checks that each call carries.
type Rooms struct {
	Dir      *state.Dir
	Log      *audit.Log
	Hold     *hold.Event
	Tracer   *tracee.Tracer
	Lot      *park.Lot
	World    *object.World
	Reporter *explain.Reporter
	Ledger   *ledger.Book
	Engine   *flow.Engine
	Labels   *store.Labels
	Family   *family.Tree
	Paths    *resolve.Resolver
	Tables   *fdtable.Tables
	Sockets  *socket.Owner
}

// Furnish makes the rooms, each from those below it. It is for the monitor's thread.
func Furnish(dir *state.Dir, log *audit.Log, terms object.Terms, table *Table) (r Rooms, err error) {
	r.Dir, r.Log, r.Reporter = dir, log, explain.New(terms, dir.Names())
	r.Hold, err = hold.New(dir)
	if err != nil {
		return r, err
	}
	r.Tracer, err = tracee.New(r.Hold, table)
	if err != nil {
		return r, err
	}
	r.Lot = park.New(r.Hold)
	r.World = object.NewWorld(terms, r.Tracer)
	r.Labels, err = store.New(dir, r.Log, r.Hold, r.Tracer, r.World)
	if err != nil {
		return r, err
	}
	r.Ledger = ledger.New(r.Log, r.Reporter, r.Labels.Identity)
	r.Family = family.New(r.Hold, r.Tracer, r.World, r.Ledger, r.Reporter)
	r.Paths = resolve.New(r.Hold, r.Tracer, r.World, r.Ledger, r.Labels, r.Family)
	r.Tables = fdtable.New(dir, r.Hold, r.Tracer, r.World, r.Family, r.Paths)
	r.Sockets = socket.New(dir, r.Hold, r.Tracer, r.World, r.Reporter, r.Labels, r.Tables)
	r.Engine = flow.New(r.World, r.Ledger, r.Reporter, r.Paths, r.Labels, r.Family)
	r.Engine.Witness = witness.New(r.World, r.Ledger, r.Family, r.Labels, r.Reporter.Spell)
	r.Family.Witness = r.Engine.Witness
	return r, nil
}
