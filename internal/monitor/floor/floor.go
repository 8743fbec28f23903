// Package floor keeps true what the paths table and the remembered paths say of a
// path, while a session changes which file is there.
//
// A path is guarded if it has a floor or a ceiling, or is remembered. A file that
// leaves one must take its label along. A file that comes to one must be given the
// label to hold, because its other names and open descriptors know nothing of that
// path. A symbolic link there must lead to a path that is guarded as well.
//
// The package only says which files and which links. Its caller raises and refuses.
package floor

import (
	"hash/maphash"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Keeper answers for one session.
type Keeper struct {
	dir *state.Dir

	// vacated has, by the hash of its path, each directory that the session has
	// moved or removed. The value is where it went, or "".
	vacated map[uint64]string
	seed    maphash.Seed
}

// New returns the keeper of the paths that dir guards.
func New(dir *state.Dir) *Keeper {
	return &Keeper{dir: dir, vacated: map[uint64]string{}, seed: maphash.MakeSeed()}
}

// remembered returns the label of a remembered path. One that is damaged is NO.
func (k *Keeper) remembered(file string) label.Label {
	l, _ := k.dir.Remembered(file)
	return l
}

// least returns the label that a new file at a path would have from it.
func (k *Keeper) least(file string, isDir bool) label.Label {
	return k.dir.PlaceOf(file, isDir).Floor.Join(k.remembered(file)).Join(k.dir.OriginalLabel(file))
}

// Crossing returns the label that a file must hold when it moves between directories
// that give it these protections: that of the one it leaves, or of the one it enters.
func Crossing(from, to label.Label) label.Label {
	if from == to {
		return label.Bottom
	}
	return from.Join(to)
}

// Forgets reports whether p's removal of the file at a path makes the path forgotten.
// It does only if the path is remembered, and p could read a file with that label.
func (k *Keeper) Forgets(p *check.Process, file string) bool {
	l := k.remembered(file)
	if l == label.Bottom {
		return false
	}
	_, refusal := check.R(p, &check.File{Full: label.Full{Label: l}, Ceiling: label.Top})
	return refusal == nil
}

// Left notes that f has been moved to a path or, if that is "", removed.
func (k *Keeper) Left(f *state.File, to string) {
	if f.Type() == unix.S_IFDIR && (k.dir.HasFloors() || k.dir.Sheds(f.Path, nowhere)) {
		k.vacated[maphash.String(k.seed, f.Path)] = to
	}
}

// wasDirectory reports whether the session has taken a directory away from a path,
// by itself or with one above it. It follows a few moves, and after that assumes so.
func (k *Keeper) wasDirectory(file string) bool {
	const mostMoves = 64
	if len(k.vacated) == 0 {
		return false
	}
	seen := map[string]bool{file: true}
	for queue := []string{file}; len(queue) > 0; queue = queue[1:] {
		for above := queue[0]; len(above) > 1; above = path.Dir(above) {
			went, vacated := k.vacated[maphash.String(k.seed, above)]
			now := went + queue[0][len(above):]
			switch {
			case !vacated:
			case above == queue[0] || went != "" && isDirectory(now) || len(seen) > mostMoves:
				return true
			case went != "" && !seen[now]:
				seen[now], queue = true, append(queue, now)
			}
		}
	}
	return false
}

func isDirectory(file string) bool {
	var s unix.Stat_t
	return unix.Lstat(file, &s) == nil && s.Mode&unix.S_IFMT == unix.S_IFDIR
}
