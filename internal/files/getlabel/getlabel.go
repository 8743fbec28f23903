// Package getlabel reads the labels of many files for getlab, inside or outside
// a session.
package getlabel

import (
	"os"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/files/outside"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// Survey reads labels. It is safe for concurrent use.
type Survey struct {
	Names *label.Names
	// Walker and Pace suit where the survey runs.
	Walker walk.Walker
	Pace   walk.Pace
	// Warnings are about the tables. A session gave them when it began.
	Warnings []error

	dir *state.Dir // nil in a session
}

// Open prepares a survey.
func Open(recursive bool) (*Survey, error) {
	if ix.InSession() {
		names, err := ix.Names()
		return &Survey{Names: names, Walker: walk.Walker{Recursive: recursive}, Pace: walk.InTurn}, err
	}
	d, err := state.OpenToRead()
	if err != nil {
		return nil, err
	}
	return &Survey{Names: d.Names(), Walker: walk.Walker{Recursive: recursive, Canonical: true}, Pace: walk.Parallel(), Warnings: d.Warnings(), dir: d}, nil
}

// Close releases the state directory.
func (s *Survey) Close() error {
	if s.dir == nil {
		return nil
	}
	return s.dir.Close()
}

// Read calls found for each entry in turn, with its label or the reason that it
// has none to give. info is good only until found returns.
func (s *Survey) Read(batch []walk.Entry, found func(e walk.Entry, info *ix.FileInfo, err error)) {
	var cache *outside.Cache
	if s.dir != nil {
		cache = outside.NewCache(s.dir)
	}
	var info ix.FileInfo
	for _, e := range batch {
		var known *state.Entry
		if cache != nil {
			known = cache.At(e)
		}
		var err error
		if known != nil {
			info = ix.FileInfo{Full: known.Full, Append: known.Append, Blind: known.Blind}
		} else {
			info, err = s.describe(e)
		}
		found(e, &info, err)
	}
}

func (s *Survey) describe(e walk.Entry) (ix.FileInfo, error) {
	fd, err := e.Open()
	if err != nil {
		return ix.FileInfo{}, err
	}
	defer e.Close(fd)
	if s.dir == nil {
		return ix.Describe(fd)
	}
	f, err := state.NewFile(fd, e.Canonical())
	if err != nil {
		return ix.FileInfo{}, err
	}
	now := s.dir.Describe(f)
	return ix.FileInfo{Full: now.Full, Append: now.Append, Blind: now.Blind, Transmute: now.Transmute, Problem: now.Problem}, nil
}

// Inherited lists the descriptors that the program was started with. Its own,
// and the Go runtime's, all close on exec.
func Inherited() ([]int, error) {
	dir, err := os.Open("/proc/self/fd")
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	names, err := dir.Readdirnames(-1)
	var fds []int
	for _, name := range names {
		fd, _ := strconv.Atoi(name) // the kernel lists only numbers
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err == nil && flags&unix.FD_CLOEXEC == 0 {
			fds = append(fds, fd)
		}
	}
	slices.Sort(fds)
	return fds, err
}
