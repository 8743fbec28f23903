package flow

// A file may have its label only from its path. It is given that label to hold
// before it is written, since other names and descriptors may lead to it, and
// before it leaves that path.

import (
	"slices"

	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// borrowed reports whether o does not hold its label, and can float.
func borrowed(o *object.Object) bool {
	return o.Disk != nil && o.Disk.Info.Borrowed && o.Fix == label.Loose
}

// Pin adds to the plan that o, whose label is current, is to hold that label.
func (pl *Plan) Pin(o *object.Object) error {
	planned := func(r object.Rise) bool { return r.Object != nil && r.Object.Key() == o.Key() }
	if o.Disk == nil || !o.Disk.Info.Borrowed || slices.ContainsFunc(pl.rises, planned) {
		return nil
	}
	pl.rises = append(pl.rises, object.Rise{Object: o, To: o.Label, FromProcess: pl.act.P})
	if !o.Label.IsLattice() {
		return nil
	}
	return pl.spreadTo(o, o.Label)
}

// pins reports whether r changes no label, but only where it is kept.
func pins(r object.Rise) bool { return r.Object != nil && r.To == r.Object.Label }
