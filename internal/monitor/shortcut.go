package monitor

// Many look-ups are of absolute paths that hold no link or dot, and fail. The
// text then names the very directories that RD has to check.

import (
	"cmp"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
)

// missing ends a walk whose leap found no such directory, as most of a
// compiler's do. It returns nil if only a walk can tell.
func (c *call) missing(name string) error {
	if !c.direct(name) {
		return nil
	}
	dir := c.m.directoryNamed(path.Dir(name))
	if dir == nil || dir.path == path.Dir(name) {
		return nil
	}
	return cmp.Or(c.visitFrom(dir.guard), error(unix.ENOENT))
}

func (c *call) direct(name string) bool {
	return len(name) > 1 && name[0] == '/' && path.Clean(name) == name && !c.audits(audit.Names)
}

// directoryNamed returns the directory with a clean path or, if there is none,
// the nearest above. It returns nil if only a walk can tell.
func (m *monitor) directoryNamed(name string) *directory {
	if d := m.named[name]; m.stillKnows(d) {
		return d
	}
	fd, err := m.descend(unix.AT_FDCWD, name)
	if err == unix.ENOENT && name != "/" {
		return m.directoryNamed(path.Dir(name))
	} else if err != nil {
		return nil
	}
	d, err := m.directoryAt(fd)
	if err != nil || d.proc || d.path != name {
		return nil
	}
	return d
}

// notALink answers readlink for a path that is no link, as realpath asks of
// every component. It returns nil if it cannot.
func (c *call) notALink(name string) error {
	if !c.direct(name) || c.t.creds != &c.m.self || c.m.poisons() {
		return nil
	}
	dir := c.m.named[path.Dir(name)]
	if !c.m.stillKnows(dir) {
		return nil
	}
	var text [1]byte
	if _, err := unix.Readlink(name, text[:]); err == unix.EINVAL || err == unix.ENOENT {
		if refusal := c.visitFrom(dir.guard); refusal != nil {
			return refusal
		}
		return err
	}
	return nil
}
