package walk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	listBuffer = 64 << 10 // an offset in one fits in 16 bits

	sizeOffset = unsafe.Offsetof(unix.Dirent{}.Reclen)
	kindOffset = unsafe.Offsetof(unix.Dirent{}.Type)
	nameOffset = unsafe.Offsetof(unix.Dirent{}.Name)
)

// listing is a directory's names, sorted. Sorting needs them all at once, so
// they are packed: a million cost 10 MB beyond their own bytes, where
// os.ReadDir takes over 100 MB.
type listing struct {
	chunks []string // each name is preceded by its type
	spans  []span
}

type span struct {
	chunk       uint32
	start, size uint16
}

func (l *listing) len() int { return len(l.spans) }

func (l *listing) name(s span) string { return l.chunks[s.chunk][s.start:][:s.size] }

func (l *listing) at(i int) (name string, kind uint8) {
	s := l.spans[i]
	return l.name(s), l.chunks[s.chunk][s.start-1]
}

// list reads the directory that the O_PATH descriptor dir names. With an
// error it returns the names that came before.
func (v *visitor) list(dir int) (l listing, err error) {
	fd, err := openat(dir, ".", unix.O_RDONLY|unix.O_DIRECTORY)
	if err != nil {
		return l, err
	}
	defer unix.Close(fd)
	if v.buf == nil {
		v.buf = make([]byte, listBuffer)
	}
	for {
		var n int
		if n, err = unix.Getdents(fd, v.buf); errors.Is(err, unix.EINTR) {
			continue
		} else if n <= 0 {
			break
		}
		l.add(v.buf[:n])
	}
	slices.SortFunc(l.spans, func(a, b span) int { return strings.Compare(l.name(a), l.name(b)) })
	return l, err
}

// add takes the names from a buffer of dirents, packing them in place.
func (l *listing) add(dirents []byte) {
	packed := dirents[:0]
	for len(dirents) > 0 {
		size := binary.NativeEndian.Uint16(dirents[sizeOffset:])
		name, _, _ := bytes.Cut(dirents[nameOffset:size], []byte{0})
		if string(name) != "." && string(name) != ".." {
			packed = append(packed, dirents[kindOffset])
			l.spans = append(l.spans, span{uint32(len(l.chunks)), uint16(len(packed)), uint16(len(name))})
			packed = append(packed, name...)
		}
		dirents = dirents[size:]
	}
	l.chunks = append(l.chunks, string(packed))
}
