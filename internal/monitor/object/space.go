package object

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

// A Space is an address space. Its processes, of which vfork makes two, share a
// label, and each of its mappings is a standing flow.
type Space struct {
	Processes []*Process
	Mappings  map[Key]Mapping
	Highest   label.Label // that any of its processes has had
	PruneAt   int
	OwnShared *Object // shared memory that no other space has yet
	EmptyPath EmptyPath
}

// An EmptyPath is where a program keeps the one with which it makes fstat.
type EmptyPath struct {
	At       uint64
	Uses     int  // in a row
	Constant bool // it lies in a private, read-only mapping of a file
}

// A Mapping is of a file, or of memory that is shared with other processes.
// munmap is not trapped, so it may be gone; see stillMapped.
type Mapping struct {
	Object      *Object
	Inode       uint64 // 0 for shared memory
	Access      MapAccess
	KeepsWriter bool // though private, it keeps open a descriptor that could write
	Presumed    bool // a free process could have made it unseen
}

// MapAccess says whether a mapping can write.
type MapAccess uint8

const (
	mapsRead    MapAccess = iota
	MapsDormant           // shared and read-only, but mprotect can make it writable
	MapsWrite
)

// ShownAs reports whether a line of /proc/PID/maps can be this mapping.
func (mp *Mapping) ShownAs(r kernel.Region) bool {
	if mp.Inode != 0 {
		return r.Inode == mp.Inode || mp.Object.Disk != nil && r.Path == mp.Object.Disk.Path
	}
	if mp.Object.Fix == label.Rigid || mp.Object.BeforeRise != nil {
		return strings.HasPrefix(r.Path, "/SYSV")
	}
	return r.Shared && (strings.HasPrefix(r.Path, "/dev/zero") || strings.HasPrefix(r.Path, "[anon_shmem") ||
		strings.HasPrefix(r.Path, "/anon_hugepage"))
}

// Shown returns a test of whether any of the regions can be a mapping.
func Shown(regions []kernel.Region) func(*Mapping) bool {
	inodes, paths := map[uint64]bool{}, map[string]bool{}
	for _, r := range regions {
		inodes[r.Inode], paths[r.Path] = true, true
	}
	return func(mp *Mapping) bool {
		if mp.Inode != 0 {
			return inodes[mp.Inode] || mp.Object.Disk != nil && paths[mp.Object.Disk.Path]
		}
		return slices.ContainsFunc(regions, mp.ShownAs)
	}
}

// Pinned returns the file that a mapping keeps a handle on, to raise it by.
func (mp *Mapping) Pinned() *DiskFile {
	if mp.Access == mapsRead {
		return nil
	}
	return mp.Object.Disk
}

// Put records a mapping, in place of any of the same object.
func (s *Space) Put(mp Mapping) {
	if s.Mappings == nil {
		s.Mappings = map[Key]Mapping{}
	}
	if d := mp.Pinned(); d != nil {
		d.Pins++
	}
	s.Remove(mp.Object.Key())
	s.Mappings[mp.Object.Key()] = mp
}

// Presume records the private mapping of d that a free process can make unseen.
func (s *Space) Presume(d *Description) {
	if d.FileType != unix.S_IFREG && (d.In.Kind != KindDevice || d.In.Label == label.Yes) {
		return
	}
	mp, known := s.Mappings[d.In.Key()]
	if !known || mp.Presumed {
		mp.Object, mp.Inode, mp.Presumed = d.In, d.ID.Ino, true
	}
	mp.KeepsWriter = mp.KeepsWriter || d.Writable
	s.Put(mp)
}

// Room returns how many more mappings may be recorded before those that are gone are to be forgotten.
func (s *Space) Room() int {
	most := s.PruneAt
	for _, p := range s.Processes { // what is open would be presumed again
		most += p.Slack() + 2*len(p.Files)
	}
	return most - len(s.Mappings)
}

// SharedMemory returns a new object for anonymous memory that p maps, with p's label.
func (wo *World) SharedMemory(p *Process) *Object {
	o := wo.Loose(KindMemory, "shared memory")
	o.Label = p.Label
	return o
}

// Remove forgets a mapping.
func (s *Space) Remove(key Key) {
	mp := s.Mappings[key]
	delete(s.Mappings, key)
	if d := mp.Pinned(); d != nil {
		d.Pins--
		if d.Pins == 0 {
			unix.Close(d.FD)
			d.FD = -1
		}
	}
}

func (s *Space) clone() *Space {
	s.OwnShared = nil
	t := &Space{Highest: s.Highest, PruneAt: s.PruneAt}
	for _, mp := range s.Mappings {
		t.Put(mp)
	}
	return t
}

// Join makes s the address space of p.
func (p *Process) Join(s *Space) {
	p.Space, s.Processes, s.Highest = s, append(s.Processes, p), s.Highest.Join(p.Label)
}

// Leave takes p out of its address space.
func (p *Process) Leave() {
	s := p.Space
	s.Processes = slices.DeleteFunc(slices.Clone(s.Processes), func(q *Process) bool { return q == p })
	if len(s.Processes) == 0 {
		for key := range s.Mappings {
			s.Remove(key)
		}
	}
}
