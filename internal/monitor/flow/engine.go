// Package flow applies IX's checks to a session. It asks pkg/check, plans all that
// must rise together, and commits the plan. It makes no system call for that,
// and so is tested without a kernel.
package flow

import (
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/witness"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A Refresher makes an object's label current.
type Refresher interface{ Refresh(o *object.Object) error }

// A Keeper has the labels of files on disk.
type Keeper interface {
	// Secure keeps others from changing labels. Its error is hold.ErrAgain if they could have until now.
	Secure() error
	// Handle returns a descriptor for o.
	Handle(o *object.Object) (int, error)
	// Storable says why o cannot be given a label, if it cannot.
	Storable(o *object.Object) error
	// Warn is CHF in the other sessions, which may object.
	Warn(o *object.Object, to label.Label) error
	StoreLabel(o *object.Object, entry state.Entry) error
	// MayLabel reports whether t could store o's label with its own rights.
	MayLabel(t *object.Thread, o *object.Object) bool
	Appends(o *object.Object) bool
	ForceAppend(o *object.Object) error
	// Locate returns o and its directory, or nil if that is not known.
	Locate(o *object.Object) []state.ID
	// RaiseStream records what is written to a pipe or socket that another session may read, and Hear reads such records.
	RaiseStream(s state.Stream, l label.Label) error
	Hear(in *object.Inflow)
}

// A Surveyor knows what processes can change without a trap.
type Surveyor interface {
	StillMapped(s *object.Space, key object.Key) bool
	// Confirm forgets those of p's chosen descriptors that it has closed.
	Confirm(p *object.Process, chosen func(*object.Entry) bool)
	// WhereIs is Locate for one of p's descriptors.
	WhereIs(p *object.Process, fd int) []state.ID
}

// An Engine applies the checks to a world. All that it needs of the kernel and
// the disk is in the interfaces above.
type Engine struct {
	Witness *witness.Witness // records the flows that the checks allow

	terms    object.Terms
	world    *object.World
	ledger   *ledger.Book
	reporter *explain.Reporter
	paths    Refresher
	labels   Keeper
	family   Surveyor

	dnotify []dnotifyWatch
}

// New returns the engine of a session.
func New(wo *object.World, b *ledger.Book, rep *explain.Reporter, r Refresher, k Keeper, s Surveyor) *Engine {
	return &Engine{terms: wo.Terms, world: wo, ledger: b, reporter: rep, paths: r, labels: k, family: s}
}

// An Act is a trapped call, or another event that a process answers for.
type Act struct {
	T        *object.Thread // nil if it is no call
	P        *object.Process
	Name     string
	Quiet    bool            // its refusal goes to the caller in words, and not to standard error
	Strict   bool            // --permissive does not apply
	Deferred *object.Loading // if set, collects what a walk would raise the process by

	*Engine
	logged []logged // by earlier attempts
}

// NewAct begins an act of p's.
func (en *Engine) NewAct(t *object.Thread, p *object.Process, name string) Act {
	return Act{Engine: en, T: t, P: p, Name: name}
}
