package confine

// Some paths are read-only only because other programs obey what is there. With a Holder, a change to
// one is allowed after all, and is made to a stand-in that only the session sees. The session's own rules
// stay as they are, so an act that nothing here provides for is still refused.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/inspect"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// A Holder keeps changes pending. Package draft has the one that labsh uses. All paths are canonical.
// The methods from Cover on decide nothing, and need the state directory's lock.
type Holder interface {
	Rules() *check.Rules // the session's, as they are for stand-ins
	Holds(path string) bool
	Shelters(path string) bool // a file that is made there is a stand-in too
	IsStandIn(f *state.File) bool
	IsAdrift(f *state.File) bool // it is open, and has been moved to or from a stand-in's place since, so its path says nothing
	HasOnlyStandIns(dir string) bool

	Cover(path string) (covered bool, err error)
	Create(path string, flags int, mode uint32) (fd int, err error)
	Symlink(path, text string) error
	Copy(from, to string) error
	Move(from, to string) (moved bool, err error) // or else it has copied the file
	Remove(path string) error
	Moved(from, to string) error // a directory
}

// Hold gives the session a holder, if that is not nil.
func (k *Keeper) Hold(h Holder) {
	if h != nil {
		k.holder, k.pendingFence = h, fence.New(h.Rules(), k.dir.Logical)
	}
}

// Holder returns the session's, or nil.
func (k *Keeper) Holder() Holder { return k.holder }

// Pending returns a judge that, if held is set, takes the holder's rules for the session's first set.
func (j Judge) Pending(held bool) Judge {
	j.pending = held
	return j
}

// Holds reports whether a change to the name at a place is the holder's to make.
func (j Judge) Holds(at *resolve.Place) bool {
	h := j.keeper.holder
	if h == nil || at.Dir == nil || at.Layers != nil || at.Via != nil || at.Last == "." || at.Last == ".." {
		return false
	}
	return at.File != nil && h.IsStandIn(at.File) || h.Holds(at.Dir.Child(at.Last))
}

// Inspects reports whether the inspector has charge of a place. The holder would take a file past its review.
func (j Judge) Inspects(at *resolve.Place) bool {
	return j.handling(at.Dir.Child(at.Last)) != inspect.Elsewhere
}

// Shelters is Holds for a regular file that is about to be made.
func (j Judge) Shelters(at *resolve.Place) bool {
	return j.Holds(at) || j.keeper.holder != nil && at.Layers == nil && j.keeper.holder.Shelters(at.Dir.Child(at.Last))
}

// toChange returns the judge of an act on f that needs those rights. It changes nothing.
func (j Judge) toChange(f *state.File, need check.Rights) Judge {
	h := j.keeper.holder
	return j.Pending(j.pending || h != nil && need&check.Changes != 0 && (h.IsStandIn(f) || h.Holds(f.Path)))
}

// beforeChange returns the judge of an act that is about to change f. If f is the user's own
// version of an obeyed file, it puts a stand-in there, and has the call begin again.
func (j Judge) beforeChange(f *state.File, need check.Rights) (Judge, error) {
	held := j.toChange(f, need)
	switch {
	case j.pending || !held.pending:
		return j, nil
	case f.Type() == unix.S_IFDIR || j.keeper.holder.IsStandIn(f):
		return held, nil
	case f.Type() != unix.S_IFREG || !held.Allows(f, need):
		return j, nil
	}
	if err := j.keeper.hold.Lock(); err != nil {
		return j, err
	}
	covered, err := j.keeper.holder.Cover(f.Path)
	if err == nil && covered {
		err = hold.ErrAgain
	}
	return j, err // else f has come by a descriptor, which still leads to the user's version
}

// HoldsMove reports whether only the holder's rules allow a directory to go to a place.
func (j Judge) HoldsMove(dir *state.File, to *resolve.Place) bool {
	move := func(fe *fence.Fence) *check.Denial { return fe.Move(dir, to.Dir.Child(to.Last)) }
	return j.keeper.holder != nil && j.denial(move) != nil && j.Pending(true).denial(move) == nil
}

// isAdrift reports whether the caller may go on with an open file that the holder has moved. Narrower rules cannot be asked about one.
func (j Judge) isAdrift(f *state.File) bool {
	return j.keeper.holder != nil && j.act.P.Rules.Outer == nil && j.keeper.holder.IsAdrift(f)
}
