package monitor

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// guarded lists the files that later sessions depend on.
type guarded struct {
	tools    map[state.ID]label.Full // trusted as installed, with these privileges
	anchored map[state.ID]bool       // may not be moved, replaced or removed
	labsh    string
}

// toolPrivileges gives each tool the capabilities that it needs. The rest have
// a license that cannot be self-licensed: that makes them trusted, so that
// nobody can change them and labsh passes licenses on, but gives them nothing.
func toolPrivileges(name string) label.Full {
	switch name {
	case "setlab":
		return label.Full{Caps: label.Extern | label.SetPriv}
	case "syslog":
		return label.Full{Caps: label.Log}
	}
	return label.Full{Lics: label.SetLic}
}

func (m *monitor) guardOwnFiles() (err error) {
	if m.labsh, err = os.Executable(); err != nil {
		return fmt.Errorf("cannot find labsh's own program: %w", err)
	}
	m.tools = map[state.ID]label.Full{}
	for _, name := range []string{"setlab", "syslog", "getlab", "getplab"} {
		if id, _, ok := lstat(filepath.Join(filepath.Dir(m.labsh), name)); ok {
			m.tools[id] = toolPrivileges(name)
		}
	}
	var s unix.Stat_t
	if err := unix.Stat("/proc/self/exe", &s); err != nil {
		return fmt.Errorf("cannot find labsh's own program: %w", err)
	}
	m.tools[state.ID{Dev: s.Dev, Ino: s.Ino}] = toolPrivileges("labsh")
	return nil
}

func lstat(path string) (id state.ID, link, ok bool) {
	var s unix.Stat_t
	ok = unix.Lstat(path, &s) == nil
	return state.ID{Dev: s.Dev, Ino: s.Ino}, s.Mode&unix.S_IFMT == unix.S_IFLNK, ok
}

func (m *monitor) applyGuards(id state.ID, f *check.File) {
	if privileges, ok := m.tools[id]; ok {
		f.Caps, f.Lics = privileges.Caps, privileges.Lics
	}
}

// isAnchored reports whether a file is on the way to the state directory, the
// tools, an audit repository or a tree in the mounts table. Moving it would
// let something else take their place.
func (m *monitor) isAnchored(f *state.File) bool {
	if t := f.Type(); t != unix.S_IFDIR && t != unix.S_IFLNK {
		return m.dir.MountFor(f.Path) != nil && m.dir.MountFor(f.Path).Path == f.Path
	}
	if m.anchored == nil {
		m.anchored = map[state.ID]bool{}
		paths := append(m.dir.MountPaths(), m.dir.Path(), m.labsh)
		if given, err := state.Locate(); err == nil {
			paths = append(paths, given)
		}
		for _, path := range paths {
			m.anchor(path, 0)
		}
	}
	if m.anchored[f.ID()] {
		return true
	}
	for _, repository := range m.log.RepositoryPaths() {
		if strings.HasPrefix(repository, f.Path+"/") {
			return true
		}
	}
	return false
}

// anchor marks every directory and symbolic link met in tracing path.
func (m *monitor) anchor(path string, links int) {
	for ; len(path) > 1 && links < mostLinks; path = filepath.Dir(path) {
		id, link, ok := lstat(path)
		if !ok {
			continue
		}
		m.anchored[id] = true
		if target, err := os.Readlink(path); link && err == nil {
			if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil && !filepath.IsAbs(target) {
				target = filepath.Join(dir, target)
			}
			m.anchor(target, links+1)
		}
	}
}

// controlsKernel reports whether writing a file would change how the kernel
// runs programs or whom it stops, as core_pattern and cgroup.freeze do.
func controlsKernel(f *state.File, inode *object) bool {
	if inode.proc != nil {
		return filepath.Base(f.Path) == "coredump_filter" || filepath.Base(f.Path) == "autogroup"
	}
	return strings.HasPrefix(f.Path, "/proc/") || strings.HasPrefix(f.Path, "/sys/")
}

// tracesKernel reports whether reading a file can show any process's data.
func tracesKernel(f *state.File) bool {
	return strings.HasPrefix(f.Path, "/sys/kernel/debug/") || strings.HasPrefix(f.Path, "/sys/kernel/tracing/")
}
