// Package journal keeps a hash-chained repository of records on disk.
//
// A repository is a file that grows, and the parts rotated out of it, each
// named after its last record: log.000000081234. Apart from it lies a small
// head file that says how the chain ends, so that records cut from the end are
// missed too. A lock on the head file orders all writers and snapshots.
package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/dangling"
)

// Repository says where a chain is kept.
type Repository struct {
	Path string
	// Head is the head file. It is empty for a copy, which can only be read.
	Head string
	// Seal is nil where no session can reach the directory.
	Seal Seal
}

// Seal keeps sessions away from a repository's files. A file without the seal
// is no part of the repository, since a session may have planted it.
type Seal interface {
	// Apply seals a new part as the file like is sealed; like is -1 if there is none.
	Apply(fd, like int) error
	Holds(fd int) bool
}

const partDigits = 12

var errUnsealed = errors.New("not the file that was nominated: nominate it again with syslog on")

func (r Repository) partPath(last uint64) string {
	return fmt.Sprintf("%s.%0*d", r.Path, partDigits, last)
}

// rotated lists the numbers of the rotated parts, oldest first.
func (r Repository) rotated() ([]uint64, error) {
	entries, err := os.ReadDir(filepath.Dir(r.Path))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, failure(filepath.Dir(r.Path), err)
	}
	var parts []uint64
	prefix := filepath.Base(r.Path) + "."
	for _, entry := range entries {
		digits, ok := strings.CutPrefix(entry.Name(), prefix)
		if !ok || !entry.Type().IsRegular() {
			continue
		}
		last, err := strconv.ParseUint(digits, 10, 63)
		if err != nil || last == 0 || filepath.Base(r.partPath(last)) != entry.Name() {
			continue
		}
		if r.Seal != nil {
			f, err := r.open(r.partPath(last), os.O_RDONLY)
			if errors.Is(err, errUnsealed) || errors.Is(err, fs.ErrNotExist) {
				continue
			} else if err != nil {
				return nil, err
			}
			f.Close()
		}
		parts = append(parts, last)
	}
	slices.SortFunc(parts, cmp.Compare)
	return parts, nil
}

// Files lists the repository's files, oldest first. The last may not exist yet.
func (r Repository) Files() ([]string, error) {
	parts, err := r.rotated()
	var paths []string
	for _, last := range parts {
		paths = append(paths, r.partPath(last))
	}
	return append(paths, r.Path), err
}

// open opens one of the repository's files, and nothing put in its place.
func (r Repository) open(path string, mode int) (*os.File, error) {
	if r.Head != "" {
		mode |= unix.O_NOFOLLOW
	}
	fd, err := unix.Open(path, mode|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, failure(path, dangling.Cause(path, err))
	}
	var st unix.Stat_t
	switch err = unix.Fstat(fd, &st); {
	case err != nil:
	case st.Mode&unix.S_IFMT != unix.S_IFREG:
		err = errors.New("not a regular file")
	case r.Seal != nil && !r.Seal.Holds(fd):
		err = errUnsealed
	default:
		err = unix.SetNonblock(fd, false)
	}
	if err != nil {
		unix.Close(fd)
		return nil, failure(path, err)
	}
	return os.NewFile(uintptr(fd), path), nil
}

// failure names a file once, and safely.
func failure(path string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("%s: %w", safetext.Quote(path), err)
}

func flock(f *os.File, how int) error {
	for {
		if err := unix.Flock(int(f.Fd()), how); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
