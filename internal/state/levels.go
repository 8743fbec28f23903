package state

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// A level holds what one user's processes of one label have written in the
// multilevel places: levels.1/UID-LABEL/PATH stands for /PATH. Unlike the rest of
// the state directory it is made of ordinary files, guarded by their labels.

const levelsName = "levels.1"

// Removed is the text of a symbolic link in a level that hides a public file.
const Removed = "/ixlab/removed"

// HasMultilevel reports whether any place is multilevel.
func (d *Dir) HasMultilevel() bool { return d.places.multilevel }

// LevelAt cuts a canonical path into a level's directory and the path that it
// stands for. level is "" if it lies in none.
func (d *Dir) LevelAt(path string) (level, logical string) {
	rest, ok := strings.CutPrefix(path, d.path)
	if ok {
		rest, ok = strings.CutPrefix(rest, "/"+levelsName+"/")
	}
	if !ok {
		return "", path
	}
	if i := strings.IndexByte(rest, '/'); i >= 0 {
		return path[:len(path)-len(rest)+i], rest[i:]
	}
	return path, "/"
}

// Logical returns the path that a canonical one stands for.
func (d *Dir) Logical(path string) string {
	_, path = d.LevelAt(path)
	return path
}

// LevelsPath returns the directory that holds the levels.
func (d *Dir) LevelsPath() string { return d.join(levelsName) }

// LevelPath returns the directory of a user's level at a lattice value.
func (d *Dir) LevelPath(uid uint32, l label.Label) string {
	text, _ := label.Full{Label: l}.MarshalText() // cannot fail
	return d.join(fmt.Sprintf("%s/%d-%s", levelsName, uid, text))
}

// MakeLevel makes that directory, which has its label before it has its name.
// The process must hold the lock.
func (d *Dir) MakeLevel(uid uint32, l label.Label) error {
	const next = levelsName + "/next"
	if err := errors.Join(d.makeDirectory(levelsName), d.makeDirectory(next)); err != nil {
		return err
	}
	fd, err := unix.Openat(d.fd, next, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	f, err := NewFile(fd, d.join(next))
	if err == nil {
		err = d.Store(f, fixed(l, label.Frozen))
	}
	if err == nil && f.Stat.Uid != uid {
		err = unix.Fchown(fd, int(uid), -1)
	}
	if err != nil {
		return err
	}
	return unix.Renameat(d.fd, next, unix.AT_FDCWD, d.LevelPath(uid, l))
}

// IsMultilevel reports whether a canonical path is a multilevel place, or lies in one.
func (d *Dir) IsMultilevel(path string) bool {
	if path = d.Logical(path); !d.places.multilevel || len(path) < 2 || path[0] != '/' {
		return false
	}
	dir, name := split(path)
	s := d.siteOf(dir)
	return s.Multilevel || d.places.apply(s.Place, s.cursor.MatchesIn(name, true)).Multilevel
}
