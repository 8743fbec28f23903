package state

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// IdentityOf is Identity, but a file that an overlay of the private home shows is named
// as the real file that holds its contents, which is what the tools outside see.
func (d *Dir) IdentityOf(f *File) string {
	if d.view != nil && f.Type() == unix.S_IFREG {
		for _, path := range d.view.Holders(f.Path) {
			if real, ok := describeAt(path); ok && inodeOf(&real.stat).born == inodeOf(&f.Stat).born {
				return real.identity
			}
		}
	}
	return f.Identity()
}

// CopiedFrom returns the identity of the real file that the private home may have copied to make f, or "".
func (d *Dir) CopiedFrom(f *File) string {
	if d.view == nil || f.Type() != unix.S_IFREG {
		return ""
	}
	original := d.view.Original(f.Path)
	if original == "" {
		return ""
	}
	real, _ := describeAt(original) // it may have none, or only a label by its path
	return real.identity
}

// UseScratch is for the Dir of a session that has a scratch directory, before the session begins.
func (d *Dir) UseScratch(path string) { d.scratch = path }

// KeptAt returns the real path of a file that lasts only as long as a layer, a draft or the session. For any other it returns "".
func (d *Dir) KeptAt(path string) string {
	if d.view != nil {
		if real := d.view.KeptAt(path); real != "" {
			return real
		}
	}
	if level, _ := d.LevelAt(path); level == "" && within(path, d.path) || d.scratch != "" && within(path, d.scratch) {
		return path
	}
	return ""
}

type described struct {
	stat     unix.Statx_t
	identity string
}

func describeAt(path string) (described, bool) {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return described{}, false
	}
	defer unix.Close(fd)
	f, err := NewFile(fd, path)
	if err != nil || f.Type() != unix.S_IFREG {
		return described{}, false
	}
	return described{f.Stat, f.Identity()}, true
}

// WhyAtPath is WhyAt for a file that a record names, and that may be gone.
func (d *Dir) WhyAtPath(path string, isDir bool, l label.Label) string {
	if l == label.Bottom || len(path) < 2 || path[0] != '/' {
		return ""
	}
	if at := d.PlaceOf(path, isDir); l.Leq(at.Floor) {
		return "which is at least " + d.names.Format(at.Floor) + " by " + at.floorFrom.name()
	}
	if remembered, err := d.Remembered(path); err == nil && l.Leq(remembered) {
		return "whose path is remembered: setlab gave " + d.names.Format(remembered) + " to an earlier file there"
	}
	return ""
}
