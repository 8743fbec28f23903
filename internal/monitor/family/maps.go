package family

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
)

// Regions halts a space's threads, so that none can move a mapping about, and
// reads its maps. It reports false if they cannot be read. Its processes are
// stepped, so they map nothing unseen until they have been reviewed.
func (fam *Tree) Regions(s *object.Space) ([]kernel.Region, bool) {
	return fam.regions(s, fam.world.Halt)
}

func (fam *Tree) regions(s *object.Space, halt func([]*object.Thread)) ([]kernel.Region, bool) {
	threads := func() (all []*object.Thread) {
		for _, p := range s.Processes {
			all = append(all, p.Threads...)
		}
		return all
	}
	for _, p := range slices.Clone(s.Processes) {
		fam.world.Step(p)
	}
	halt(slices.DeleteFunc(threads(), func(t *object.Thread) bool { return t.Served }))
	alive := false
	for _, t := range threads() { // a thread born meanwhile is stopped too
		regions, err := kernel.ReadMaps(t.ID())
		if err == nil {
			return regions, true
		}
		alive = alive || err != unix.ESRCH && err != unix.ENOENT
	}
	return nil, !alive
}

// Prune forgets the mappings that are gone.
func (fam *Tree) Prune(s *object.Space) {
	if regions, ok := fam.regions(s, fam.world.HaltPromptly); ok {
		shown := object.Shown(regions)
		for _, mp := range slices.Collect(maps.Values(s.Mappings)) {
			if !shown(&mp) {
				s.Remove(mp.Object.Key())
			} else {
				mp.Presumed = false
				s.Put(mp)
			}
		}
	}
	s.PruneAt = 2 * len(s.Mappings)
}

// Limit keeps the record of mappings short. It may halt the space's threads.
func (fam *Tree) Limit(s *object.Space) {
	if s.Room() < 0 {
		fam.Prune(s)
	}
}

// StillMapped is asked only when the answer decides a raise or a refusal.
func (fam *Tree) StillMapped(s *object.Space, key object.Key) bool {
	fam.Prune(s)
	_, ok := s.Mappings[key]
	return ok
}
