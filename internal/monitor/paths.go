package monitor

// The kernel tells a process the present path of what it has open or mapped,
// and a higher process may have chosen part of that path since.

import (
	"path"
	"strings"

	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// pathLabel returns an object with the label of the names in a path, or nil for bottom.
func (m *monitor) pathLabel(file string) (*object, error) {
	dir, err := m.nearestDirectory(file)
	if err != nil {
		return nil, err
	}
	o := dir.protection()
	var l label.Label
	switch {
	case m.DataOnly:
	case strings.HasSuffix(file, " (deleted)"):
		for d := dir; d != nil; d = d.parent {
			l = l.Join(m.lostNames[d.key().id])
		}
	case dir.Blind: // it does not hold the label of its names, but what was moved there has risen
		l = m.lostNames[dir.key().id]
		if f, err := m.openPath(file); err == nil {
			moved := m.inodeAt(f)
			if err := m.refresh(moved); err != nil {
				return nil, err
			}
			l = moved.Label
		}
	}
	if l == label.Bottom {
		return o, nil
	}
	if o == nil {
		o = rigid("directory", dir.path, label.Bottom, "")
	}
	o.Label = o.Label.Join(l)
	return o, nil
}

// revealPath is RD for a path that the caller is about to be told.
func (c *call) revealPath(file string) error {
	o, err := c.m.pathLabel(file)
	if o == nil {
		return err
	}
	return c.visit(o)
}

// loseNames notes that names at l may lie below dir, in the paths of deleted
// files, with no directory left to say so.
func (m *monitor) loseNames(caller *thread, dir state.ID, l label.Label) {
	if !m.DataOnly && !l.Leq(m.lostNames[dir]) {
		m.lostNames[dir] = m.lostNames[dir].Join(l)
		m.recall(caller, func(t *thread) bool { return t.flight.readsProc() != nil })
	}
}

// beforeNaming runs, with the lock held, before the caller moves something into
// dir or takes the directory gone, if not nil, out of it.
func (c *call) beforeNaming(dir *directory, gone *object) error {
	m, l := c.m, label.Bottom
	if gone != nil {
		l = gone.Label.Join(m.lostNames[gone.key().id])
	}
	if dir.Blind {
		l = l.Join(c.p.Label)
	}
	m.loseNames(c.t, dir.key().id, l)
	if !dir.Blind || m.DataOnly || l == label.Bottom {
		return nil // whatever a higher process does there raises dir
	}
	return c.warn(dir.object, l)
}

func (m *monitor) mappedPathsLabel(s *space) (l label.Label, err error) {
	regions, ok := m.regions(s)
	if !ok {
		return label.No, nil
	}
	seen := map[string]bool{}
	for _, r := range regions {
		if seen[r.Path] || !path.IsAbs(r.Path) {
			continue
		}
		if seen[r.Path] = true; strings.Contains(path.Dir(r.Path), `\012`) { // a newline, or those four bytes
			return label.Top, nil
		}
		o, err := m.pathLabel(r.Path)
		if err != nil {
			return l, err
		} else if o != nil {
			l = l.Join(o.Label)
		}
	}
	return l, nil
}
