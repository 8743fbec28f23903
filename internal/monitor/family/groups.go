package family

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// HasGroup reports whether a process group was made in the session. The only other
// group that the session's processes can be in is labsh's, which reaches outside.
func (fam *Tree) HasGroup(id int) bool {
	if id == unix.Getpgrp() {
		return false
	}
	if fam.Member(id) != nil {
		return true
	}
	for pid := range fam.world.Processes { // a group outlives its leader
		if group, err := unix.Getpgid(pid); err == nil && group == id {
			return true
		}
	}
	return false
}

// IsForeignGroup reports whether a process group is neither the session's nor labsh's.
func (fam *Tree) IsForeignGroup(id int) bool { return id != unix.Getpgrp() && !fam.HasGroup(id) }

// GroupExists reports whether any process is in a group.
func GroupExists(id int) bool {
	_, err := unix.Getpriority(unix.PRIO_PGRP, id)
	return err != unix.ESRCH
}

// IsOutside reports whether an open file's signals go to anyone outside the session.
func (fam *Tree) IsOutside(o kernel.Owner) bool {
	switch {
	case o.ID <= 0:
		return false
	case o.Kind == kernel.GroupOwner:
		return !fam.HasGroup(int(o.ID))
	}
	return fam.Member(int(o.ID)) == nil
}
