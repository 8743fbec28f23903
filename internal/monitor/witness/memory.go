package witness

// Data moves through a mapping with no call at all.

import (
	"maps"
	"slices"

	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// Mappings records the flows through all that p has mapped. It follows a fork, and a rise of p's.
func (w *Witness) Mappings(p *object.Process) error {
	if w == nil || p.Label == label.Bottom {
		return nil
	}
	for _, mp := range slices.Collect(maps.Values(p.Space.Mappings)) {
		if err := w.Mapping(p, mp); err != nil {
			return err
		}
	}
	return nil
}

// Mapping records the flows through one mapping that p has, or is about to make.
func (w *Witness) Mapping(p *object.Process, mp object.Mapping) error {
	if w == nil || p.Label == label.Bottom || mp.Presumed {
		return nil
	}
	w.mapping = mp.Object.Key()
	defer func() { w.mapping = object.Key{} }()
	writable := mp.Access == object.MapsWrite // and so as high as p
	if writable || labelled(mp.Object.Label) {
		if err := w.begin(p, use{nil, mp.Object, reads}); err != nil || !writable {
			return err
		}
		return w.begin(p, use{nil, mp.Object, writes})
	}
	return nil
}

// Raised records the flows from o to whoever has it mapped. It precedes o's new data.
func (w *Witness) Raised(o *object.Object) error {
	if w == nil {
		return nil
	}
	for _, p := range slices.Collect(maps.Values(w.world.Processes)) {
		if mp, mapped := p.Space.Mappings[o.Key()]; mapped {
			if o.Disk != nil && mp.Pinned() == nil { // the file may have moved since it was mapped
				mp.Object = o
			}
			if err := w.RaisedUnder(p, mp); err != nil {
				return err
			}
		}
	}
	return nil
}

// RaisedUnder is Raised for one mapping of p's.
func (w *Witness) RaisedUnder(p *object.Process, mp object.Mapping) error {
	u := use{nil, mp.Object, reads}
	if w == nil || p.Label == label.Bottom || w.knows(p, u) || mp.Presumed && !shown(p, &mp) {
		return nil
	}
	return w.begin(p, u)
}
