package confine

// A process that may not read a masked file is given a copy, to read and to edit. No process
// overwrites or removes the real file, since what it wrote there next could be stand-ins.

import (
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Masks are a session's masked files. Package mask has those that labsh uses.
type Masks interface {
	Has(real *state.File) (masked, lastName bool)
	// Copy returns a new descriptor. With follow, the copy first takes on what has changed in the real file.
	Copy(real *state.File, follow bool) (fd int, err error)
}

// Mask gives the session its masked files, which may be nil.
func (k *Keeper) Mask(m Masks) { k.masks = m }

// masked is Masks.Has for the caller. git is given no copy, for it would commit the stand-ins. So it
// has none to write back, and a checkout may replace the file.
func (j Judge) masked(f *state.File) (masked, lastName bool) {
	if j.keeper.masks == nil || path.Base(j.act.P.Program) == "git" {
		return false, false
	}
	return j.keeper.masks.Has(f)
}

// IsMasked reports whether f is a masked file to the caller.
func (j Judge) IsMasked(f *state.File) bool {
	masked, _ := j.masked(f)
	return masked
}

// CopyOf returns the copy that the caller is to have of the masked file f, whose label inode has, or nil if it has the real file.
func (j Judge) CopyOf(f *state.File, inode *object.Object, writes bool) (*state.File, error) {
	k, p := j.keeper, j.act.P
	mayRead := j.denial(func(fe *fence.Fence) *check.Denial { return fe.Use(f, check.MayRead) }) == nil
	if _, refusal := check.R(&p.Process, &inode.File); refusal == nil && mayRead || writes && (p.Label != label.Bottom || !j.Allows(f, check.MayWrite)) {
		return nil, nil
	}
	// Once a process has been raised, a change to the real file may be its doing.
	fd, err := k.hold.Keep(k.masks.Copy(f, k.world.Highest == label.Bottom))
	if err != nil {
		return nil, err
	}
	masked, _, err := k.hold.FileAt(fd)
	return masked, err
}

// spareMasked refuses an act that would lose the real values of a masked file.
func (j Judge) spareMasked(f *state.File, need check.Rights) error {
	if need&(check.MayWrite|check.MayUnlink) == 0 || f.Type() != unix.S_IFREG {
		return nil
	}
	if masked, last := j.masked(f); last || masked && need.Has(check.MayWrite) {
		return j.act.Forbid(rule.MaskedFile, object.Thing(f.Path))
	}
	return nil
}
