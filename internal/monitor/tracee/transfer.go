package tracee

// What is left of a transfer that came back short. A piece is made of registers alone,
// so a list of buffers is taken up one buffer at a time, by the plain form of the call.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A transfer says where a call that moves data has its arguments.
type transfer struct {
	layout layout
	events int16 // what it waits for, if anything,
	fd     int   // on this descriptor
	count  int   // of bytes, buffers or messages; the argument before it is their address, unless the call is counted
	flags  int   // if not 0, its flags,
	noWait int32 // of which this one keeps it from waiting
}

type layout uint8

const (
	buffer   layout = iota
	vector          // an array of struct iovec
	message         // a struct msghdr
	messages        // an array of struct mmsghdr
	counted         // the kernel keeps the place at both ends
)

const (
	in  = unix.POLLIN
	out = unix.POLLOUT
)

var transfers = map[int]transfer{
	unix.SYS_READ:     {layout: buffer, events: in, count: 2},
	unix.SYS_PREAD64:  {layout: buffer, events: in, count: 2},
	unix.SYS_READV:    {layout: vector, events: in, count: 2},
	unix.SYS_PREADV:   {layout: vector, events: in, count: 2},
	unix.SYS_PREADV2:  {layout: vector, events: in, count: 2, flags: 5, noWait: unix.RWF_NOWAIT},
	unix.SYS_RECVFROM: {layout: buffer, events: in, count: 2, flags: 3, noWait: unix.MSG_DONTWAIT},
	unix.SYS_RECVMSG:  {layout: message, events: in, count: 2, flags: 2, noWait: unix.MSG_DONTWAIT},
	unix.SYS_RECVMMSG: {layout: messages, events: in, count: 2, flags: 3, noWait: unix.MSG_DONTWAIT},

	unix.SYS_WRITE:    {layout: buffer, events: out, count: 2},
	unix.SYS_PWRITE64: {layout: buffer, events: out, count: 2},
	unix.SYS_WRITEV:   {layout: vector, events: out, count: 2},
	unix.SYS_PWRITEV:  {layout: vector, events: out, count: 2},
	unix.SYS_PWRITEV2: {layout: vector, events: out, count: 2, flags: 5, noWait: unix.RWF_NOWAIT},
	unix.SYS_SENDTO:   {layout: buffer, events: out, count: 2, flags: 3, noWait: unix.MSG_DONTWAIT},
	unix.SYS_SENDMSG:  {layout: message, events: out, count: 2, flags: 2, noWait: unix.MSG_DONTWAIT},
	unix.SYS_SENDMMSG: {layout: messages, events: out, count: 2, flags: 3, noWait: unix.MSG_DONTWAIT},

	unix.SYS_SENDFILE:        {layout: counted, events: out, count: 3},
	unix.SYS_SPLICE:          {layout: counted, events: out, fd: 2, count: 4, flags: 5, noWait: unix.SPLICE_F_NONBLOCK},
	unix.SYS_COPY_FILE_RANGE: {layout: counted, events: out, fd: 2, count: 4},

	unix.SYS_GETRANDOM:  {layout: buffer, count: 1},
	unix.SYS_GETDENTS64: {layout: buffer, count: 2},
}

func (x transfer) waits(call request) bool { return int32(call.args[x.flags])&x.noWait == 0 }

// messageFlags returns the MSG_ flags of call.
func (x transfer) messageFlags(call request) uint64 {
	if x.noWait != unix.MSG_DONTWAIT {
		return 0
	}
	return uint64(uint32(call.args[x.flags]))
}

const (
	mostBytes = 1<<31 - 4096 // that the kernel moves in one call
	mostParts = 1024         // buffers in a vector, or messages in a call
)

// rest returns the next piece of a call that has moved so many bytes or messages, if left alone
// it would have gone on. underWay says that some of them were moved by an earlier piece.
func (tr *Tracer) rest(t *Task, call request, moved uint64, underWay bool) (next piece, more bool) {
	x, ok := transfers[call.number]
	if !ok {
		return next, false
	}
	next = piece{request: call, adds: true}
	if x.layout == buffer || x.layout == counted {
		size := min(call.args[x.count], mostBytes)
		if moved >= size {
			return next, false
		}
		next.args[x.count] = size - moved
	}
	if x.events == 0 {
		next.args[x.count-1] += moved
		return next, true
	}
	f, ok := tr.examineEnd(t, call.args[x.fd])
	if !ok {
		return next, false
	}
	f.flags, f.waits = x.messageFlags(call), x.waits(call) && kernel.Blocking(f.fd)
	switch {
	case x.layout == counted:
		return tr.restOfCopy(t, next, f)
	case x.layout == messages:
		return t.restOfMessages(next, f, moved)
	case x.events == out:
		left, more := t.spanAfter(x.layout, call, moved)
		return f.piece(out, left), more && f.takesAll() && (f.endless() || !writesAtOffset(call))
	}
	return t.restOfRead(x, call, f, moved, underWay)
}

