package home

// Making names in the private home. Earlier sessions have written there, so no link is followed.

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"ixlab/internal/home/layer"
	"ixlab/internal/kernel"
)

// openExactly opens a path that has no symbolic link in it.
func openExactly(path string) (int, error) {
	return unix.Openat2(unix.AT_FDCWD, path, &unix.OpenHow{Flags: unix.O_PATH | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS})
}

// stored returns where the file at a path of the view lies in a layer, or "" if that is no plain directory of one.
func (v *View) stored(path string) string {
	if !v.Mounted() {
		return path
	}
	p := v.parts().enclosing(path)
	if p == nil || p.kind != private && (p.kind != kept || p.alsoSeen) || !within(p.store, v.store.Path) || p.path == path {
		return ""
	}
	return p.store + path[len(p.path):]
}

// note tells later sessions of a name that is there for this one's sake.
func (v *View) note(path string) error {
	stored := v.stored(path)
	if _, noted := v.noted[stored]; stored == "" || noted {
		return nil
	}
	v.noted[stored] = struct{}{}
	return v.claim.Add(layer.Use{Kind: layer.Point, Path: stored})
}

// isOwn reports whether a path is in a layer or the private /tmp, where labsh may make and move names.
func (v *View) isOwn(path string) bool {
	if !v.Mounted() {
		return within(path, v.Home) && path != v.Home
	}
	p := v.parts().enclosing(path)
	return p != nil && p.path != path && p.kind != through && p.kind != fixed
}

// makePoint opens a path as a mount point. In a layer it makes a directory or an empty file there if need be.
func (v *View) makePoint(path string, isDir bool) (int, error) {
	if !v.isOwn(path) {
		return openExactly(path)
	}
	dir, err := v.makePoint(filepath.Dir(path), true)
	if err != nil {
		return -1, err
	}
	defer unix.Close(dir)
	if err := v.note(path); err != nil {
		return -1, err
	}
	name := filepath.Base(path)
	var s unix.Stat_t
	err = unix.Fstatat(dir, name, &s, unix.AT_SYMLINK_NOFOLLOW)
	if kind := s.Mode & unix.S_IFMT; err == nil && (kind == unix.S_IFLNK || (kind == unix.S_IFDIR) != isDir) {
		err = errors.Join(moveAside(dir, name), fs.ErrNotExist)
	}
	if errors.Is(err, fs.ErrNotExist) {
		if isDir {
			err = unix.Mkdirat(dir, name, 0o700)
		} else {
			err = unix.Mknodat(dir, name, unix.S_IFREG|0o600, 0)
		}
		if err == nil {
			err = unix.Fchownat(dir, name, v.plan.UID, v.plan.GID, unix.AT_SYMLINK_NOFOLLOW)
		}
	}
	if err != nil {
		return -1, err
	}
	return unix.Openat2(dir, name, &unix.OpenHow{Flags: unix.O_PATH | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS})
}

// moveAside keeps, under another name, something of a session's that is in the way.
func moveAside(dir int, name string) error {
	return os.NewSyscallError("rename", unix.Renameat(dir, name, dir, name+".labsh-"+rand.Text()[:6]))
}

// placeLink makes a symbolic link at a path.
func (v *View) placeLink(path, text string) error {
	dir, err := v.makePoint(filepath.Dir(path), true)
	if err != nil {
		return err
	}
	defer unix.Close(dir)
	if err := v.note(path); err != nil {
		return err
	}
	name := filepath.Base(path)
	switch old, err := kernel.Readlink(dir, name); {
	case err == nil && old == text:
		return nil
	case !errors.Is(err, fs.ErrNotExist):
		if err := moveAside(dir, name); err != nil {
			return err
		}
	}
	return os.NewSyscallError("symlink", unix.Symlinkat(text, dir, name))
}
