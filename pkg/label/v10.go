package label

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

const (
	fixityLetters = " FRC" // indexed by Fixity
	flagLetters   = " YNU" // indexed by kind
	hexDigits     = "0123456789abcdef"
	blanks        = " \t"
)

// ErrEmpty is the error for label text that is empty or blank.
var ErrEmpty = errors.New("empty label")

// octets is a lattice value as v10 stores it.
type octets [Bits / 8]byte

func (a Label) octets() octets {
	var b [64]byte
	for i, w := range a.bits {
		binary.BigEndian.PutUint64(b[8*i:], w)
	}
	return octets(b[:])
}

func (o *octets) label() (l Label) {
	var b [64]byte
	copy(b[:], o[:])
	for i := range l.bits {
		l.bits[i] = binary.BigEndian.Uint64(b[8*i:])
	}
	return l
}

// finalRun returns where the run of equal bytes that ends o begins.
func (o *octets) finalRun() int {
	i := len(o) - 1
	for i > 0 && o[i-1] == o[i] {
		i--
	}
	return i
}

// ParseV10 reads the text of Tenth Edition Unix: capabilities and licenses
// from "guxnlp-", fixity from "FRC", a flag from "YNU", then lower-case hex
// filled from the left. Any part may be left out. A final "..." repeats the
// last four digits.
func ParseV10(s string) (Full, error) {
	rest := strings.TrimLeft(s, blanks)
	if rest == "" {
		return Full{}, ErrEmpty
	}
	var f Full
	f.Caps, rest = scanPriv(rest)
	f.Lics, rest = scanPriv(strings.TrimLeft(rest, blanks))
	for ; rest != ""; rest = rest[1:] {
		if i := strings.IndexByte(fixityLetters, rest[0]); i > 0 {
			f.Fix = Fixity(i)
		} else if i := strings.IndexByte(flagLetters, rest[0]); i > 0 {
			f.Label.kind = kind(i)
		} else if strings.IndexByte(blanks, rest[0]) < 0 {
			break
		}
	}
	o, err := parseDigits(rest)
	if err != nil {
		return Full{}, fmt.Errorf("bad label %q: %w", s, err)
	}
	if f.Label.IsLattice() {
		f.Label = o.label()
	} else if o != (octets{}) {
		f.inert = string(o[:])
	}
	return f, nil
}

func parseDigits(s string) (o octets, err error) {
	s = strings.TrimRight(s, blanks)
	body := strings.TrimRight(s, ".")
	var digits [Bits / 4]byte
	n := 0
	for _, c := range body {
		d := strings.IndexRune(hexDigits, c)
		switch {
		case strings.ContainsRune(blanks, c):
		case d < 0:
			return o, fmt.Errorf("%q is not a lower-case hex digit", c)
		case n == len(digits):
			return o, fmt.Errorf("more than %d hex digits", len(digits))
		default:
			digits[n] = byte(d)
			n++
		}
	}
	if body != s {
		if n < 4 {
			return o, errors.New(`"..." needs four digits to repeat`)
		}
		for ; n < len(digits); n++ {
			digits[n] = digits[n-4]
		}
	}
	for i := range o {
		o[i] = digits[2*i]<<4 | digits[2*i+1]
	}
	return o, nil
}

func (f Full) octets() octets {
	o := f.Label.octets()
	if !f.Label.IsLattice() {
		copy(o[:], f.inert)
	}
	return o
}

// String returns the text that v10 prints, such as
// "------ ------ F  e000 8000 0000 ...".
func (f Full) String() string {
	b := []byte(f.Caps.String() + " " + f.Lics.String() + " ")
	b = append(b, fixityLetters[f.Fix&Const], flagLetters[f.Label.kind])
	o := f.octets()
	end := min(o.finalRun()&^1+4, len(o))
	for i := 0; i < end; i += 2 {
		b = hex.AppendEncode(append(b, ' '), o[i:i+2])
	}
	if end < len(o) {
		b = append(b, " ..."...)
	}
	return string(b)
}
