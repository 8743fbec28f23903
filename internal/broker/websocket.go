package broker

import (
	"encoding/binary"
	"io"
)

// A webSocket is a connection to a server, with the values taken out of the messages that are read from it.
// A value may lie across the frames of a message, so the end of one frame may move to the next.
type webSocket struct {
	io.ReadWriteCloser
	scrubber

	first byte   // of the current frame: its final bit and its opcode
	left  uint64 // of that frame's payload, still to be read
	held  []byte // of the current message
	ready []byte
}

// The parts of a frame's first two bytes.
const (
	finalBit   = 0x80
	reserved   = 0x70
	controlBit = 0x08
	maskBit    = 0x80
	size16     = 126
	size64     = 127
)

// mostFrame bounds the memory for one frame. A larger one is passed on in fragments.
const mostFrame = 256 << 10

func (w *webSocket) Read(b []byte) (int, error) {
	if len(w.ready) == 0 {
		if err := w.nextFrame(); err != nil {
			return 0, err
		}
	}
	n := copy(b, w.ready)
	w.ready = w.ready[n:]
	return n, nil
}

func (w *webSocket) nextFrame() error {
	if w.left == 0 {
		if err := w.readHeader(); err != nil {
			return err
		}
	}
	first, control := w.first, w.first&controlBit != 0
	var payload []byte
	if !control { // which may come between the frames of a message
		payload, w.held = w.held, nil
	}
	start, size := len(payload), min(w.left, mostFrame)
	payload = append(payload, make([]byte, size)...)
	if _, err := io.ReadFull(w.ReadWriteCloser, payload[start:]); err != nil {
		return err
	}
	w.clean(payload)
	if w.left -= size; w.left > 0 {
		first, w.first = first&^finalBit, first&finalBit
	}
	if first&finalBit == 0 {
		cut := len(payload) - w.undecided(payload)
		payload, w.held = payload[:cut], payload[cut:]
	}
	switch size := len(payload); {
	case size < size16:
		w.ready = []byte{first, byte(size)}
	case size < 1<<16:
		w.ready = binary.BigEndian.AppendUint16([]byte{first, size16}, uint16(size))
	default:
		w.ready = binary.BigEndian.AppendUint64([]byte{first, size64}, uint64(size))
	}
	w.ready = append(w.ready, payload...)
	return nil
}

func (w *webSocket) readHeader() error {
	var header [2]byte
	if _, err := io.ReadFull(w.ReadWriteCloser, header[:]); err != nil {
		return err
	}
	w.first, w.left = header[0], uint64(header[1])
	if w.first&reserved != 0 || header[1]&maskBit != 0 || w.first&controlBit != 0 && (w.left >= size16 || w.first&finalBit == 0) {
		return fault("the server sent a frame that the broker cannot read")
	}
	if w.left < size16 {
		return nil
	}
	var size [8]byte
	extended := size[:]
	if w.left == size16 {
		extended = size[6:]
	}
	_, err := io.ReadFull(w.ReadWriteCloser, extended)
	w.left = binary.BigEndian.Uint64(size[:])
	return err
}
