package survey

import (
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/tree"
	"ixlab/pkg/ix"
	"ixlab/pkg/state"
)

// shortcut reads the labels of regular files without opening them. The full way
// takes four system calls, one of them through /proc; this takes one, or two for
// a file with no attribute. Whatever is unusual it leaves to the full way.
// It serves one batch, on one goroutine.
type shortcut struct {
	s      *Survey
	euid   uint32
	mounts bool // the mounts table has entries

	dir      int  // of the last entry
	internal bool // dir is in the state directory

	stored   map[string]*ix.FileInfo // by attribute value
	defaults map[likeness]*ix.FileInfo
	path     []byte
	value    [256]byte
}

// likeness is all that the default label of a regular file depends on, unless
// someone other than its owner might be able to write it.
type likeness struct {
	mount        *state.Mount
	mountID      uint64
	major, minor uint32
	owner        uint32
	attributes   uint64
}

func (s *Survey) newShortcut() *shortcut {
	if s.dir == nil {
		return nil
	}
	return &shortcut{s: s, euid: uint32(os.Geteuid()), mounts: len(s.dir.MountPaths()) > 0, dir: -1,
		stored: map[string]*ix.FileInfo{}, defaults: map[likeness]*ix.FileInfo{}}
}

// read returns nil if e needs the full way.
func (q *shortcut) read(e tree.Entry) *ix.FileInfo {
	if q == nil || !e.Regular {
		return nil
	}
	dir, name := e.At()
	if dir != q.dir {
		q.dir, q.internal = dir, strings.HasPrefix(e.Canonical(), q.s.dir.Path()+"/")
	}
	if q.internal {
		return nil
	}
	n, err := q.getxattr(dir, name)
	if err != nil {
		if errors.Is(err, unix.ENODATA) {
			return q.unlabelled(e)
		}
		return nil
	}
	info, seen := q.stored[string(q.value[:n])]
	if !seen {
		if entry, err := state.Decode(q.value[:n]); err == nil {
			info = &ix.FileInfo{Full: entry.Full, Append: entry.Append, Blind: entry.Blind}
		}
		q.stored[string(q.value[:n])] = info
	}
	return info
}

// unlabelled asks the full way once for each kind of file that has no attribute.
func (q *shortcut) unlabelled(e tree.Entry) *ix.FileInfo {
	var st unix.Statx_t
	dir, name := e.At()
	if unix.Statx(dir, name, unix.AT_SYMLINK_NOFOLLOW, state.StatxMask, &st) != nil {
		return nil
	}
	like, ok := q.likenessOf(e, &st)
	if info := q.defaults[like]; !ok || info != nil {
		return info
	}
	fd, err := e.Open()
	if err != nil {
		return nil
	}
	defer e.Close(fd)
	f, err := state.NewFile(fd, e.Canonical())
	if err != nil {
		return nil
	}
	// The file may have been replaced or labelled since the first look.
	now := q.s.dir.Describe(f)
	if again, ok := q.likenessOf(e, &f.Stat); !ok || again != like || now.Stored || now.Problem != nil {
		return nil
	}
	q.defaults[like] = &ix.FileInfo{Full: now.Full}
	return q.defaults[like]
}

func (q *shortcut) likenessOf(e tree.Entry, st *unix.Statx_t) (like likeness, ok bool) {
	if st.Mode&unix.S_IFMT != unix.S_IFREG || q.euid != 0 && q.euid != st.Uid && st.Mode&0o022 != 0 {
		return like, false
	}
	like = likeness{nil, st.Mnt_id, st.Dev_major, st.Dev_minor, st.Uid, st.Attributes}
	if q.mounts {
		like.mount = q.s.dir.MountFor(e.Canonical())
	}
	return like, true
}

// noGetxattrat is set once the kernel, or a sandbox, has refused that call.
var noGetxattrat atomic.Bool

// getxattr reads the label attribute of name into q.value, following no
// symbolic link. Before Linux 6.13 it has to reach dir through /proc.
func (q *shortcut) getxattr(dir int, name string) (int, error) {
	if noGetxattrat.Load() {
		return unix.Lgetxattr(tree.ProcPath(dir)+"/"+name, state.Attribute, q.value[:])
	}
	q.path = append(append(q.path[:0], name...), "\x00"+state.Attribute+"\x00"...)
	args := struct { // struct xattr_args
		value       *byte
		size, flags uint32
	}{&q.value[0], uint32(len(q.value)), 0}
	n, _, errno := unix.Syscall6(unix.SYS_GETXATTRAT, uintptr(dir), uintptr(unsafe.Pointer(&q.path[0])), unix.AT_SYMLINK_NOFOLLOW,
		uintptr(unsafe.Pointer(&q.path[len(name)+1])), uintptr(unsafe.Pointer(&args)), unsafe.Sizeof(args))
	switch errno {
	case 0:
		return int(n), nil
	case unix.ENOSYS, unix.EPERM:
		noGetxattrat.Store(true)
	}
	return 0, errno
}
