package monitor

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

// A space is an address space. Its processes, of which vfork makes two, share a
// label, and each of its mappings is a standing flow.
type space struct {
	processes []*process
	mappings  map[objectKey]mapping
	highest   label.Label // that any of its processes has had
	pruneAt   int
	ownShared *object // shared memory that no other space has yet
}

// A mapping is of a file, or of memory that is shared with other processes.
// munmap is not trapped, so it may be gone; see stillMapped.
type mapping struct {
	object      *object
	inode       uint64 // 0 for shared memory
	access      mapAccess
	keepsWriter bool // though private, it keeps open a descriptor that could write
}

type mapAccess uint8

const (
	mapsRead    mapAccess = iota
	mapsDormant           // shared and read-only, but mprotect can make it writable
	mapsWrite
)

// shownAs reports whether a line of /proc/PID/maps can be this mapping.
func (mp *mapping) shownAs(r kernel.Region) bool {
	if mp.inode != 0 {
		return r.Inode == mp.inode || r.Path == mp.object.name
	}
	if mp.object.Fix == label.Rigid {
		return strings.HasPrefix(r.Path, "/SYSV")
	}
	return r.Shared && (strings.HasPrefix(r.Path, "/dev/zero") || strings.HasPrefix(r.Path, "[anon_shmem") ||
		strings.HasPrefix(r.Path, "/anon_hugepage"))
}

// pinned returns the file that a mapping keeps a handle on, to raise it by.
func (mp *mapping) pinned() *diskFile {
	if mp.access == mapsRead {
		return nil
	}
	return mp.object.disk
}

func (s *space) put(mp mapping) {
	if s.mappings == nil {
		s.mappings = map[objectKey]mapping{}
	}
	if d := mp.pinned(); d != nil {
		d.pins++
	}
	s.remove(mp.object.key())
	s.mappings[mp.object.key()] = mp
}

func (s *space) remove(key objectKey) {
	mp := s.mappings[key]
	delete(s.mappings, key)
	if d := mp.pinned(); d != nil {
		if d.pins--; d.pins == 0 {
			unix.Close(d.FD)
			d.FD = -1
		}
	}
}

func (s *space) clone() *space {
	s.ownShared = nil
	t := &space{highest: s.highest, pruneAt: s.pruneAt}
	for _, mp := range s.mappings {
		t.put(mp)
	}
	return t
}

func (p *process) join(s *space) {
	p.space, s.processes, s.highest = s, append(s.processes, p), s.highest.Join(p.Label)
}

func (p *process) leave() {
	s := p.space
	if s.processes = slices.DeleteFunc(slices.Clone(s.processes), func(q *process) bool { return q == p }); len(s.processes) == 0 {
		for key := range s.mappings {
			s.remove(key)
		}
	}
}

// regions halts a space's threads, so that none can move a mapping about, and
// reads its maps. It reports false if they cannot be read.
func (m *monitor) regions(s *space) ([]kernel.Region, bool) {
	threads := func() (all []*thread) {
		for _, p := range s.processes {
			all = append(all, p.threads...)
		}
		return all
	}
	m.halt(slices.DeleteFunc(threads(), func(t *thread) bool { return t == m.current.t && m.current.open }))
	alive := false
	for _, t := range threads() { // a thread born meanwhile is stopped too
		regions, err := kernel.ReadMaps(t.id())
		if err == nil {
			return regions, true
		}
		alive = alive || err != unix.ESRCH && err != unix.ENOENT
	}
	return nil, !alive
}

// prune forgets the mappings that are gone.
func (m *monitor) prune(s *space) {
	if regions, ok := m.regions(s); ok {
		for _, mp := range slices.Collect(maps.Values(s.mappings)) {
			if !slices.ContainsFunc(regions, mp.shownAs) {
				s.remove(mp.object.key())
			}
		}
	}
	s.pruneAt = 2*len(s.mappings) + 64
}

// stillMapped is asked only when the answer decides a raise or a refusal.
func (m *monitor) stillMapped(s *space, key objectKey) bool {
	m.prune(s)
	_, ok := s.mappings[key]
	return ok
}
