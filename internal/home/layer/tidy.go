package layer

// What one session was shown must be absent for the next, unless that is shown it too.

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/scratch"
)

// Tidy clears away what ended sessions put in place, unless a running one uses it too.
// It returns the uses of the running ones. The store must be locked.
func (s Store) Tidy() (live map[string]Use, err error) {
	records, err := s.records()
	if err != nil {
		return nil, err
	}
	live = liveUses(records)
	for _, r := range records {
		if r.live {
			continue
		}
		for _, u := range slices.Backward(r.uses) {
			if _, used := live[u.Path]; used {
				continue
			}
			if err := s.clear(u); err != nil {
				return nil, fmt.Errorf("putting away %q: %w", u.Path, err)
			}
		}
		if err := os.Remove(r.path); err != nil {
			return nil, err
		}
	}
	return live, nil
}

func (s Store) clear(u Use) error {
	if u.Kind == Overlay && strings.HasPrefix(u.Path, s.Path+"/") {
		return scratch.RemoveTree(u.Path + "/work") // overlayfs leaves there what not even rm -r can remove
	} else if u.Kind != Point && u.Kind != Copy {
		return nil
	}
	dir, err := s.openDirectory(filepath.Dir(u.Path))
	if err != nil { // a session has moved or replaced the directory, and what is in it is then its own
		return nil //nolint:nilerr // see above
	}
	defer unix.Close(dir)
	name := filepath.Base(u.Path)
	if u.Kind == Copy {
		return putAway(dir, name, u)
	}
	var st unix.Stat_t
	switch err := unix.Fstatat(dir, name, &st, unix.AT_SYMLINK_NOFOLLOW); {
	case err != nil:
	case st.Mode&unix.S_IFMT == unix.S_IFDIR:
		_ = unix.Unlinkat(dir, name, unix.AT_REMOVEDIR) // it stays if a session has written in it
	case st.Mode&unix.S_IFMT == unix.S_IFLNK || st.Size == 0:
		_ = unix.Unlinkat(dir, name, 0) // else a name is left, and no contents
	}
	return nil
}

// openDirectory opens a directory of the store, and follows no link that a session has put on the way.
func (s Store) openDirectory(path string) (int, error) {
	if !strings.HasPrefix(path, s.Path+"/") {
		return -1, fs.ErrInvalid
	}
	return unix.Openat2(unix.AT_FDCWD, path, &unix.OpenHow{Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS})
}

// putAway removes a copy that is as it was made, and moves aside one that a session has changed.
func putAway(dir int, name string, u Use) error {
	var st unix.Stat_t
	switch err := unix.Fstatat(dir, name, &st, unix.AT_SYMLINK_NOFOLLOW); {
	case errors.Is(err, fs.ErrNotExist) && u.Sum == "": // it never had one, so what is aside is another project's login or the like
		return nil
	case errors.Is(err, fs.ErrNotExist): // the next session starts from the user's own file again
		return ignoreMissing(os.Remove(u.Aside))
	case err != nil || st.Mode&unix.S_IFMT != unix.S_IFREG:
		return nil //nolint:nilerr // what is there is a session's own
	}
	if sum, err := SumAt(dir, name); err == nil && sum == u.Sum {
		return unix.Unlinkat(dir, name, 0)
	}
	if other, err := os.Lstat(u.Aside); err == nil && other.ModTime().After(time.Unix(st.Mtim.Unix())) { // another project's session changed it later
		return unix.Unlinkat(dir, name, 0)
	}
	if err := os.MkdirAll(filepath.Dir(u.Aside), 0o700); err != nil {
		return err
	}
	return unix.Renameat(dir, name, unix.AT_FDCWD, u.Aside)
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// SumAt returns the digest of a regular file's contents.
func SumAt(dir int, name string) (string, error) {
	fd, err := unix.Openat(dir, name, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", err
	}
	file := os.NewFile(uintptr(fd), name)
	defer file.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, file)
	return fmt.Sprintf("%x", sum.Sum(nil)), err
}
