package state

import (
	"errors"
	"io/fs"
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// A View is a private home, in which a path can lead to another file than it does
// outside the session. Package home makes one. Paths here are canonical.
type View interface {
	// Original returns a path to the real file for which the file at a path stands, or "".
	Original(path string) string
	// Holders returns, for a file in an overlay, paths to where it is kept: once it has been changed, and until then.
	Holders(path string) []string
	// KeptAt returns where, outside the session, a file that is written at a path lies, or "" if that is the same path.
	KeptAt(path string) string
	// Behind returns paths to the real directories above an inherited file that the view covers, or nil.
	Behind(path string, mount uint64) []string
	// Overlays reports whether a change to the file at a path goes to a copy, which has none of its other names.
	Overlays(path string) bool
	// IsFresh is as for StandIns.
	IsFresh(f *File) bool
	// Anchors reports whether a directory must stay where it is.
	Anchors(path string) bool
	// Opens reports whether a path of the state directory is in the session's own home, or on the way there.
	Opens(path string) (inside, onTheWay bool)
}

// PrivateHome is the origin of the rules by which a private home shows or hides the real files.
const PrivateHome = "the private home"

// UseView is for the Dir of a session that has a private home at a path, before the session begins.
func (d *Dir) UseView(v View, home string) {
	d.view = v
	d.AddHome(home)
	d.landmarks.add("/tmp", blind)
}

// HasView reports whether UseView has been called.
func (d *Dir) HasView() bool { return d.view != nil }

// OriginalLabel returns the label of the real file for which the file at a path stands. An overlay
// shows the attributes of a copy once there is one, and those of its own top directory from the start.
func (d *Dir) OriginalLabel(path string) label.Label {
	if d.view == nil {
		return label.Bottom
	}
	if original := d.view.Original(path); original != "" {
		return d.storedAt(original)
	}
	return label.Bottom
}

// IsCovered reports whether f is an inherited file whose path leads to another in the private home.
func (d *Dir) IsCovered(f *File) bool {
	return d.view != nil && d.view.Behind(f.Path, f.Stat.Mnt_id) != nil
}

// IsOverlaid reports whether the first change to f makes a copy, which has none of its other names.
func (d *Dir) IsOverlaid(f *File) bool { return d.view != nil && d.view.Overlays(f.Path) }

// Anchors reports whether the private home needs the directory at a path to stay there.
func (d *Dir) Anchors(path string) bool { return d.view != nil && d.view.Anchors(path) }

// LabelAbove returns, for a file that IsCovered, the join of the labels of the real directories above it.
func (d *Dir) LabelAbove(f *File) label.Label {
	var l label.Label
	for _, dir := range d.view.Behind(f.Path, f.Stat.Mnt_id) {
		l = l.Join(d.storedAt(dir))
	}
	return l
}

// storedAt returns the label that is stored for the file at a path: bottom if there is none, and NO if it cannot be read.
func (d *Dir) storedAt(path string) label.Label {
	absent := func(err error) bool {
		return errors.Is(err, unix.ENODATA) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP)
	}
	if _, err := unix.Lgetxattr(path, Attribute, nil); absent(err) {
		return label.Bottom
	}
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return label.No
	}
	defer unix.Close(fd)
	f, err := NewFile(fd, "")
	if err != nil {
		return label.No
	}
	fsys, err := d.filesystems.of(f)
	if err != nil {
		return label.No
	}
	e, _, err := d.load(f, fsys)
	if err != nil && !absent(err) {
		return label.No
	}
	return e.Label
}

// Aliases returns id, and each ID that an overlay may give the same file. An overlay
// keeps a file's inode number, and gives it a device number of its own.
func (d *Dir) Aliases(id ID) []ID {
	ids := []ID{id}
	if devices := d.filesystems.overlays.Load(); devices != nil && d.view != nil && !(*devices)[id.Dev] {
		for _, device := range slices.Sorted(maps.Keys(*devices)) {
			ids = append(ids, ID{device, id.Ino})
		}
	}
	return ids
}
