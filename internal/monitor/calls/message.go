package calls

// Messages and buffers in the caller's memory.

import (
	"cmp"
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
)

// A span is a struct iovec in the caller's memory.
type span struct{ addr, size uint64 }

// messageHeader is a struct mmsghdr, of which a struct msghdr is all but the end.
type messageHeader struct {
	name            uint64
	nameSize, _     int32
	spans, count    uint64
	control, length uint64
	_               uint64
}

const (
	sentOffset  = 56 // of the count of bytes in a struct mmsghdr
	headerSize  = 64
	mostSpans   = 1024
	mostAtOnce  = 1 << 30
	mostControl = 128 << 10
	mostInOne   = 16 << 20 // bytes of a datagram
)

// An outgoing is a message whose data has not been copied yet.
type outgoing struct {
	to      kernel.Address
	spans   []span
	control []byte
}

func (c *call) loadMessage(addr uint64) (out outgoing, err error) {
	var h messageHeader
	switch err := c.load(addr, kernel.Bytes(&h)); {
	case err != nil:
		return out, err
	case h.count > mostSpans:
		return out, unix.EMSGSIZE
	case h.length > mostControl:
		return out, unix.ENOBUFS
	}
	if h.name != 0 {
		out.to, err = c.loadAddress(h.name, int(min(h.nameSize, 128)))
		if err != nil {
			return out, err
		}
	}
	out.spans, err = c.loadSpans(h.spans, h.count)
	if err != nil {
		return out, err
	}
	out.control = make([]byte, h.length)
	return out, c.load(h.control, out.control)
}

func (c *call) loadSpans(addr, count uint64) (spans []span, err error) {
	if count > mostSpans {
		return nil, unix.EINVAL
	}
	raw := make([]byte, 16*count)
	err = c.load(addr, raw)
	for one := range slices.Chunk(raw, 16) {
		spans = append(spans, span{binary.NativeEndian.Uint64(one), binary.NativeEndian.Uint64(one[8:])})
	}
	if err == nil && slices.ContainsFunc(spans, func(s span) bool { return int64(s.size) < 0 }) {
		return nil, unix.EINVAL
	}
	return spans, err
}

// ioSpans returns the buffers of a read or a write of any kind.
func (c *call) ioSpans() ([]span, error) {
	if c.number == unix.SYS_READ || c.number == unix.SYS_WRITE || c.number == unix.SYS_RECVFROM {
		return []span{{c.args[1], c.args[2]}}, nil
	}
	return c.loadSpans(c.args[1], c.args[2])
}

// gather copies a message from byte skip on; for a stream, only a chunk of it.
func (c *call) gather(spans []span, skip int, stream bool) (data []byte, more bool, err error) {
	var total uint64
	for _, s := range spans {
		total += min(s.size, mostAtOnce)
	}
	size := max(0, int(min(total, mostAtOnce))-skip)
	if more = stream && size > hold.Chunk; more {
		size = hold.Chunk
	} else if size > mostInOne {
		return nil, false, unix.EMSGSIZE
	}
	data = c.hold.Buffer(size)
	rest, passed := data, uint64(skip)
	for _, s := range spans {
		over := min(passed, s.size)
		part := rest[:min(s.size-over, uint64(len(rest)))]
		if err := c.load(s.addr+over, part); err != nil {
			return nil, false, err
		}
		rest, passed = rest[len(part):], passed-over
	}
	return data, more, nil
}

// received ends a read that has been given one message of n bytes.
func (c *call) received(n int, err error) answer {
	if c.number == unix.SYS_RECVMMSG && err == nil {
		return result(1, c.store(c.args[1]+sentOffset, kernel.Bytes(new(uint32(n)))))
	}
	return result(n, err)
}

// storeMessage stores data, and the address that it is from, for a read of any kind. If the data does not fit, a message has the flags ifCut.
func (c *call) storeMessage(data []byte, from kernel.Address, ifCut int32) (n int, err error) {
	const nameSizeOffset, lengthOffset, flagsOffset = 8, 40, 48 // in a struct msghdr
	var spans []span
	var name, nameSize uint64
	message := c.number == unix.SYS_RECVMSG || c.number == unix.SYS_RECVMMSG
	if message {
		var h messageHeader
		if err = c.load(c.args[1], kernel.Bytes(&h)); err == nil {
			name, nameSize = h.name, c.args[1]+nameSizeOffset
			spans, err = c.loadSpans(h.spans, h.count)
		}
	} else if spans, err = c.ioSpans(); c.number == unix.SYS_RECVFROM {
		name, nameSize = c.args[4], c.args[5]
	}
	for _, s := range spans {
		part := data[n:][:min(s.size, uint64(len(data)-n))]
		if n += len(part); err == nil {
			err = c.store(s.addr, part)
		}
	}
	if err == nil && name != 0 {
		err = c.storeAddress(name, nameSize, from)
	}
	if err != nil || !message {
		return n, err
	}
	var flags int32
	if n < len(data) {
		flags = ifCut
	}
	return n, cmp.Or(c.store(c.args[1]+lengthOffset, make([]byte, 8)), c.store(c.args[1]+flagsOffset, kernel.Bytes(&flags)))
}
