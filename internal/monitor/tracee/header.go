package tracee

// A piece of recvmsg on a Unix socket must be able to receive descriptors, which the plain call would
// lose. So it is a recvmsg too, with the program's own header, which is changed for as long as the piece runs.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A header is a struct msghdr.
type header struct {
	_, _                 uint64 // the address
	spans, count         uint64
	control, controlSize uint64
	flags                uint64
}

func (t *Task) header(addr uint64) (h header, err error) {
	err = t.Memory().Read(addr, kernel.Bytes(&h))
	return h, err
}

// ControlRoom returns the size of the buffer for control messages in the header at addr.
// It is for the start of a call, since the kernel replaces that with the size of what came.
func (t *Task) ControlRoom(addr uint64) uint64 {
	h, err := t.header(addr)
	if err != nil {
		return 0
	}
	return h.controlSize
}

// A loan is the use of the program's header by a piece.
type loan struct {
	own  header
	left span
	room uint64
}

// restWithControl returns the piece that receives left. A receive ends with the first descriptors.
func (t *Task) restWithControl(call request, h header, left span) (next piece, more bool) {
	room := t.Last.ControlRoom
	more = h.controlSize == 0 && h.flags&unix.MSG_CTRUNC == 0 && room >= unix.SizeofIovec && t.Last.Args[1] == call.args[1] &&
		t.Memory().Write(h.control, kernel.Bytes(&left)) == nil // the kernel has not yet tried that address
	return piece{request: call, adds: true, loan: &loan{h, left, room}}, more
}

// lendHeader points the header at addr to a vector of one span. That is put in
// the empty buffer for control messages, and the kernel reads it before it writes there.
func (t *Task) lendHeader(addr uint64, l *loan) error {
	if err := t.Memory().Write(l.own.control, kernel.Bytes(&l.left)); err != nil {
		return err
	}
	h := l.own
	h.spans, h.count, h.controlSize = h.control, 1, l.room
	return t.Memory().Write(addr, kernel.Bytes(&h))
}

// restoreHeader undoes lendHeader, but keeps what the kernel says of anything that the piece received.
func (t *Task) restoreHeader(addr uint64, l *loan, received bool) error {
	h := l.own
	if now, err := t.header(addr); err == nil && received {
		h.controlSize, h.flags = now.controlSize, now.flags
	}
	return t.Memory().Write(addr, kernel.Bytes(&h))
}
