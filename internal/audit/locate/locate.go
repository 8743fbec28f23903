// Package locate finds where the files that records name are now. It tries the names on record. If a
// file has moved unseen, or has other links, it looks for the inode in ever wider circles round its old place.
package locate

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/lineage"
	"ixlab/internal/state"
)

// A Finding is where one file is.
type Finding struct {
	Paths []string
	Links int       // how many names it has; more than Paths if some were not found
	Born  time.Time // zero if that is not known
	// Discarded is set if it has gone with the layer, the draft or the session that held it.
	Discarded bool
	// Successor is another file, which has taken its last name.
	Successor string
}

// A Finder looks for files.
type Finder struct {
	// Same reports whether the file at a path is the one with that ID.
	Same func(path, id string) bool
	// Search allows looking through directories. First are those to look through before any other.
	Search bool
	First  []string
}

// SameFile is a Finder's Same for use outside a session.
func SameFile(path, id string) bool {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	f, err := state.NewFile(fd, path)
	return err == nil && f.Identity() == id
}

// Find returns a finding for each file. It does not search for one that is on record as gone, or as released.
func (fi *Finder) Find(files []lineage.File) []Finding {
	found := make([]Finding, len(files))
	s := search{Finder: fi, files: files, found: found, sought: map[uint64][]int{}, seen: map[state.ID]bool{}, budget: mostEntries}
	var starts, kept []string
	for i := range files {
		f := &files[i]
		if f.Kind != "file" || f.Emptied {
			continue
		}
		for _, name := range slices.Backward(f.Names) {
			fi.try(string(name), f.ID, &found[i])
		}
		last := string(f.Names[len(f.Names)-1])
		if f.KeptAt != "" && fi.Search {
			last = string(f.KeptAt)
			fi.try(last, f.ID, &found[i])
		}
		if len(found[i].Paths) == 0 && f.Gone == nil && f.KeptAt == "" && filepath.IsAbs(last) && unix.Faccessat(unix.AT_FDCWD, last, unix.F_OK, 0) == nil {
			found[i].Successor = last
		}
		missing := len(found[i].Paths) < found[i].Links || found[i].Links == 0 && f.Gone == nil && !f.Released
		if missing && fi.Search && filepath.IsAbs(last) {
			inode := inodeOf(f.ID)
			s.sought[inode] = append(s.sought[inode], i)
			if f.KeptAt == "" {
				starts = append(starts, filepath.Dir(last))
			} else {
				kept = append(kept, keptRoot(last, string(f.Names[0])))
			}
		}
	}
	if slices.Sort(kept); len(s.sought) > 0 {
		for _, dir := range append(slices.Compact(kept), fi.First...) {
			s.below(dir)
		}
	}
	for i := range files { // nothing is renamed out of such a tree
		found[i].Discarded = fi.Search && files[i].KeptAt != "" && len(found[i].Paths) == 0 && s.budget > 0
	}
	slices.Sort(starts)
	s.widen(slices.Compact(starts))
	return found
}

// inodeOf returns the inode number in a file's ID, or 0, which no file has.
func inodeOf(id string) uint64 {
	number, _, _ := strings.Cut(id, "-")
	inode, _ := strconv.ParseUint(number, 10, 64)
	return inode
}

// Contents lists a tree, outside a session, and returns a function that reports whether the file
// with an ID is in it. With an error the function knows the part that could be listed.
func Contents(dir string) (holds func(id string) bool, err error) {
	paths := map[uint64][]string{} // by inode number
	_ = filepath.WalkDir(dir, func(path string, e fs.DirEntry, failed error) error {
		var s unix.Stat_t
		if failed == nil && e.Type().IsRegular() {
			if failed = unix.Lstat(path, &s); failed == nil {
				paths[s.Ino] = append(paths[s.Ino], path)
			}
		}
		if err == nil && !errors.Is(failed, fs.ErrNotExist) {
			err = failed
		}
		return nil // the walk goes on
	})
	return func(id string) bool {
		return slices.ContainsFunc(paths[inodeOf(id)], func(path string) bool { return SameFile(path, id) })
	}, err
}

// keptRoot returns the tree that holds a file which a session saw at another path: what is left of
// the real path without the end that the two share. A scratch file has one path, so its own directory must do.
func keptRoot(real, seen string) string {
	if real == seen {
		return filepath.Dir(real)
	}
	for filepath.Base(real) == filepath.Base(seen) && filepath.Dir(seen) != "/" {
		real, seen = filepath.Dir(real), filepath.Dir(seen)
	}
	return real
}

// try adds a path to a finding, if it leads to the file.
func (fi *Finder) try(path, id string, found *Finding) {
	if !filepath.IsAbs(path) || slices.Contains(found.Paths, path) || !fi.Same(path, id) {
		return
	}
	found.Paths = append(found.Paths, path)
	found.Links = len(found.Paths)
	var s unix.Statx_t // in a session, where there is no search, a look at the file could raise the caller
	if fi.Search && unix.Statx(unix.AT_FDCWD, path, unix.AT_SYMLINK_NOFOLLOW, unix.STATX_NLINK|unix.STATX_BTIME, &s) == nil {
		if found.Links = int(s.Nlink); s.Mask&unix.STATX_BTIME != 0 {
			found.Born = time.Unix(s.Btime.Sec, int64(s.Btime.Nsec))
		}
	}
}
