package flow

import (
	"maps"
	"slices"

	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// SpreadFrom adds to the plan whatever p can write without a system call.
func (pl *Plan) SpreadFrom(p *object.Process) error {
	a, s := pl.act, p.Space
	pl.stirWritten(p)
	for _, mp := range slices.Collect(maps.Values(s.Mappings)) {
		if _, ok := s.Mappings[mp.Object.Key()]; !ok || mp.Access != object.MapsWrite {
			continue
		}
		o := mp.Object
		if pl.given == nil || o.Disk == nil || o.Disk.ID != *pl.given {
			if err := a.paths.Refresh(o); err != nil {
				return err
			}
		}
		file := o.File
		file.Label = pl.labelOf(o)
		l, refusal := check.W(pl.after(p), &file)
		if refusal == nil && l == file.Label || !a.family.StillMapped(s, o.Key()) {
			continue
		}
		if err := a.verdictOn(p, refusal, "rise while it can write, by a mapping, to", o); err != nil {
			return err
		}
		if err := pl.raiseObject(o, l, p); err != nil {
			return err
		}
	}
	memory := &object.Object{File: check.File{Ceiling: label.Top}, Kind: object.KindMemory, Name: "the memory of " + p.String()}
	for _, q := range s.Processes {
		memory.Label = pl.after(p).Label
		l, refusal := check.R(pl.after(q), &memory.File)
		if q == p {
			continue
		}
		if err := a.verdictOn(q, refusal, "share", memory); err != nil {
			return err
		}
		if err := pl.raiseProcess(object.Rise{Process: q, To: l, FromProcess: p}); err != nil {
			return err
		}
	}
	return nil
}

// spreadTo adds whatever can read o, now at l, without a system call.
func (pl *Plan) spreadTo(o *object.Object, l label.Label) error {
	key := o.Key()
	if o.Disk != nil && o.Disk.Newborn {
		return nil
	}
	risen := *o
	risen.Label = l
	// A fork that is under way makes another holder, and halting reveals it.
	for settled := false; !settled; {
		born := pl.act.world.Births()
		for _, p := range slices.Collect(maps.Values(pl.act.world.Processes)) {
			if o.Shared {
				pl.act.family.Confirm(p, func(e *object.Entry) bool { return e.In == o })
			}
			_, mapped := p.Space.Mappings[key]
			if p.Gone || !mapped && (!o.Shared || !p.Holds(o)) {
				continue
			}
			to, refusal := check.R(pl.after(p), &risen.File)
			if refusal == nil && to == pl.after(p).Label || mapped && !pl.act.family.StillMapped(p.Space, key) {
				continue
			}
			if err := pl.act.verdictOn(p, refusal, "go on sharing", &risen); err != nil {
				return err
			}
			if err := pl.raiseProcess(object.Rise{Process: p, To: to, FromObject: o, How: "shares"}); err != nil {
				return err
			}
		}
		settled = born == pl.act.world.Births()
	}
	if o.Disk != nil {
		pl.raiseWatchers(o, l, o.Disk.ID)
	}
	return nil
}
