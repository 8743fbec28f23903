package home

// What package state must know of the view, so that a label holds through it. View is a state.View.

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/home/layer"
	"ixlab/internal/state"
)

// Original returns a path to the real file for which the file at a path stands, or "" if there is none or it is that file itself.
func (v *View) Original(path string) string {
	shown := v.parts()
	if !v.Mounted() {
		i := slices.IndexFunc(shown, func(p *part) bool { return p.mode.IsRegular() && v.relocated(p.path) == path && p.path != path })
		if i < 0 {
			return ""
		}
		return shown[i].path
	}
	switch p := shown.enclosing(path); {
	case p == nil || p.kind == through || p.kind == fixed:
		return ""
	case p.kind == seen || p.kind == drafted || p.alsoSeen || !p.isDir() || shown.leadsTo(path):
		return v.Real(path)
	}
	return ""
}

// IsFresh reports whether f is a file that a session has made in a layer, where the user has none of that name.
func (v *View) IsFresh(f *state.File) bool {
	p := v.parts().enclosing(f.Path)
	if !v.Mounted() || p == nil || p.kind != private && p.upper == "" || v.Behind(f.Path, f.Stat.Mnt_id) != nil {
		return false
	}
	kept := v.Real(cmp.Or(p.upper, p.store)) + f.Path[len(p.path):]
	var s unix.Stat_t
	if unix.Lstat(kept, &s) != nil || s.Ino != f.Stat.Ino {
		return false
	}
	_, origin := unix.Lgetxattr(kept, "user.overlay.origin", nil) // a copy of the user's file has one
	return p.upper == "" || errors.Is(origin, unix.ENODATA) && unix.Lstat(v.Real(f.Path), &s) != nil
}

// Overlays reports whether a path is on an overlay.
func (v *View) Overlays(path string) bool {
	p := v.parts().enclosing(path)
	return v.Mounted() && p != nil && p.isDir() && (p.kind == seen || p.kind == drafted || p.alsoSeen)
}

// Holders returns, for a file in an overlay, paths to where it is kept: once it has been changed, and until then.
func (v *View) Holders(path string) []string {
	p := v.parts().enclosing(path)
	if !v.Mounted() || p == nil || p.upper == "" {
		return nil
	}
	return []string{v.Real(p.upper) + path[len(p.path):], v.Real(path)}
}

// KeptAt returns where, outside the session, a file that is written at a path lies, or "" if that is the same path.
func (v *View) KeptAt(path string) string {
	p := v.parts().enclosing(path)
	if !v.Mounted() || p == nil || p.upper == "" && p.store == "" {
		return ""
	}
	return cmp.Or(p.upper, p.store) + path[len(p.path):]
}

// Behind returns, for a file that the view covers and the session has inherited,
// paths to the real directories above it. For any other file it returns nil.
func (v *View) Behind(path string, mount uint64) (above []string) {
	if _, is := v.inherited.Load(mount); !is {
		return nil
	}
	if p := v.parts().enclosing(path); p == nil || p.kind == through {
		return nil
	}
	for dir := path; dir != "/"; {
		dir = filepath.Dir(dir)
		above = append(above, v.Real(dir))
	}
	return above
}

// Anchors reports whether this session or another has something mounted at or below the directory at a path.
func (v *View) Anchors(path string) bool {
	if !v.Mounted() {
		return path == v.Home
	}
	if p := v.parts().enclosing(path); p != nil && p.kind != through && v.parts().leadsTo(path) {
		return true
	}
	stored := v.stored(path)
	if stored == "" {
		return false
	}
	live, err := v.store.Live()
	return err != nil || live[stored].Kind == layer.Point
}

// Opens reports whether a path in the state directory is in the relocated home, or is a directory on the way there.
func (v *View) Opens(path string) (inside, onTheWay bool) {
	for _, p := range v.parts() {
		if !v.Mounted() && p.store != "" {
			inside, onTheWay = inside || within(path, p.store), onTheWay || within(p.store, path)
		}
	}
	return inside, onTheWay && !inside
}
