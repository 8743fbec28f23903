package journal

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"ixlab/internal/audit/record"
)

const blockSize = 256 << 10

// errStop ends a walk early, and never leaves the package.
var errStop = errors.New("stop")

// Cursor is a place in a repository, which stays good across rotations. The zero Cursor is the beginning.
type Cursor struct {
	// After is the number of the newest part that has been read to its end.
	After uint64
	// Inode, Offset and Line are the next part, and how much of it has been read.
	Inode  uint64
	Offset int64
	Line   int
}

// Line is one line of a repository.
type Line struct {
	// Text has no newline, and is valid only until the next line is read. It
	// is empty for a line that is too long to be a record.
	Text   []byte
	Path   string
	Number int
	// Torn marks an unfinished line at the end of the growing file. The cursor
	// stays before it, since the next writer will replace it.
	Torn bool
}

// Forward gives fn each line from c on, until it returns false, and advances c
// past the lines given.
func (s *Snapshot) Forward(c *Cursor, fn func(*Line) bool) error {
	first, _ := slices.BinarySearch(s.rotated, c.After+1)
	for i := first; i <= len(s.rotated); i++ {
		err := s.visit(i, func(p part) error { return p.forward(c, i == len(s.rotated), fn) })
		if errors.Is(err, errStop) {
			return nil
		} else if err != nil {
			return err
		}
		if i < len(s.rotated) {
			*c = Cursor{After: s.rotated[i]}
		}
	}
	return nil
}

// readers are large, and a session that reads the log needs one for every page.
var readers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, record.MaxLine) }}

func (p part) forward(c *Cursor, growing bool, fn func(*Line) bool) error {
	if c.Inode != p.ino || c.Offset > p.size {
		*c = Cursor{After: c.After, Inode: p.ino}
	}
	if c.Offset == p.size {
		return nil
	}
	r, _ := readers.Get().(*bufio.Reader)
	defer readers.Put(r)
	r.Reset(io.NewSectionReader(p.file, c.Offset, p.size-c.Offset))
	line := Line{Path: p.file.Name()}
	for {
		text, err := r.ReadSlice('\n')
		length := len(text)
		for errors.Is(err, bufio.ErrBufferFull) {
			text, err = r.ReadSlice('\n')
			length, text = length+len(text), nil
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return failure(line.Path, err)
		}
		if length == 0 {
			return nil
		}
		line.Text, line.Number, line.Torn = bytes.TrimSuffix(text, []byte("\n")), c.Line+1, err != nil && growing
		if !line.Torn {
			c.Offset += int64(length)
			c.Line++
		}
		if !fn(&line) {
			return errStop
		}
	}
}

// Backward gives fn each whole line, newest first, until it returns false.
func (s *Snapshot) Backward(fn func(line []byte) bool) error {
	for i := len(s.rotated); i >= 0; i-- {
		if err := s.visit(i, func(p part) error { return p.backward(fn) }); errors.Is(err, errStop) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (p part) backward(fn func([]byte) bool) error {
	end, err := cutTorn(p.file, p.size)
	buf := make([]byte, min(blockSize, end))
	for err == nil && end > 0 {
		block := buf[:min(int64(len(buf)), end)]
		start := end - int64(len(block))
		if _, err = p.file.ReadAt(block, start); err != nil {
			break
		}
		// The block ends in a newline. Unless it begins the file, its first line may be incomplete.
		rest := block[:len(block)-1]
		if start > 0 {
			first := bytes.IndexByte(rest, '\n')
			switch {
			case first >= 0:
				rest, start = rest[first+1:], start+int64(first)+1
			case len(buf) < record.MaxLine:
				buf = make([]byte, record.MaxLine)
				continue
			default:
				rest = nil // too long to be a record
				start, err = cutTorn(p.file, start)
			}
		}
		// Searching forward for newlines is several times faster than searching backward.
		for _, line := range slices.Backward(bytes.Split(rest, []byte("\n"))) {
			if !fn(line) {
				return errStop
			}
		}
		end = start
	}
	if err != nil {
		return failure(p.file.Name(), err)
	}
	return nil
}

// cutTorn finds where the last whole line ends among the first size bytes of f.
func cutTorn(f *os.File, size int64) (int64, error) {
	buf := make([]byte, 4096)
	for size > 0 {
		block := buf[:min(int64(len(buf)), size)]
		size -= int64(len(block))
		if _, err := f.ReadAt(block, size); err != nil {
			return 0, err
		}
		if i := bytes.LastIndexByte(block, '\n'); i >= 0 {
			return size + int64(i) + 1, nil
		}
	}
	return 0, nil
}
