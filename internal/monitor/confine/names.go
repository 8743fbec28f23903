package confine

// The checks on finding, making, removing and moving a name.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/inspect"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// LookUp checks finding a name. A name that a private home hides by rules is absent, as it would be
// under a mount: many programs look for settings in each directory above the project, and fail on EACCES.
func (j Judge) LookUp(file string) error {
	switch d := j.denial(func(fe *fence.Fence) *check.Denial { return fe.LookUp(file) }); {
	case d == nil:
		return nil
	case d.Origin == state.PrivateHome:
		return unix.ENOENT
	default:
		return j.refuse(d, "look for")
	}
}

// Make checks a new name for a file of the given type.
func (j Judge) Make(at *resolve.Place, fileType uint32) error {
	j, err := j.admitName(at.Dir.Child(at.Last), fileType)
	if err != nil {
		return err
	}
	return j.require("make", func(fe *fence.Fence) *check.Denial { return fe.Make(at.Dir.Child(at.Last), fileType == unix.S_IFLNK) })
}

// Remove checks taking f's name away.
func (j Judge) Remove(f *state.File, verb string) error {
	if err := j.spareMasked(f, check.MayUnlink); err != nil {
		return err
	}
	j, err := j.admit(f.Path, f, inspect.Remove, false, verb)
	if err != nil {
		return err
	}
	remove := func(fe *fence.Fence) *check.Denial { return fe.Remove(f) }
	if j.inspected && j.enforced() && f.Type() == unix.S_IFDIR && j.denial(remove) != nil {
		return unix.EBUSY // with no message, since git tries each directory above a file that it has removed
	}
	return j.require(verb, remove)
}

// Rename checks moving f to a place, and what becomes of a file that is already there.
func (j Judge) Rename(f *state.File, to *resolve.Place, exchange bool) error {
	if j.unconfined() {
		return nil
	}
	if f.Stat.Mnt_id != to.Dir.Stat.Mnt_id {
		return unix.EXDEV
	}
	if err := j.spareMasked(f, check.MayUnlink); err != nil {
		return err
	}
	j, err := j.admitMove(f, to.Dir.Child(to.Last), to.File, exchange)
	if err != nil {
		return err
	}
	err = j.require("move", func(fe *fence.Fence) *check.Denial { return fe.Move(f, to.Dir.Child(to.Last)) })
	switch {
	case err != nil || to.File == nil:
		return err
	case exchange && !j.IsMasked(to.File):
		return j.require("move", func(fe *fence.Fence) *check.Denial { return fe.Move(to.File, f.Path) })
	}
	return j.require("replace", func(fe *fence.Fence) *check.Denial { return fe.Remove(to.File) })
}

// Link checks giving a file a further name, and calls link to make the name.
func (j Judge) Link(file *state.File, at *resolve.Place, link func() error) error {
	if j.unconfined() || at.File != nil || file.Type() == unix.S_IFDIR {
		return link()
	}
	f, _, err := j.keeper.hold.FileAt(file.FD)
	if err != nil {
		return err
	}
	if f.Path == "" || f.Stat.Mnt_id != at.Dir.Stat.Mnt_id {
		return unix.EXDEV
	}
	to := at.Dir.Child(at.Last)
	if j.handling(f.Path) != inspect.Elsewhere || j.handling(to) != inspect.Elsewhere {
		return unix.EXDEV // one name would escape the inspector; git then renames or copies
	}
	err = j.require("link", func(fe *fence.Fence) *check.Denial { return fe.Link(f, to) })
	if err == nil {
		err = link()
	}
	for rules := j.act.P.Rules; rules != nil && err == nil; rules = rules.Outer {
		j.keeper.fences[rules].Linked(f, to)
	}
	return err
}
