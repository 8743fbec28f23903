package family

import "ixlab/internal/monitor/object"

// IsHeld reports whether any process of the session still has d open.
func (fam *Tree) IsHeld(d *object.Description) (held bool) {
	fam.world.HoldersOf(d, func(p *object.Process, fd int, _ *object.Entry) bool {
		held = fam.StillOpen(p, fd)
		return !held
	})
	return held
}
