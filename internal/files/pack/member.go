package pack

// One file on its way into a pack.

import (
	"archive/tar"
	"errors"
	"fmt"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/files/outside"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A member is a file that the walk has found.
type member struct {
	file     state.File // FD is -1 once it is closed
	header   tar.Header // with no marking yet; its Typeflag is 0 if the file is left out
	marking  marking
	identity string // in audit records, if its contents have a label and no monitor sees them go
	warning  string
	err      error
	encoded  []byte // its header and contents, or nil if it is to be written in its turn
}

var errChanged = errors.New("it changed while it was being packed")

// memberName makes a path relative, and keeps it from climbing, as tar does.
func memberName(file string) string {
	if name := path.Clean("/" + file); name != "/" {
		return name[1:]
	}
	return "."
}

// open finds out what e is, and fills in the header.
func (m *member) open(e walk.Entry) error {
	if e.Err != nil {
		return e.Err
	}
	const toRead = unix.O_RDONLY | unix.O_NONBLOCK | unix.O_NOCTTY | unix.O_CLOEXEC
	dir, name := e.At()
	f := &m.file
	var err error
	switch {
	case name == "":
		f.FD, err = unix.FcntlInt(uintptr(dir), unix.F_DUPFD_CLOEXEC, 0)
	case e.Regular:
		f.FD, err = unix.Openat(dir, name, toRead|unix.O_NOFOLLOW, 0)
	default:
		f.FD, err = e.Open()
	}
	if err != nil {
		f.FD = -1
		return err
	}
	if err := f.Refresh(); err != nil {
		return errors.Unwrap(err)
	}
	f.Path, f.Readable = e.Canonical(), e.Regular
	m.header = tar.Header{
		Name: memberName(e.Path()), Mode: int64(f.Stat.Mode & 0o777), Uid: int(f.Stat.Uid), Gid: int(f.Stat.Gid),
		ModTime: time.Unix(f.Stat.Mtime.Sec, 0),
	}
	switch h := &m.header; f.Type() {
	case unix.S_IFREG:
		h.Typeflag, h.Size = tar.TypeReg, int64(f.Stat.Size)
		if !f.Readable {
			handle := f.FD
			defer unix.Close(handle)
			f.FD, err = unix.Open(walk.ProcPath(handle), toRead, 0)
			f.Readable = true
		}
	case unix.S_IFDIR:
		h.Typeflag, h.Name = tar.TypeDir, h.Name+"/"
	case unix.S_IFIFO:
		h.Typeflag = tar.TypeFifo
	case unix.S_IFLNK:
		text := make([]byte, unix.PathMax)
		var n int
		n, err = unix.Readlinkat(f.FD, "", text)
		h.Typeflag, h.Linkname = tar.TypeSymlink, string(text[:max(n, 0)])
	default:
		m.warning = "a socket or device is left out"
	}
	return err
}

func (m *member) close() {
	if m.file.FD >= 0 {
		unix.Close(m.file.FD)
		m.file.FD = -1
	}
}

// fill reads the next len(b) bytes of the file.
func (m *member) fill(b []byte) error {
	for len(b) > 0 {
		n, err := descriptor(m.file.FD).Read(b)
		if err != nil {
			return err
		}
		if n == 0 {
			return errChanged
		}
		b = b[n:]
	}
	return nil
}

// mark reads the file's label. A file that was named takes that of the directories above it too, since they stay behind.
func (m *member) mark(s *site, cache *outside.Cache, named bool) error {
	if m.header.Typeflag == tar.TypeSymlink { // only its directory protects it
		return nil
	}
	info, err := s.describe(&m.file, cache)
	if err != nil {
		return err
	}
	m.marking = marking{label: info.Label, append: info.Append, transmute: info.Transmute}
	m.marking.frozen = info.Fix != label.Loose && holdsLabel(&m.file)
	var dropped []string
	if info.Trusted() {
		dropped = append(dropped, "its privileges")
	}
	if info.Blind && m.marking.frozen == (info.Fix != label.Loose) {
		dropped = append(dropped, "its blindness")
	}
	if m.header.Typeflag == tar.TypeReg && m.file.Stat.Mode&(unix.S_ISUID|unix.S_ISGID) != 0 {
		dropped = append(dropped, "its setuid or setgid bit")
	}
	if dropped != nil {
		m.warning = fmt.Sprintf("packed without %s", strings.Join(dropped, " and "))
	}
	if named {
		var protection label.Label
		protection, _, err = s.above(m.file.Path)
		m.marking.label = m.marking.label.Join(protection)
	}
	if s.admin != nil && m.header.Typeflag == tar.TypeReg && m.marking.label != label.Bottom {
		m.identity = m.file.Identity()
	}
	return err
}
