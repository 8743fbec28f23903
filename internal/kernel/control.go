package kernel

import (
	"encoding/binary"
	"iter"

	"golang.org/x/sys/unix"
)

// A ControlMessage is one item of a message's ancillary data.
type ControlMessage struct {
	Level, Kind int
	Data        []byte // in place
	Malformed   bool   // its length is wrong, so it has no data and is the last
}

// Is reports whether m is of a kind, and has at least size bytes.
func (m ControlMessage) Is(level, kind, size int) bool {
	return m.Level == level && m.Kind == kind && len(m.Data) >= size
}

// ControlMessages goes through ancillary data as the kernel does.
func ControlMessages(control []byte) iter.Seq[ControlMessage] {
	return func(yield func(ControlMessage) bool) {
		for rest := control; len(rest) >= unix.SizeofCmsghdr; {
			length := binary.NativeEndian.Uint64(rest)
			if length < unix.SizeofCmsghdr || length > uint64(len(rest)) {
				yield(ControlMessage{Malformed: true})
				return
			}
			level, kind := int32(binary.NativeEndian.Uint32(rest[8:])), int32(binary.NativeEndian.Uint32(rest[12:]))
			m := ControlMessage{Level: int(level), Kind: int(kind), Data: rest[unix.SizeofCmsghdr:length]}
			if !yield(m) {
				return
			}
			rest = rest[min(unix.CmsgSpace(len(m.Data)), len(rest)):]
		}
	}
}
