package state

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/pattern"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/label"
)

// Mount is an entry of the mounts table. What its line leaves out, it takes
// from the entry that encloses it.
type Mount struct {
	Path       string      // canonical
	Ceiling    label.Label // top if none is given
	Default    label.Full  // of files that have nothing stored
	Privileges label.Priv  // those that count on files here

	ceilingFrom               string // the Path of the entry that gave Ceiling, or ""
	zone                      string // the Path of the zone that it is or lies in, or ""
	hasDefault, hasPrivileges bool
	line                      int
}

// MountFor returns the most specific entry for a canonical path, or nil. Each
// entry has one address.
func (d *Dir) MountFor(path string) *Mount { return d.PlaceOf(path, false).Mount }

func mostSpecific(mounts []*Mount, path string) *Mount {
	for _, m := range mounts {
		if within(path, m.Path) {
			return m
		}
	}
	return nil
}

// MountPaths returns the canonical paths of all entries, longest first.
func (d *Dir) MountPaths() []string {
	var paths []string
	for _, m := range d.mounts {
		paths = append(paths, m.Path)
	}
	return paths
}

func (d *Dir) parseMounts(t table) error {
	err := t.each(maxMounts, func(line tablefile.Line) error {
		m, err := d.parseMount(line.Text)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(d.mounts, func(old *Mount) bool { return old.Path == m.Path }); i >= 0 {
			return fmt.Errorf("line %d already has an entry for %q", d.mounts[i].line, m.Path)
		}
		written, _, _ := tablefile.Cut(line.Text) // parseMount has tried it
		if err := absent(written); errors.Is(err, errPattern) {
			d.warn(t, line.Number, fmt.Errorf("%w, or use the paths table", err))
		} else if err != nil {
			d.warn(t, line.Number, err)
		}
		d.places.add(pattern.Pattern{Root: m.Path}, &pathRule{terms: &noTerms, mount: m})
		m.line = line.Number
		d.mounts = append(d.mounts, m)
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortStableFunc(d.mounts, func(a, b *Mount) int { return len(b.Path) - len(a.Path) })
	for i, m := range slices.Backward(d.mounts) {
		if outer := mostSpecific(d.mounts[i+1:], m.Path); outer != nil {
			m.inherit(outer)
		}
		if err := d.checkZone(t, m); err != nil {
			return err
		}
		if l := m.Default.Label; l.IsLattice() && !l.Leq(m.Ceiling) {
			return tablefile.Errorf(t.path, m.line, "the default %s is above the ceiling %s", d.names.Format(l), d.names.Format(m.Ceiling))
		}
	}
	return nil
}

func (m *Mount) inherit(outer *Mount) {
	if m.ceilingFrom == "" {
		m.Ceiling, m.ceilingFrom = outer.Ceiling, outer.ceilingFrom
	}
	if m.zone == "" {
		m.zone = outer.zone
	}
	if !m.hasDefault {
		m.Default = outer.Default
	}
	if !m.hasPrivileges {
		m.Privileges = outer.Privileges
	}
}

func (d *Dir) parseMount(line string) (*Mount, error) {
	if err := slip.InQuotes(line, nil); err != nil {
		return nil, err
	}
	path, rest, err := tablefile.Cut(line)
	if err == nil {
		path, err = tablePath(path)
	}
	if err != nil {
		return nil, err
	}
	const usage = "expected a path and then ceiling=, default=, privileges= or zone=; put a path with spaces in double quotes"
	m := &Mount{Path: path, Ceiling: label.Top}
	return m, eachOption(rest, usage, func(key, value string) error { return d.setOption(m, key, value) })
}

// eachOption reads KEY=VALUE ... A label may hold spaces, so a value runs up to
// the word before the next "=".
func eachOption(text, usage string, set func(key, value string) error) error {
	parts := strings.Split(text, "=")
	key := strings.TrimSpace(parts[0])
	if len(parts) == 1 || len(strings.Fields(key)) != 1 {
		return errors.New(usage)
	}
	for i, part := range parts[1:] {
		words, next := strings.Fields(part), ""
		if last := len(words) - 1; i+2 < len(parts) && last >= 0 {
			words, next = words[:last], words[last]
			if before := strings.Join(words, " "); strings.ContainsAny(next, ",;") || strings.HasSuffix(before, ";") {
				return fmt.Errorf("options are separated by spaces, not commas or semicolons: see %.40q", strings.TrimSpace(part)+"=")
			}
		}
		if err := set(strings.ToLower(key), unquoted(strings.Join(words, " "))); err != nil {
			return err
		}
		key = next
	}
	return nil
}

func (d *Dir) setOption(m *Mount, key, value string) (err error) {
	if key == "zone" && m.zone == "" && (m.ceilingFrom != "" || m.hasDefault) || m.zone != "" && (key == "ceiling" || key == "default") {
		return errors.New("a zone's label is its ceiling and its default; give zone= without those")
	}
	var again bool
	switch key {
	case "ceiling":
		again, m.ceilingFrom = m.ceilingFrom != "", m.Path
		m.Ceiling, err = d.names.ParseLattice(value)
	case "default":
		again, m.hasDefault = m.hasDefault, true
		var full label.Full
		full, err = d.names.Parse(value)
		e := Entry{Full: full}
		if m.Default = e.fields(); err == nil && (full.Trusted() || full.Fix > label.Frozen || e.storable() != nil) {
			err = errors.New("a default is a lattice value or NO, loose or frozen, without privileges")
		}
	case "zone":
		again, m.zone, m.ceilingFrom, m.hasDefault = m.zone != "", m.Path, m.Path, true
		m.Ceiling, err = d.names.ParseLattice(value)
		m.Default.Label = m.Ceiling
	case "privileges":
		again, m.hasPrivileges = m.hasPrivileges, true
		m.Privileges, err = label.ParsePriv(strings.ToLower(value))
	default:
		return fmt.Errorf("unknown option %.40q; there are ceiling, default, privileges and zone", key)
	}
	switch {
	case again:
		return fmt.Errorf("%s is given twice", key)
	case value == "":
		return fmt.Errorf("%s has no value", key)
	}
	return err
}
