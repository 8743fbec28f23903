package state

import (
	"errors"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"
)

// attributeReader reads Attribute with one system call and, for a value that
// it has seen lately, no allocation.
type attributeReader struct {
	once sync.Once
	fds  int // /proc/self/fd, or 0 if getxattrat cannot be used
	// recent maps stored text to its meaning. It says nothing about any file,
	// so it cannot go stale.
	recent [61]atomic.Pointer[decoded]
}

type decoded struct {
	text  string
	entry Entry
}

// get returns a bare errno if the attribute cannot be read: ENODATA if there
// is none, EOPNOTSUPP if there cannot be one.
func (r *attributeReader) get(f *File) (Entry, error) {
	r.once.Do(r.open)
	var buf [maxEntry]byte
	for direct := f.Readable; ; {
		n, code := r.read(f.FD, direct, &buf)
		if code == unix.EBADF && direct {
			direct = false
			continue
		}
		switch code {
		case 0:
			return r.decode(buf[:n])
		case unix.ERANGE:
			return Entry{}, errTooLong
		case unix.EINTR:
		default:
			return Entry{}, code
		}
	}
}

// open looks for getxattrat (Linux 6.13), which saves walking /proc/self/fd on
// every call. No call takes an O_PATH descriptor itself.
func (r *attributeReader) open() {
	fd, err := unix.Open("/proc/self/fd", unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	r.fds = fd
	if _, code := r.read(fd, false, new([maxEntry]byte)); fd == 0 || code != unix.EOPNOTSUPP && code != unix.ENODATA {
		unix.Close(fd)
		r.fds = 0
	}
}

func (r *attributeReader) close() {
	if r.fds != 0 {
		unix.Close(r.fds)
	}
}

// read makes the call itself: the wrappers allocate for each string, and
// xattr.Get a kilobyte more.
func (r *attributeReader) read(fd int, direct bool, buf *[maxEntry]byte) (int, unix.Errno) {
	var name [len(Attribute) + 1]byte
	var path [40]byte
	copy(name[:], Attribute)
	if direct {
		n, _, code := unix.Syscall6(unix.SYS_FGETXATTR, uintptr(fd), uintptr(unsafe.Pointer(&name)), uintptr(unsafe.Pointer(buf)), maxEntry, 0, 0)
		return int(n), code
	}
	if r.fds == 0 {
		strconv.AppendInt(append(path[:0], "/proc/self/fd/"...), int64(fd), 10)
		n, _, code := unix.Syscall6(unix.SYS_GETXATTR, uintptr(unsafe.Pointer(&path)),
			uintptr(unsafe.Pointer(&name)), uintptr(unsafe.Pointer(buf)), maxEntry, 0, 0)
		return int(n), code
	}
	strconv.AppendInt(path[:0], int64(fd), 10)
	args := struct { // struct xattr_args
		value       *[maxEntry]byte
		size, flags uint32
	}{buf, maxEntry, 0}
	n, _, code := unix.Syscall6(unix.SYS_GETXATTRAT, uintptr(r.fds), uintptr(unsafe.Pointer(&path)), 0,
		uintptr(unsafe.Pointer(&name)), uintptr(unsafe.Pointer(&args)), unsafe.Sizeof(args))
	return int(n), code
}

func (r *attributeReader) decode(b []byte) (Entry, error) {
	var hash uint
	for _, c := range b {
		hash = hash*31 + uint(c)
	}
	slot := &r.recent[hash%uint(len(r.recent))]
	if d := slot.Load(); d != nil && d.text == string(b) {
		return d.entry, nil
	}
	e, err := Decode(b)
	if err == nil {
		slot.Store(&decoded{string(b), e})
	}
	return e, err
}

// hasAttribute needs no permission on the file, so it tells an unreadable
// label from none.
func hasAttribute(f *File) (bool, error) {
	names, err := xattr.List(procPath(f.FD))
	if errors.Is(err, unix.EOPNOTSUPP) {
		return false, nil
	}
	return slices.Contains(names, Attribute), errno(err)
}

func setAttribute(f *File, e Entry) error {
	return errno(xattr.Set(procPath(f.FD), Attribute, e.Encode()))
}

func removeAttribute(f *File) error {
	if err := xattr.Remove(procPath(f.FD), Attribute); !errors.Is(err, unix.ENODATA) {
		return errno(err)
	}
	return nil
}
