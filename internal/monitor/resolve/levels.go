package resolve

// In a multilevel place a raised process finds the files of its level in front
// of the public ones. This only chooses the file: what a level holds is guarded
// by its labels, like anything else.

import (
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
)

// Layers are what a name in a multilevel place stands for, to a raised process.
type Layers struct {
	Path    string      // as the program knows it
	Public  *state.File // or nil
	Own     *state.File // in the caller's level, or nil
	Removed bool        // the level marks the public one as gone
}

// isLevel reports whether dir is a level's own directory. Its label guards it,
// and not the seal of the state directory above.
func (rs *Resolver) isLevel(dir string) bool {
	level, _ := rs.labels.LevelAt(dir)
	return level == dir
}

// layered reports whether the caller has to look in its level for a path.
func (sk Walker) layered(name string) bool {
	return sk.labels.Layers(sk.p) && sk.labels.IsMultilevel(name)
}

// land ends a leap at the directory fd, unless a name on the way may be one of the caller's level.
func (w *walker) land(fd int, rest string) {
	var known **object.Directory
	if w.labels.Layers(w.p) {
		dir, err := w.directoryAt(fd)
		if err != nil {
			return
		}
		if level, _ := w.labels.LevelAt(dir.Path); level == "" && w.labels.IsMultilevel(dir.Path) {
			return
		}
		known = &dir
	}
	w.DirFD, w.rest, w.known = fd, rest, known
}

// find looks up the last name. It may move the walk to the directory's counterpart.
func (w *walker) find() (int, error) {
	w.Layers = nil
	if !w.labels.Layers(w.p) || w.Dir.Proc {
		return w.lookup(unix.O_NOFOLLOW)
	}
	level, dir := w.labels.LevelAt(w.Dir.Path)
	if level != "" {
		w.ThroughLevel = true
		if err := w.moveTo(dir); err == nil {
			level = ""
		} else if err != unix.ENOENT && err != unix.ENOTDIR && err != unix.ELOOP {
			return -1, err
		}
	}
	fd, err := w.lookup(unix.O_NOFOLLOW)
	if w.Last == ".." && level != "" && err == nil { // from a directory that only a level has
		if public, missing := w.descend(unix.AT_FDCWD, path.Dir(dir)); missing == nil {
			_, err = w.Enter(public)
			return public, err
		}
	}
	name := strings.TrimSuffix(dir, "/") + "/" + w.Last
	if w.Last == "." || w.Last == ".." || err != nil && err != unix.ENOENT || !w.labels.IsMultilevel(name) {
		return fd, err
	}
	own, l := w.labels.LevelOf(w.t).Path, &Layers{Path: name}
	if err == nil && level != own {
		l.Public, err = state.NewFile(fd, w.Dir.Child(w.Last))
		if err != nil {
			return -1, err
		}
	}
	l.Own, err = w.hold.OpenPath(own + name)
	if err != nil && err != unix.ENOENT && err != unix.ENOTDIR && err != unix.ELOOP {
		return -1, err
	}
	if l.Own != nil && l.Own.Type() == unix.S_IFLNK && IsRemoved(l.Own.FD, "") {
		l.Own, l.Removed = nil, true
	}
	// A directory that both have is the public one, so that it stays the same.
	w.Layers = l
	switch {
	case l.Own != nil && (l.Public == nil || l.Public.Type() != unix.S_IFDIR || l.Own.Type() != unix.S_IFDIR):
		w.ThroughLevel = true
		return l.Own.FD, w.moveTo(path.Dir(l.Own.Path))
	case l.Public == nil || l.Removed:
		return -1, unix.ENOENT
	}
	return fd, nil
}

func (w *walker) moveTo(dir string) error {
	fd, err := w.descend(unix.AT_FDCWD, dir)
	if err != nil {
		return err
	}
	w.DirFD = fd
	w.Dir, err = w.Enter(fd)
	return err
}

// IsRemoved reports whether a name in a level marks a public file as gone.
func IsRemoved(dir int, name string) bool {
	text, err := kernel.Readlink(dir, name)
	return err == nil && text == state.Removed
}
