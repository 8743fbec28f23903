package journal

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"ixlab/internal/audit/record"
)

// Anchor names a point of a chain. Kept out of reach, it proves later that
// nothing up to that point has changed.
type Anchor struct {
	Seq  uint64
	Hash record.Hash
}

func (a Anchor) String() string { return fmt.Sprintf("%d:%s", a.Seq, a.Hash) }

// ParseAnchor reverses Anchor.String.
func ParseAnchor(s string) (Anchor, error) {
	number, digits, _ := strings.Cut(s, ":")
	seq, err := strconv.ParseUint(number, 10, 63)
	hash, hashErr := record.ParseHash(digits)
	if err != nil || hashErr != nil || seq == 0 {
		return Anchor{}, errors.New("an anchor is a record's number, a colon, and its hash of 64 hexadecimal digits")
	}
	return Anchor{seq, hash}, nil
}

// head is the last record written, and the size of the growing file just after.
// It is stored as one line of fixed length, which one write replaces whole:
// the magic, then number, size and hash in hexadecimal.
type head struct {
	Anchor
	size int64
}

const (
	headMagic  = "ixlab-head 1 "
	headLength = len(headMagic) + 16 + 1 + 16 + 1 + 64 + 1
)

// readHead returns false if the file is new or damaged.
func readHead(f *os.File) (head, bool, error) {
	var buf [headLength]byte
	n, err := f.ReadAt(buf[:], 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return head{}, false, failure(f.Name(), err)
	}
	rest, ok := strings.CutPrefix(string(buf[:n]), headMagic)
	if !ok && strings.HasPrefix(rest, "ixlab-head ") {
		return head{}, false, failure(f.Name(), errors.New("written by a later version"))
	}
	if !ok || n != headLength {
		return head{}, false, nil
	}
	seq, seqErr := strconv.ParseUint(rest[:16], 16, 63)
	size, sizeErr := strconv.ParseUint(rest[17:33], 16, 63)
	hash, hashErr := record.ParseHash(rest[34:98])
	if seqErr != nil || sizeErr != nil || hashErr != nil {
		return head{}, false, nil
	}
	return head{Anchor{seq, hash}, int64(size)}, true, nil
}

func writeHead(f *os.File, h head) error {
	var number [8]byte
	b := append(make([]byte, 0, headLength), headMagic...)
	for _, n := range [...]uint64{h.Seq, uint64(h.size)} {
		binary.BigEndian.PutUint64(number[:], n)
		b = append(hex.AppendEncode(b, number[:]), ' ')
	}
	b = append(hex.AppendEncode(b, h.Hash[:]), '\n')
	if _, err := f.WriteAt(b, 0); err != nil {
		return failure(f.Name(), err)
	}
	return nil
}
