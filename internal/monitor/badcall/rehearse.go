// Package badcall finds the error that the kernel would give a call with bad arguments.
//
// The monitor finds a call's files first, and the kernel often checks other things
// first, in an order that changes between releases. So the kernel is asked, by a
// rehearsal: the same call with the same flags and sizes, but on a descriptor, path or
// process that does not exist. Any error but the one for that came before the look-up.
package badcall

import (
	"math"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A Caller is the thread whose call is rehearsed.
type Caller interface {
	// Read copies from its memory.
	Read(addr uint64, b []byte) error
	// String is Read for a C string.
	String(addr uint64) (string, error)
	// Borrow returns a copy of one of its descriptors, or -1.
	Borrow(fd int) int
}

const (
	noDescriptor = ^uintptr(0)
	noAddress    = ^uintptr(0) >> 1
	noID         = math.MaxInt32 // above the greatest pid_max and nr_open
	largestCopy  = 64 << 10
)

// Check returns the error, if any, that a call gets whichever files it names.
func (s Shape) Check(number int, args [6]uint64, c Caller) error {
	if errno, ended := s.Rehearse(number, args, lendsNothing{c}); ended && errno != 0 {
		return errno
	}
	return nil
}

type lendsNothing struct{ Caller }

func (lendsNothing) Borrow(int) int { return -1 }

// Rehearse reports whether the kernel would end a call before it used any
// file or process and, if so, with what error. That is 0 if the call would do nothing.
func (s Shape) Rehearse(number int, args [6]uint64, c Caller) (errno unix.Errno, ended bool) {
	if s.sound != nil && s.sound(args) {
		return 0, false
	}
	var given [6]uintptr
	var copies [6][]byte
	for i, kind := range s.args {
		given[i], copies[i] = standIn(kind, args, i, c)
	}
	s.lendIfRefused(args, &given, c)
	var pinner runtime.Pinner
	defer pinner.Unpin()
	for i, b := range copies {
		if len(b) > 0 {
			pinner.Pin(&b[0])
			given[i] = uintptr(unsafe.Pointer(&b[0]))
		}
	}
	_, _, errno = unix.Syscall6(uintptr(number), given[0], given[1], given[2], given[3], given[4], given[5])
	return errno, errno != unix.EBADF && errno != unix.ENOENT && errno != unix.ESRCH && errno != unix.ENOSYS
}

var emptyPath = []byte{0}

// standIn returns what the rehearsal passes as argument i: a value, or else memory to point at.
func standIn(kind argument, args [6]uint64, i int, c Caller) (uintptr, []byte) {
	switch arg := args[i]; kind {
	case value:
		return uintptr(arg), nil
	case zero:
		return 0, nil
	case count:
		return uintptr(min(arg, 1)), nil // a greater one could probe the seek pointer, by overflow
	case descriptor, source, sink:
		return noDescriptor, nil
	case process, absent:
		return noID, nil
	case twin:
		if int32(arg) == int32(args[0]) {
			return noID, nil
		}
		return noDescriptor, nil
	case path:
		return 0, emptyPath
	case optionalPath:
		if arg != 0 {
			return 0, emptyPath
		}
		return 0, nil
	case text:
		switch s, err := c.String(arg); err {
		case unix.ENAMETOOLONG:
			return copyOf(c, arg, unix.PathMax)
		case nil:
			return 0, append([]byte(s), 0)
		}
	case sizedByNext:
		return copyOf(c, arg, args[i+1])
	case sizedByLast:
		return copyOf(c, arg, uint64(uint32(args[i-1])))
	case output:
	default:
		return copyOf(c, arg, uint64(kind))
	}
	return noAddress, nil
}

// copyOf copies the caller's memory. An address that is null or bad stays so.
func copyOf(c Caller, addr, size uint64) (uintptr, []byte) {
	if addr == 0 {
		return 0, nil
	}
	if size > largestCopy {
		return noAddress, nil
	}
	b := make([]byte, size)
	if c.Read(addr, b) != nil {
		return noAddress, nil
	}
	return noAddress, b
}

// lendIfRefused puts the caller's own descriptors in the rehearsal of a call that moves data,
// if one is not open for that. No data can then move, and the kinds of the files decide the error.
func (s Shape) lendIfRefused(args [6]uint64, given *[6]uintptr, c Caller) {
	lent, refused := *given, false
	for i, kind := range s.args {
		if kind != source && kind != sink {
			continue
		}
		lent[i] = uintptr(c.Borrow(int(int32(args[i]))))
		flags, err := unix.FcntlInt(lent[i], unix.F_GETFL, 0)
		mode := flags & unix.O_ACCMODE
		refused = refused || err != nil || kind == source && mode == unix.O_WRONLY || kind == sink && mode == unix.O_RDONLY
	}
	if refused {
		*given = lent
	}
}
