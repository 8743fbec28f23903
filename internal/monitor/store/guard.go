package store

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/internal/tablefile/links"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func (st *Labels) guardOwnFiles() (err error) {
	st.labsh, err = os.Executable()
	if err != nil {
		return fmt.Errorf("cannot find labsh's own program: %w", err)
	}
	st.tools = map[state.ID]label.Full{}
	for _, name := range []string{"setlab", "syslog", "getlab", "getplab"} {
		if id, _, ok := hold.Lstat(filepath.Join(filepath.Dir(st.labsh), name)); ok {
			st.tools[id] = rule.ToolPrivileges(name)
		}
	}
	var s unix.Stat_t
	if err := unix.Stat("/proc/self/exe", &s); err != nil {
		return fmt.Errorf("cannot find labsh's own program: %w", err)
	}
	st.tools[state.ID{Dev: s.Dev, Ino: s.Ino}] = rule.ToolPrivileges("labsh")
	return nil
}

func (st *Labels) applyGuards(id state.ID, f *check.File) {
	if privileges, ok := st.tools[id]; ok {
		f.Caps, f.Lics = privileges.Caps, privileges.Lics
	}
}

// IsAnchored reports whether a file is on the way to the state directory, the
// tools, an audit repository or a tree in the mounts table. Moving it would
// let something else take their place.
func (st *Labels) IsAnchored(f *state.File) bool {
	if t := f.Type(); t != unix.S_IFDIR && t != unix.S_IFLNK {
		return st.dir.MountFor(f.Path) != nil && st.dir.MountFor(f.Path).Path == f.Path
	}
	if st.anchored == nil {
		st.anchored = map[state.ID]bool{}
		paths := append(st.dir.MountPaths(), st.dir.Path(), st.labsh)
		paths = append(paths, st.dir.PatternLinks()...)
		if given, err := state.Locate(); err == nil {
			paths = append(paths, given)
		}
		for _, path := range paths {
			st.anchor(path)
		}
	}
	if st.anchored[f.ID()] || st.dir.Anchors(f.Path) {
		return true
	}
	for _, repository := range st.log.RepositoryPaths() {
		if strings.HasPrefix(repository, f.Path+"/") {
			return true
		}
	}
	return false
}

// anchor marks every directory and symbolic link met in tracing path.
func (st *Labels) anchor(path string) {
	for _, step := range links.Passed(path) {
		if id, _, ok := hold.Lstat(step); ok {
			st.anchored[id] = true
		}
	}
}

// IsTool reports whether o is one of ixlab's own programs.
func (st *Labels) IsTool(o *object.Object) bool {
	_, tool := st.tools[o.Disk.ID]
	return tool
}