func writesAtOffset(call request) bool {
	return call.number == unix.SYS_PWRITE64 || call.number == unix.SYS_PWRITEV || call.number == unix.SYS_PWRITEV2 && int64(call.args[3]) != -1
}

func (t *Task) restOfRead(x transfer, call request, f end, moved uint64, underWay bool) (next piece, more bool) {
	least := f.leastToRead()
	if least <= 1 {
		return next, false
	}
	left, more := t.spanAfter(x.layout, call, moved)
	local := f.option(unix.SO_DOMAIN) == unix.AF_UNIX
	switch waiting := f.waiting(); {
	case !more || waiting == 0 && f.hungUp():
		return next, false
	case f.flags&unix.MSG_PEEK != 0: // nothing was taken, so it starts afresh
		return piece{request: call}, moved < least && !local
	case least == mostBytes:
	case moved < least || underWay && waiting > 0: // a longer piece would wait for least again
		left.size = min(left.size, max(waiting, 1))
	default:
		return next, false
	}
	if x.layout == message && local {
		if h, err := t.header(call.args[1]); err == nil && h.control != 0 && t.Last.ControlRoom != 0 {
			return t.restWithControl(call, h, left)
		}
	}
	return f.piece(in, left), true
}

// restOfCopy is for a copy between descriptors. One into a pipe waits only to
// begin, and one out of a pipe takes only what is there.
func (tr *Tracer) restOfCopy(t *Task, next piece, to end) (_ piece, more bool) {
	if next.number == unix.SYS_SPLICE {
		from, ok := tr.examineEnd(t, next.args[0])
		if !ok || from.waiting() == 0 {
			return next, false
		}
		next.args[5] |= unix.SPLICE_F_NONBLOCK
		to.waits = kernel.Blocking(to.fd) // that flag is about the pipe
	}
	kind := to.Mode & unix.S_IFMT
	return next, kind == unix.S_IFREG || kind == unix.S_IFBLK || kind != unix.S_IFIFO && to.takesAll()
}

// restOfMessages is for sendmmsg, whose last message may be incomplete, and for recvmmsg. That may leave
// what broke it off as an error on the socket, so its first piece can seem to be broken off too.
func (t *Task) restOfMessages(next piece, f end, done uint64) (_ piece, more bool) {
	const size, lengthAt = 64, 56 // of a struct mmsghdr, and of its msg_len
	count, last := uint64(uint32(next.args[2])), next.args[1]+(done-1)*size
	if next.number == unix.SYS_RECVMMSG {
		more = f.flags&(unix.MSG_WAITFORONE|unix.MSG_ERRQUEUE) == 0 && t.limitAt(next.args[4], 0).length != 0
	} else {
		var sent uint32
		count, more = min(count, mostParts), !f.hungUp() && t.Memory().Read(last+lengthAt, kernel.Bytes(&sent)) == nil
		if left, partial := t.spanAfter(message, request{args: [6]uint64{1: last}}, uint64(sent)); more && partial {
			tail := f.piece(out, left)
			tail.lengthAt = last + lengthAt
			return tail, f.takesAll()
		}
	}
	next.args[1], next.args[2] = last+size, count-done
	return next, more && f.waits && done < count
}

// A span is a struct iovec.
type span struct{ addr, size uint64 }

// spanAfter returns what is left of the buffer in which call's next byte lies.
func (t *Task) spanAfter(l layout, call request, moved uint64) (left span, more bool) {
	addr, count := call.args[1], call.args[2]
	if l == message {
		h, err := t.header(addr)
		if err != nil {
			return left, false
		}
		addr, count = h.spans, h.count
	}
	spans := []span{{addr, count}}
	if l != buffer {
		var all [mostParts]span
		spans = all[:min(count, mostParts)]
		if t.Memory().Read(addr, kernel.Bytes(&all)[:len(spans)*len(kernel.Bytes(&left))]) != nil {
			return left, false
		}
	}
	skip := moved
	for _, s := range spans {
		if skip < s.size {
			return span{s.addr + skip, min(s.size-skip, mostBytes-moved)}, moved < mostBytes
		}
		skip -= s.size
	}
	return left, false
}
