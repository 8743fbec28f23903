package resolve

// The kernel tells a process the present path of what it has open or mapped,
// and a higher process may have chosen part of that path since.

import (
	"path"
	"strings"

	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// pathLabel returns an object with the label of the names in a path, or nil for bottom.
func (rs *Resolver) pathLabel(file string) (*object.Object, error) {
	dir, err := rs.NearestDirectory(file)
	if err != nil {
		return nil, err
	}
	o, blamed := dir.Protection(), dir.Path
	var l label.Label
	switch {
	case rs.terms.DataOnly:
	case strings.HasSuffix(file, " (deleted)"):
		for d := dir; d != nil; d = d.Parent {
			l = l.Join(rs.lostNames[d.Key().ID])
		}
	case dir.Blind: // it does not hold the label of its names, but what was moved there has risen
		l = rs.lostNames[dir.Key().ID]
		if f, err := rs.hold.OpenPath(file); err == nil {
			moved := rs.InodeAt(f)
			if err := rs.Refresh(moved); err != nil {
				return nil, err
			}
			l, blamed = moved.Label, file
		}
	}
	if l == label.Bottom {
		return o, nil
	}
	if o == nil {
		o = object.Rigid(object.KindDirectory, blamed, label.Bottom, "")
	}
	o.Label = o.Label.Join(l)
	return o, nil
}

// RevealPath is RD for a path that the caller is about to be told.
func (sk Walker) RevealPath(file string) error {
	o, err := sk.pathLabel(file)
	if o == nil {
		return err
	}
	return sk.by.Visit(o)
}

// LoseNames notes that names at l may lie below dir, in the paths of deleted
// files, with no directory left to say so.
func (rs *Resolver) LoseNames(caller *object.Thread, dir state.ID, l label.Label) {
	if !rs.terms.DataOnly && !l.Leq(rs.lostNames[dir]) {
		rs.lostNames[dir] = rs.lostNames[dir].Join(l)
		rs.world.RecallTrapped(caller, func(t *object.Thread) bool { return t.Flight.ReadsProc() != nil })
	}
}

func (rs *Resolver) mappedPathsLabel(s *object.Space) (l label.Label, err error) {
	regions, ok := rs.family.Regions(s)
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
		o, err := rs.pathLabel(r.Path)
		if err != nil {
			return l, err
		} else if o != nil {
			l = l.Join(o.Label)
		}
	}
	return l, nil
}

// LostIn returns the label of the names that have been lost below dir.
func (rs *Resolver) LostIn(dir *object.Object) label.Label { return rs.lostNames[dir.Key().ID] }
