// Package fence finds what the path rules of pkg/check must know to hold for a
// file and not for one path to it: its other names, and all that a moved
// directory takes along.
package fence

import (
	"io/fs"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/scratch"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// A Fence is one set of rules, and what has been learnt in applying them.
type Fence struct {
	*check.Rules

	// Covered, if not nil, reports whether a file's path now leads to another, in a private home.
	Covered func(*state.File) bool
	// Overlaid, if not nil, reports whether a change to a file goes to a copy that has only the one name.
	Overlaid func(*state.File) bool
	// CanRise says that the session can write labelled data.
	CanRise bool

	logical  func(string) string // the path that a file in a multilevel place stands for
	given    map[inode]check.Rights
	givenIDs map[state.ID]bool // so that only those files need be looked at
	made     *scratch.List     // in /dev/shm; nil if the session may make none
	linked   map[inode]bool    // the session made each of their names but the first
	census   [2]*census        // for reading, and for changing
}

// An inode is told from a later one of the same number.
type inode struct {
	id   state.ID
	born unix.StatxTimestamp
}

func inodeAt(dir int, name string) (n inode, s unix.Statx_t, err error) {
	err = unix.Statx(dir, name, unix.AT_EMPTY_PATH|unix.AT_SYMLINK_NOFOLLOW, unix.STATX_BASIC_STATS|unix.STATX_BTIME, &s)
	return inode{state.ID{Dev: unix.Mkdev(s.Dev_major, s.Dev_minor), Ino: s.Ino}, s.Btime}, s, err
}

// New returns the fence of r.
func New(r *check.Rules, logical func(string) string) *Fence {
	return &Fence{Rules: r, logical: logical, given: map[inode]check.Rights{}, givenIDs: map[state.ID]bool{}, linked: map[inode]bool{}}
}

// Enforce replaces the rules, and forgets what was learnt by searching under the old ones.
func (fe *Fence) Enforce(r *check.Rules) { fe.Rules, fe.census = r, [2]*census{} }

// AllowSharedMemory lets the session make files in /dev/shm, and change those.
// They are listed in the state directory, in case the monitor is killed.
func (fe *Fence) AllowSharedMemory(stateDir string) {
	fe.made, _ = scratch.Begin(stateDir) // labsh has warned of the same fault, for the scratch directory
}

// Give spares from confinement the file that standard output or error was sent to, which is open as fd.
func (fe *Fence) Give(fd int, rights check.Rights) {
	if n, _, err := inodeAt(fd, ""); err == nil {
		fe.given[n] |= rights
		fe.givenIDs[n.id] = true
	}
}

// spared returns what confinement does not take from f.
func (fe *Fence) spared(f *state.File) check.Rights {
	const data = check.MayWrite | check.MayAppend
	switch {
	case f.Type() == unix.S_IFCHR && strings.HasPrefix(f.Path, "/dev/pts/"):
		return data | check.MaySetattr
	case f.Type() == unix.S_IFCHR || strings.HasPrefix(f.Path, "/proc/"):
		return data
	case f.Stat.Nlink == 0 && strings.HasPrefix(f.Path, "/memfd:"):
		return check.AllRights
	case fe.isSharedMemory(f.Path):
		if n, _, err := inodeAt(f.FD, ""); err == nil && fe.linked[n] {
			return check.AllRights
		}
	}
	if !fe.givenIDs[f.ID()] {
		return 0
	}
	n, _, _ := inodeAt(f.FD, "") // one that cannot be looked at is given nothing
	return fe.given[n]
}

// Use checks an act on f, whose path and link count are current.
func (fe *Fence) Use(f *state.File, need check.Rights) *check.Denial {
	spared := fe.spared(f)
	if !(spared | check.ReadOnly).Has(need) && fe.Covered != nil && fe.Covered(f) {
		return &check.Denial{Path: f.Path, Other: "it is the real file, and the session has a private one at that path"}
	}
	if d := fe.Rules.Use(fe.logical(f.Path), need, spared); d != nil || !hasOtherNames(f) || !fe.Hides() && check.ReadOnly.Has(need) {
		return d
	}
	if !check.ReadOnly.Has(need) && fe.Overlaid != nil && fe.Overlaid(f) {
		return fe.changeOverlaid(f, need)
	}
	names := fe.names(f, need)
	names.Astray = names.Astray && !(spared | check.ReadOnly).Has(need)
	return fe.Share(f.Path, names, need)
}

// changeOverlaid checks a change to a file with several names on an overlay. The change reaches no other name.
// But the copy gets a new inode number, so a label might be stored under one name while the data goes to another.
func (fe *Fence) changeOverlaid(f *state.File, need check.Rights) *check.Denial {
	if n, _, err := inodeAt(f.FD, ""); fe.CanRise && need != check.MayLink && (err != nil || !fe.linked[n]) {
		return &check.Denial{Path: f.Path, Other: "the file has another name, a hard link, from which the private home would part it; replace the file instead"}
	}
	return fe.Share(f.Path, fe.names(f, check.ReadOnly), check.ReadOnly)
}

// hasOtherNames is true also of a file that is held open by a name that has gone.
func hasOtherNames(f *state.File) bool {
	return f.Type() != unix.S_IFDIR && (f.Stat.Nlink > 1 || f.Stat.Nlink == 1 && strings.HasSuffix(f.Path, " (deleted)"))
}

// Create checks the opening of a new regular file.
func (fe *Fence) Create(file string, need check.Rights) *check.Denial {
	return fe.Rules.Use(fe.logical(file), need|check.MayAddName, fe.sparedName(file))
}

// Make checks any other new name.
func (fe *Fence) Make(file string, symlink bool) *check.Denial {
	return fe.Rules.Make(fe.logical(file), symlink)
}

// LookUp checks finding a name.
func (fe *Fence) LookUp(file string) *check.Denial { return fe.Rules.LookUp(fe.logical(file)) }

// Remove checks taking f's name away.
func (fe *Fence) Remove(f *state.File) *check.Denial {
	return fe.Rules.Remove(fe.logical(f.Path), fe.spared(f))
}

// Link checks giving f a further name.
func (fe *Fence) Link(f *state.File, to string) *check.Denial {
	if d := fe.Use(f, check.MayLink); d != nil {
		return d
	}
	return fe.Rules.Link(fe.logical(f.Path), fe.logical(to), f.Type() == unix.S_IFLNK, fe.spared(f)&fe.sparedName(to))
}

// Linked notes that f, as it was before, has been given a further name.
func (fe *Fence) Linked(f *state.File, to string) {
	n, _, err := inodeAt(f.FD, "")
	switch {
	case err != nil:
	case fe.At(fe.logical(f.Path)) != fe.At(fe.logical(to)):
		delete(fe.linked, n)
	case fe.isSharedMemory(to) && fe.linked[n]:
		fe.made.Add(to, f.FD)
	case !hasOtherNames(f):
		fe.linked[n] = true
	}
}

// Move checks a rename of f, and of all that is below it.
func (fe *Fence) Move(f *state.File, to string) (d *check.Denial) {
	isDir := f.Type() == unix.S_IFDIR
	to = fe.logical(to)
	if d = fe.Rules.Move(fe.logical(f.Path), to, isDir, f.Type() == unix.S_IFLNK); d != nil || !isDir {
		return d
	}
	err := filepath.WalkDir(f.Path, func(from string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		target, from := to+from[len(f.Path):], fe.logical(from)
		if d = fe.Carry(from, target, entry.Type() == fs.ModeSymlink); d != nil {
			return fs.SkipAll
		}
		if entry.IsDir() && fe.Alike(from, target) {
			return fs.SkipDir
		}
		return nil
	})
	if err != nil {
		return &check.Denial{Path: f.Path, Other: "other rules hold where it would go, and not all that is in it can be listed"}
	}
	return d
}

// POSIX semaphores and shared memory are files in a directory that no variable moves.
func (fe *Fence) isSharedMemory(file string) bool {
	return fe.made != nil && strings.HasPrefix(file, "/dev/shm/") && path.Dir(file) == "/dev/shm"
}

func (fe *Fence) sparedName(file string) check.Rights {
	if fe.isSharedMemory(file) {
		return check.AllRights
	}
	return 0
}

// Created notes a new regular file.
func (fe *Fence) Created(f *state.File) {
	if !fe.isSharedMemory(f.Path) {
		return
	}
	if n, _, err := inodeAt(f.FD, ""); err == nil {
		fe.linked[n] = true
		fe.made.Add(f.Path, f.FD)
	}
}

// Sweep removes what the session has left in /dev/shm.
func (fe *Fence) Sweep() {
	if fe.made != nil {
		_ = fe.made.Remove() // the files are the monitor's own, or it is root
	}
}
