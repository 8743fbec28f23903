package state

import (
	"fmt"
	"slices"

	"ixlab/internal/tablefile"
	"ixlab/pkg/label"
)

// Zone is a tree in which everything has one label.
type Zone struct {
	Path  string // canonical
	Label label.Label
}

// ZoneAt returns the zone that holds a canonical path.
func (d *Dir) ZoneAt(path string) (Zone, bool) {
	if m := d.MountFor(path); m != nil && m.zone != "" {
		return Zone{m.zone, m.Ceiling}, true
	}
	return Zone{}, false
}

// ZoneOf returns the zone of a label. It has at most one.
func (d *Dir) ZoneOf(l label.Label) (Zone, bool) {
	if m := d.zoneEntry(l); m != nil {
		return Zone{m.Path, l}, true
	}
	return Zone{}, false
}

func (d *Dir) zoneEntry(l label.Label) *Mount {
	if i := slices.IndexFunc(d.mounts, func(m *Mount) bool { return m.zone == m.Path && m.Ceiling == l }); i >= 0 {
		return d.mounts[i]
	}
	return nil
}

// checkZone is for an entry that has inherited what it can.
func (d *Dir) checkZone(t table, m *Mount) error {
	var fault string
	switch other := d.zoneEntry(m.Ceiling); {
	case m.zone == "":
		return nil
	case m.zone != m.Path && (m.hasDefault || m.ceilingFrom == m.Path):
		fault = fmt.Sprintf("it lies in the zone %q, which has one label, so it takes no ceiling or default", m.zone)
	case m.zone == m.Path && other != m:
		fault = fmt.Sprintf("line %d already gives %s a zone", other.line, d.names.Format(m.Ceiling))
	default:
		return nil
	}
	return tablefile.Errorf(t.path, m.line, "%s", fault)
}
