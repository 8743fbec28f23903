package journal

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Snapshot is a repository as it stood at one moment when nobody was writing.
// Reading it holds up no writer.
type Snapshot struct {
	repo    Repository
	rotated []uint64
	file    *os.File // the growing file, or nil if there is none
	size    int64
	head    head
	hasHead bool
}

// Snapshot takes one. The caller closes it.
func (r Repository) Snapshot() (*Snapshot, error) {
	if r.Head == "" {
		return r.snapshot()
	}
	f, err := os.OpenFile(r.Head, os.O_RDONLY|os.O_CREATE, 0o600)
	if err != nil {
		if _, missing := os.Lstat(r.Head); errors.Is(missing, fs.ErrNotExist) { // and cannot be made
			return r.snapshot()
		}
		return nil, failure(r.Head, err)
	}
	defer f.Close()
	if err := flock(f, unix.LOCK_SH); err != nil {
		return nil, failure(r.Head, err)
	}
	// Closing is not enough, if a child forked meanwhile has the descriptor too.
	defer flock(f, unix.LOCK_UN) //nolint:errcheck // unlocking an open file cannot fail
	h, known, err := readHead(f)
	if err != nil {
		return nil, err
	}
	s, err := r.snapshot()
	if err != nil {
		return nil, err
	}
	s.head, s.hasHead = h, known
	return s, nil
}

func (r Repository) snapshot() (*Snapshot, error) {
	parts, err := r.rotated()
	if err != nil {
		return nil, err
	}
	s := &Snapshot{repo: r, rotated: parts}
	s.file, err = r.open(r.Path, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) && r.Head != "" {
		return s, nil
	} else if err != nil {
		return nil, err
	}
	info, err := s.file.Stat()
	if err != nil {
		s.Close()
		return nil, failure(r.Path, err)
	}
	s.size = info.Size()
	return s, nil
}

// Close releases the snapshot.
func (s *Snapshot) Close() {
	if s.file != nil {
		s.file.Close()
	}
}

// part is one open file of a snapshot.
type part struct {
	file *os.File
	size int64
	ino  uint64
}

// visit calls fn on the i'th part, where the growing file comes last. It skips
// a part that is not there.
func (s *Snapshot) visit(i int, fn func(part) error) error {
	f := s.file
	if i < len(s.rotated) {
		var err error
		if f, err = s.repo.open(s.repo.partPath(s.rotated[i]), os.O_RDONLY); errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err != nil {
			return err
		}
		defer f.Close()
	} else if f == nil {
		return nil
	}
	info, err := f.Stat()
	if err != nil {
		return failure(f.Name(), err)
	}
	p := part{f, info.Size(), info.Sys().(*syscall.Stat_t).Ino}
	if f == s.file {
		p.size = s.size
	}
	return fn(p)
}

// End returns the last record that was written, as the head file remembers it.
func (s *Snapshot) End() Anchor { return s.head.Anchor }
