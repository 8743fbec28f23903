package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ErrNoSession is returned by Call outside a session.
var ErrNoSession = errors.New("not in a labsh session")

// Error is a request that the monitor refused or could not carry out.
type Error struct {
	Errno unix.Errno
	Cause string
}

func (e *Error) Error() string {
	if e.Cause == "" {
		return e.Errno.Error()
	}
	return e.Cause
}

func (e *Error) Unwrap() error { return e.Errno }

// carrier is the system call by which this process reaches its monitor, or 0.
var carrier = sync.OnceValue(func() uintptr {
	for _, number := range [...]uintptr{Syscall, unix.SYS_PRCTL} {
		if _, errno := exchange(number, nil, nil); errno == 0 {
			return number
		}
	}
	return 0
})

// InSession reports whether a monitor supervises this process.
func InSession() bool { return carrier() != 0 }

func exchange(number uintptr, in, out []byte) (n uintptr, errno unix.Errno) {
	request, reply := unsafe.Pointer(unsafe.SliceData(in)), unsafe.Pointer(unsafe.SliceData(out))
	if number == Syscall {
		n, _, errno = unix.Syscall6(number, Version, uintptr(request), uintptr(len(in)), uintptr(reply), uintptr(len(out)), 0)
	} else {
		n, _, errno = unix.Syscall6(number, Option, Version, uintptr(request), uintptr(len(in)), uintptr(reply), uintptr(len(out)))
	}
	return n, errno
}

// large holds buffers for long replies, which come many in a row when a log is read.
var large = sync.Pool{New: func() any { return new([MaxMessage]byte) }}

// Call sends req to the monitor. A refusal is an *Error, and comes with
// whatever part of the reply the caller may still see.
func Call(req Request) (Reply, error) {
	var reply Reply
	if !InSession() {
		return reply, ErrNoSession
	}
	in, err := json.Marshal(req)
	if err != nil {
		return reply, err
	}
	var out []byte
	switch req.Op {
	case Admit, Audit, Names, Profile, Processes, Unsafe:
		buffer, _ := large.Get().(*[MaxMessage]byte)
		defer large.Put(buffer)
		out = buffer[:]
	default:
		out = make([]byte, 32<<10) // room for a cause that quotes a whole path
	}
	n, errno := exchange(carrier(), in, out)
	if errno != 0 {
		return reply, fmt.Errorf("asking the monitor: %w", errno)
	}
	payload, err := Unpack(out[:n], &reply)
	if reply.Payload = bytes.Clone(payload); err != nil {
		return reply, fmt.Errorf("reading the monitor's reply: %w", err)
	}
	if reply.Errno != 0 {
		return reply, &Error{Errno: unix.Errno(reply.Errno), Cause: reply.Cause}
	}
	return reply, nil
}
