package record

import (
	"errors"
	"fmt"
	"strings"
)

// Mask is a set of record classes. A single class is a Mask too.
type Mask uint16

// The classes of mandatory records, in the order of their letters, NSUIDPLAXET.
const (
	Names       Mask = 1 << iota // uses of file names
	Seeks                        // seek calls
	UArea                        // writes to the user area: umask, user and group, limits
	Inodes                       // accesses of inode contents
	Descriptors                  // possession and use of descriptors
	Processes                    // fork, exec, kill, exit
	Explicit                     // setflab and setplab
	Changes                      // all changes of labels
	Privilege                    // uses of privilege
	Errors                       // refusals
	Traced                       // uses of a traced file or process

	AllClasses = Traced<<1 - 1
)

const letters = "NSUIDPLAXET"

// ParseMask reads class letters in either case and any order, or "-" for none.
func ParseMask(s string) (Mask, error) {
	switch s {
	case "":
		return 0, errors.New("empty mask: give letters from " + letters + ", or - for none")
	case "-":
		return 0, nil
	}
	var m Mask
	for _, r := range s {
		upper := r
		if 'a' <= r && r <= 'z' {
			upper -= 'a' - 'A'
		}
		i := strings.IndexRune(letters, upper)
		if i < 0 {
			return 0, fmt.Errorf("%q is not a record class: the classes are %s", r, letters)
		}
		m |= 1 << i
	}
	return m, nil
}

func (m Mask) append(b []byte) []byte {
	if m&AllClasses == 0 {
		return append(b, '-')
	}
	for i := range len(letters) {
		if m&(1<<i) != 0 {
			b = append(b, letters[i])
		}
	}
	return b
}

// String gives the letters of the mask, or "-" if it is empty.
func (m Mask) String() string { return string(m.append(make([]byte, 0, len(letters)))) }

// MarshalText implements encoding.TextMarshaler.
func (m Mask) MarshalText() ([]byte, error) { return m.append(nil), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (m *Mask) UnmarshalText(b []byte) (err error) {
	*m, err = ParseMask(string(b))
	return err
}
