package walk

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/files/dangling"
)

// Walker finds files.
type Walker struct {
	// Recursive visits everything below each named directory.
	Recursive bool
	// Directories makes it an error to name anything else.
	Directories bool
	// Canonical makes Entry.Canonical work.
	Canonical bool
	// Links yields the symbolic links that are found on the way, without following them.
	Links bool
	// Prune is the canonical path of a directory to visit but not to enter.
	Prune string
}

// Walk yields each named file, following symbolic links. If w is recursive, a
// directory is followed by its contents, sorted bytewise, depth first. Symbolic
// links found on the way have no label of their own and are left out, unless w asks for them. A failure
// is yielded in its place, and the walk goes on.
func (w Walker) Walk(paths []string) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		v := visitor{Walker: w, yield: yield}
		flags := unix.O_PATH
		if w.Directories {
			flags |= unix.O_DIRECTORY
		}
		for _, path := range paths {
			fd, err := openNamed(path, flags)
			if !v.visit(newHandle(fd, w.newRoot(path, fd), ""), err) {
				return
			}
		}
	}
}

// Descriptor returns an entry, called name, for a file that is already open.
// Releasing it leaves fd open.
func (w Walker) Descriptor(fd int, name string) Entry {
	return Entry{at: newHandle(fd, w.newRoot(name, fd), "").share()}
}

// Find returns the entry that a walk yielded with that Path and Depth. Like the
// walk, it follows no symbolic link in the last depth names.
func (w Walker) Find(path string, depth int) Entry {
	top, rel := splitDepth(path, depth)
	fd, err := openNamed(top, unix.O_PATH)
	r := w.newRoot(top, fd)
	for name := range strings.SplitSeq(rel, "/") {
		if err != nil || name == "" {
			break
		}
		parent := fd
		if fd, err = openat(parent, name, unix.O_PATH|unix.O_NOFOLLOW); err == nil && isLink(fd) {
			unix.Close(fd)
			fd, err = -1, ErrLink
		}
		unix.Close(parent)
	}
	return Entry{at: newHandle(fd, r, rel), Err: err}
}

// openNamed opens a path that the user gave.
func openNamed(path string, flags int) (int, error) {
	fd, err := openat(unix.AT_FDCWD, path, flags)
	return fd, dangling.Cause(path, err)
}

// splitDepth splits the last depth names off path.
func splitDepth(path string, depth int) (top, rel string) {
	if depth == 0 {
		return path, ""
	}
	cut := len(path)
	for range depth {
		if cut = strings.LastIndexByte(path[:cut], '/'); cut < 0 {
			return ".", path
		}
	}
	return path[:cut+1], path[cut+1:]
}

// isLink avoids stat, which in a session would raise the caller.
func isLink(fd int) bool {
	_, err := unix.Readlinkat(fd, "", make([]byte, 1))
	return err == nil
}

func (w Walker) newRoot(path string, fd int) *root {
	r := &root{path: path}
	if w.Canonical && fd >= 0 {
		r.canonical = CanonicalPath(fd)
	}
	return r
}

// CanonicalPath returns the absolute path of the open file fd, or "" for a pipe
// or anything else that has none.
func CanonicalPath(fd int) string {
	path, err := os.Readlink(ProcPath(fd))
	if err != nil || !strings.HasPrefix(path, "/") {
		return ""
	}
	return path
}

type visitor struct {
	Walker
	yield func(Entry) bool
	buf   []byte
}

// visit yields h, or the error of opening it, and then all that is below it. It
// reports whether to go on.
func (v *visitor) visit(h *handle, err error) bool {
	defer h.release()
	self := Entry{at: h.share(), Err: err}
	pruned := v.Prune != "" && self.Canonical() == v.Prune
	if !v.yield(self) {
		return false
	}
	if err != nil || !v.Recursive || pruned {
		return true
	}
	names, err := v.list(h.fd)
	if err != nil && !errors.Is(err, unix.ENOTDIR) {
		if !v.yield(Entry{at: h.share(), Err: fmt.Errorf("cannot list the directory: %w", err)}) {
			return false
		}
	}
	for i := range names.len() {
		name, kind := names.at(i)
		if kind == unix.DT_UNKNOWN {
			kind = kindOf(h.fd, name)
		}
		switch kind {
		case unix.DT_LNK:
			if v.Links && !v.yield(Entry{at: h.share(), name: name}) {
				return false
			}
		case unix.DT_DIR:
			fd, err := openat(h.fd, name, unix.O_PATH|unix.O_DIRECTORY|unix.O_NOFOLLOW)
			if !v.visit(newHandle(fd, h.root, join(h.rel, name)), err) {
				return false
			}
		default:
			if !v.yield(Entry{at: h.share(), name: name, Regular: kind == unix.DT_REG}) {
				return false
			}
		}
	}
	return true
}

// kindOf serves file systems whose directories do not give types. If it cannot
// tell, it says directory: opening one then fails, and the failure is reported.
func kindOf(dir int, name string) uint8 {
	var st unix.Stat_t
	if err := unix.Fstatat(dir, name, &st, unix.AT_SYMLINK_NOFOLLOW); err != nil {
		return unix.DT_DIR
	}
	return uint8(st.Mode & unix.S_IFMT >> 12)
}
