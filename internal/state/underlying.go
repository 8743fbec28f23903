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

// CopiedFrom returns the identity of the labelled real file that an overlay may have copied to make f, or "".
func (d *Dir) CopiedFrom(f *File) string {
	if d.view == nil || f.Type() != unix.S_IFREG {
		return ""
	}
	if paths := d.view.Holders(f.Path); len(paths) > 0 {
		lower := paths[len(paths)-1]
		if real, ok := describeAt(lower); ok && d.storedAt(lower) != label.Bottom {
			return real.identity
		}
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
