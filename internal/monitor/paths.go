package monitor

// The kernel tells a process the present path of what it has open or mapped,
// and a higher process may have chosen part of that path since.

import (
	"path"
	"strings"

	"golang.org/x/sys/unix"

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
	if !dir.Blind || m.DataOnly {
		return o, nil
	}
	// A blind directory does not hold the label of its names, but what was moved there has risen.
	l := m.blindNames
	if !strings.HasSuffix(file, " (deleted)") {
		if fd, err := m.keep(unix.Open(file, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)); err == nil {
			f, err := state.NewFile(fd, file)
			if err != nil {
				return nil, err
			}
			moved := m.inodeAt(f)
			if err := m.refresh(moved); err != nil {
				return nil, err
			}
			l = moved.Label
		}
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

// noteBlindName runs before the caller moves something into a blind directory
// or removes a tree from one, which leaves no label on the names concerned.
func (c *call) noteBlindName(dir *directory) {
	if m := c.m; dir.Blind && !m.DataOnly && !c.p.Label.Leq(m.blindNames) {
		m.blindNames = m.blindNames.Join(c.p.Label)
		m.recall(c.t, func(t *thread) bool { return t.flight.readsProc() != nil })
	}
}

func (m *monitor) mappedPathsLabel(s *space) (l label.Label, err error) {
	regions, ok := m.regions(s)
	if !ok {
		return label.No, nil
	}
	seen := map[string]bool{}
	for _, r := range regions {
		dir := path.Dir(r.Path)
		if seen[dir] || !path.IsAbs(dir) {
			continue
		}
		if seen[dir] = true; strings.Contains(dir, `\012`) { // a newline, or those four bytes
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
