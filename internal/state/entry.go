package state

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"ixlab/pkg/label"
)

// Attribute is the extended attribute that holds a file's Entry.
const Attribute = "user.ix.label"

const (
	entryVersion = "1"
	maxEntry     = 256 // bytes, with room to spare
	maxPoison    = 3
)

// Entry is all that is stored about a file. The zero value is bottom and loose.
type Entry struct {
	label.Full
	Append     bool  // the file can only grow
	Blind      bool  // the directory cannot be listed
	Poison     uint8 // audit poison class, 0 to 3
	Repository bool  // the file receives audit records
	Transmute  bool  // what is made below the directory starts with its label
}

// Encode returns the stored form of e: the version, a space, the label as
// compact v10 text, and any other fields, each after a semicolon.
//
//	1 Fe0008000;append;poison=2
func (e Entry) Encode() []byte {
	text, _ := e.fields().MarshalText() // cannot fail
	b := append([]byte(entryVersion+" "), text...)
	if e.Append {
		b = append(b, ";append"...)
	}
	if e.Blind {
		b = append(b, ";blind"...)
	}
	if e.Poison != 0 {
		b = append(b, ";poison="+strconv.Itoa(int(e.Poison))...)
	}
	if e.Repository {
		b = append(b, ";repository"...)
	}
	if e.Transmute {
		b = append(b, ";transmute"...)
	}
	return b
}

// fields returns the label without the digits that v10 text may carry after NO.
func (e Entry) fields() label.Full {
	return label.Full{Label: e.Label, Fix: e.Fix, Caps: e.Caps, Lics: e.Lics}
}

// Decode reads what Encode wrote, and nothing else: v10 text is forgiving, so
// a damaged value could otherwise pass for a lower label.
func Decode(b []byte) (Entry, error) {
	if len(b) > maxEntry {
		return Entry{}, errTooLong
	}
	version, rest, found := strings.Cut(string(b), " ")
	if version != entryVersion || !found {
		if n, err := strconv.ParseUint(version, 10, 8); err == nil && n > 1 {
			return Entry{}, fmt.Errorf("the stored label is of version %d, later than this program reads", n)
		}
		return Entry{}, damaged(b)
	}
	text, flags, _ := strings.Cut(rest, ";")
	full, err := label.ParseV10(text)
	e := Entry{Full: full}
	for flag := range strings.SplitSeq(flags, ";") {
		switch flag {
		case "append":
			e.Append = true
		case "blind":
			e.Blind = true
		case "poison=1", "poison=2", "poison=3":
			e.Poison = flag[len(flag)-1] - '0'
		case "repository":
			e.Repository = true
		case "transmute":
			e.Transmute = true
		}
	}
	if err != nil || e.storable() != nil || string(e.Encode()) != string(b) {
		return Entry{}, damaged(b)
	}
	return e, nil
}

var errTooLong = errors.New("the stored label is damaged: it is too long")

func damaged(b []byte) error {
	return fmt.Errorf("the stored label is damaged: %.40q", string(b))
}

// storable rules out what no file may be given. A file labelled YES would
// take data from any label and hand it to any other.
func (e Entry) storable() error {
	switch {
	case !e.Label.IsLattice() && e.Label != label.No:
		return errors.New("only a lattice value or NO can be stored")
	case e.Fix >= label.Const:
		return errors.New("a constant label cannot be stored")
	case !label.AllPrivs.Has(e.Caps | e.Lics):
		return errors.New("unknown privileges cannot be stored")
	case e.Poison > maxPoison:
		return fmt.Errorf("poison class %d is not between 0 and %d", e.Poison, maxPoison)
	}
	return nil
}
