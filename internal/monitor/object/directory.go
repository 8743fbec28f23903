package object

import (
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// A Directory knows which of those at or above it RD has to check.
type Directory struct {
	*Object
	Path   string
	Stat   *unix.Statx_t
	Parent *Directory
	Guard  *Directory // the nearest that is labelled, or poisoned
	Proc   bool

	Period  uint64 // in which it was last seen to be so
	Settled bool   // its ctime can tell whether it still is
}

// Above returns the next directory up that RD has to check.
func (d *Directory) Above() *Directory {
	if d.Parent == nil {
		return nil
	}
	return d.Parent.Guard
}

// Protection returns the join of the labels at and above d, or nil for bottom.
func (d *Directory) Protection() *Object {
	var joined *Object
	for g := d.Guard; g != nil; g = g.Above() {
		if joined == nil && g.Label != label.Bottom {
			joined = new(*g.Object)
		} else if joined != nil {
			joined.Label = joined.Label.Join(g.Label)
		}
	}
	return joined
}

// Transmutation returns the join of the transmuting directories at and above d, or nil if there is none.
func (d *Directory) Transmutation() *Object {
	var joined *Object
	for g := d; g != nil; g = g.Above() {
		switch {
		case g.Disk == nil || !g.Disk.Info.Transmute:
		case joined == nil:
			joined = new(*g.Object)
		default:
			joined.Label = joined.Label.Join(g.Label)
		}
	}
	return joined
}

// Child returns the path of a name in d.
func (d *Directory) Child(name string) string {
	return strings.TrimSuffix(d.Path, "/") + "/" + name
}
