package monitor

import (
	"maps"
	"slices"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// spreadFrom adds to the plan whatever p can write without a system call.
func (pl *plan) spreadFrom(p *process) error {
	c, s := pl.call, p.space
	pl.stirWritten(p)
	for _, mp := range slices.Collect(maps.Values(s.mappings)) {
		if _, ok := s.mappings[mp.object.key()]; !ok || mp.access != mapsWrite {
			continue
		}
		o := mp.object
		if pl.given == nil || o.disk == nil || o.disk.id != *pl.given {
			if err := c.m.refresh(o); err != nil {
				return err
			}
		}
		file := o.File
		file.Label = pl.labelOf(o)
		l, refusal := check.W(pl.after(p), &file)
		if refusal == nil && l == file.Label || !c.m.stillMapped(s, o.key()) {
			continue
		}
		if err := c.verdictOn(p, refusal, "rise while it can write, by a mapping, to", o); err != nil {
			return err
		}
		if err := pl.raiseObject(o, l, p); err != nil {
			return err
		}
	}
	memory := &object{File: check.File{Ceiling: label.Top}, kind: "memory", name: "the memory of " + p.String()}
	for _, q := range s.processes {
		memory.Label = pl.after(p).Label
		l, refusal := check.R(pl.after(q), &memory.File)
		if q == p {
			continue
		}
		if err := c.verdictOn(q, refusal, "share", memory); err != nil {
			return err
		}
		if err := pl.raiseProcess(rise{process: q, to: l, fromProcess: p}); err != nil {
			return err
		}
	}
	return nil
}

// spreadTo adds whatever can read o, now at l, without a system call.
func (pl *plan) spreadTo(o *object, l label.Label) error {
	m, key := pl.call.m, o.key()
	if o.disk != nil && o.disk.newborn {
		return nil
	}
	risen := *o
	risen.Label = l
	// A fork that is under way makes another holder, and halting reveals it.
	for settled := false; !settled; {
		born := m.serial
		for _, p := range slices.Collect(maps.Values(m.processes)) {
			_, mapped := p.space.mappings[key]
			if p.gone || !mapped && (!o.shared || !p.holds(o)) {
				continue
			}
			to, refusal := check.R(pl.after(p), &risen.File)
			if refusal == nil && to == pl.after(p).Label || mapped && !m.stillMapped(p.space, key) {
				continue
			}
			if err := pl.call.verdictOn(p, refusal, "go on sharing", &risen); err != nil {
				return err
			}
			if err := pl.raiseProcess(rise{process: p, to: to, fromObject: o, how: "shares"}); err != nil {
				return err
			}
		}
		settled = born == m.serial
	}
	if o.disk != nil {
		pl.raiseWatchers(o, l, o.disk.id)
	}
	return nil
}

func (p *process) holds(o *object) bool {
	for _, e := range p.files {
		if e.in == o {
			return true
		}
	}
	return slices.Contains(p.awaited, o)
}

func (m *monitor) heldByAny(o *object) bool {
	for _, p := range m.processes {
		if p.holds(o) {
			return true
		}
	}
	return false
}
