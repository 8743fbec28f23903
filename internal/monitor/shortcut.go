package monitor

// Most paths that programs look up are absolute and hold no link or dot. The
// kernel can then trace one in a single call, and the text names the very
// directories that RD has to check.

import (
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/state"
)

// lookUp is walk for a call that writes no name. The place may lack its dirFD,
// unless the file is a symbolic link.
func (c *call) lookUp(at int, name string, end ending) (place, error) {
	generation := c.m.dir.Generation()
	if !c.direct(name) {
		return c.walk(at, name, end)
	}
	pl := place{dirFD: -1, last: path.Base(name)}
	var fd int
	found := c.asCaller(func() (err error) {
		fd, err = c.m.openDirect(name, 0)
		return err
	})
	if found == nil {
		pl.file, found = state.NewFile(fd, name)
	}
	if found == nil || found == unix.ENOENT {
		pl.dir = c.m.directoryNamed(path.Dir(name))
	}
	if pl.dir == nil || generation != c.m.dir.Generation() || found == nil && pl.dir.path != path.Dir(name) {
		return c.walk(at, name, end)
	}
	return pl, c.visitFrom(pl.dir.guard)
}

func (c *call) direct(name string) bool {
	return len(name) > 1 && name[0] == '/' && path.Clean(name) == name && !c.audits(audit.Names)
}

func (m *monitor) openDirect(name string, flags uint64) (int, error) {
	how := unix.OpenHow{Flags: flags | unix.O_PATH | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS}
	return m.keep(unix.Openat2(unix.AT_FDCWD, name, &how))
}

// directoryNamed returns the directory with a clean path or, if there is none,
// the nearest above. It returns nil if only a walk can tell.
func (m *monitor) directoryNamed(name string) *directory {
	if d := m.named[name]; m.stillKnows(d) {
		return d
	}
	fd, err := m.openDirect(name, unix.O_DIRECTORY)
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
