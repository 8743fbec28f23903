package locate

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/lineage"
	"ixlab/internal/state"
)

// mostEntries bounds a search. A directory counts for more than a name, as it takes more calls.
const (
	mostEntries   = 1_000_000
	directoryCost = 20
)

type search struct {
	*Finder
	files  []lineage.File
	found  []Finding
	sought map[uint64][]int // indexes of files, by inode number
	seen   map[state.ID]bool
	budget int
	buffer [32 << 10]byte
}

func (s *search) over() bool { return len(s.sought) == 0 || s.budget <= 0 }

// widen looks through the starting directories, then through their parents, and so on.
func (s *search) widen(starts []string) {
	for len(starts) > 0 && !s.over() {
		var parents []string
		for _, dir := range starts {
			if s.below(dir); dir != "/" {
				parents = append(parents, filepath.Dir(dir))
			}
		}
		slices.Sort(parents)
		starts = slices.Compact(parents)
	}
}

// below looks through a tree, shallowest first. A rename cannot leave a file system, so it enters no other.
func (s *search) below(top string) {
	var device uint64
	for queue := []string{top}; len(queue) > 0 && !s.over(); queue = queue[1:] {
		var stat unix.Statx_t
		const quietly = unix.AT_SYMLINK_NOFOLLOW | unix.AT_NO_AUTOMOUNT | unix.AT_STATX_DONT_SYNC
		if s.budget--; unix.Statx(unix.AT_FDCWD, queue[0], quietly, unix.STATX_INO, &stat) != nil {
			continue
		}
		id := state.ID{Dev: unix.Mkdev(stat.Dev_major, stat.Dev_minor), Ino: stat.Ino}
		if queue[0] == top {
			device = id.Dev
		}
		if id.Dev == device && !s.seen[id] {
			s.seen[id] = true
			queue = append(queue, s.list(queue[0])...)
		}
	}
}

// list tries the names in a directory that have a sought inode, and returns its subdirectories.
// It reads the entries itself, since package os leaves out their inode numbers.
func (s *search) list(dir string) (subdirectories []string) {
	s.budget -= directoryCost
	fd, err := unix.Open(dir, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	defer unix.Close(fd)
	for !s.over() {
		n, err := unix.Getdents(fd, s.buffer[:])
		if err != nil || n == 0 {
			break
		}
		for rest := s.buffer[:n]; len(rest) > 0; s.budget-- {
			inode, size, kind := binary.NativeEndian.Uint64(rest), binary.NativeEndian.Uint16(rest[16:]), rest[18]
			name, _, _ := bytes.Cut(rest[19:size], []byte{0})
			rest = rest[size:]
			if s.sought[inode] != nil {
				s.tryEach(inode, filepath.Join(dir, string(name)))
			}
			if (kind == unix.DT_DIR || kind == unix.DT_UNKNOWN) && string(name) != "." && string(name) != ".." {
				subdirectories = append(subdirectories, filepath.Join(dir, string(name)))
			}
		}
	}
	return subdirectories
}

func (s *search) tryEach(inode uint64, path string) {
	s.sought[inode] = slices.DeleteFunc(s.sought[inode], func(i int) bool {
		found := &s.found[i]
		s.try(path, s.files[i].ID, found)
		return found.Links > 0 && len(found.Paths) >= found.Links
	})
	if len(s.sought[inode]) == 0 {
		delete(s.sought, inode)
	}
}
