package resolve

// Many look-ups are of absolute paths that hold no link or dot, and fail. The
// text then names the very directories that RD has to check.

import (
	"cmp"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
)

// missing ends a walk whose leap found no such directory, as most of a
// compiler's do. It returns nil if only a walk can tell.
func (sk Walker) missing(name string) error {
	if !sk.direct(name) {
		return nil
	}
	dir := sk.DirectoryNamed(path.Dir(name))
	if dir == nil || dir.Path == path.Dir(name) {
		return nil
	}
	return cmp.Or(sk.VisitFrom(dir.Guard), error(unix.ENOENT))
}

func (sk Walker) direct(name string) bool {
	return len(name) > 1 && name[0] == '/' && path.Clean(name) == name && !sk.audits(audit.Names) && !sk.layered(name) && sk.p.Rules.Shows(name)
}

// DirectoryNamed returns the directory with a clean path or, if there is none,
// the nearest above. It returns nil if only a walk can tell.
func (rs *Resolver) DirectoryNamed(name string) *object.Directory {
	if d := rs.named[name]; rs.stillKnows(d) {
		return d
	}
	fd, err := rs.descend(unix.AT_FDCWD, name)
	if err == unix.ENOENT && name != "/" {
		return rs.DirectoryNamed(path.Dir(name))
	} else if err != nil {
		return nil
	}
	d, err := rs.directoryAt(fd)
	if err != nil || d.Proc || d.Path != name {
		return nil
	}
	return d
}

// NotALink answers readlink for a path that is no link, as realpath asks of
// every component. It returns nil if it cannot.
func (sk Walker) NotALink(name string) error {
	if !sk.direct(name) || sk.t.Creds != sk.tracer.Own() || sk.ledger.Poisons() {
		return nil
	}
	dir := sk.named[path.Dir(name)]
	if !sk.stillKnows(dir) || dir.Disk.Remote {
		return nil
	}
	var text [1]byte
	if _, err := unix.Readlink(name, text[:]); err == unix.EINVAL || err == unix.ENOENT {
		if refusal := sk.VisitFrom(dir.Guard); refusal != nil {
			return refusal
		}
		return err
	}
	return nil
}
