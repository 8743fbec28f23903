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

// InSession reports whether a monitor supervises this process.
var InSession = sync.OnceValue(func() bool {
	_, _, errno := unix.Syscall6(Syscall, Version, 0, 0, 0, 0, 0)
	return errno == 0
})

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
	case Audit, Names, Processes, Unsafe:
		buffer, _ := large.Get().(*[MaxMessage]byte)
		defer large.Put(buffer)
		out = buffer[:]
	default:
		out = make([]byte, 32<<10) // room for a cause that quotes a whole path
	}
	n, _, errno := unix.Syscall6(Syscall, Version,
		uintptr(unsafe.Pointer(&in[0])), uintptr(len(in)),
		uintptr(unsafe.Pointer(&out[0])), uintptr(len(out)), 0)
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
