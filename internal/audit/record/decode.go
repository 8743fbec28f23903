package record

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"ixlab/pkg/label"
)

// ErrDamaged is the error for a line that is not a record.
var ErrDamaged = errors.New("not a well-formed record")

// VersionError is the error for a record in a format that this program does not know.
type VersionError uint64

func (v VersionError) Error() string {
	return fmt.Sprintf("a record of version %d, and this program reads version %d", uint64(v), Version)
}

// maxRemembered bounds a Decoder's tables of label texts.
const maxRemembered = 1024

// Decoder reads exactly what an Encoder writes. encoding/json would lose the
// bytes of a name that is not UTF-8. The zero value is ready to use.
type Decoder struct {
	rest     string
	bad      bool
	subjects map[string]*label.Label
	labels   map[string]*label.Full
}

// Decode fills e from a line without its newline. e keeps no reference to
// line. Its Before and After are shared between entries, and must not be changed.
func (d *Decoder) Decode(line []byte, e *Entry) error {
	d.rest, d.bad = string(line), false
	*e = Entry{}
	if v := d.number(`{"v":`, math.MaxUint32); !d.bad && v != Version {
		return VersionError(v)
	}
	var err error
	e.Seq = d.number(`,"seq":`, math.MaxInt64)
	e.Time, err = time.Parse(time.RFC3339, d.text(`,"time":`))
	d.note(err)
	e.Class, err = ParseMask(d.text(`,"class":`))
	d.note(err)
	e.UID = uint32(d.number(`,"uid":`, math.MaxUint32))
	e.User = d.text(`,"user":`)
	e.Session = d.text(`,"session":`)
	e.PID = int(d.number(`,"pid":`, math.MaxInt32))
	e.Program = d.text(`,"program":`)
	e.Subject = *remembered(d, &d.subjects, `,"subject":`)
	e.Call = d.text(`,"call":`)
	e.Object = d.node(`,"object":`)
	if d.next(`,"source":`) {
		e.Source = new(d.node(`,"source":`))
	}
	if d.next(`,"before":`) {
		e.Before = remembered(d, &d.labels, `,"before":`)
	}
	if d.next(`,"after":`) {
		e.After = remembered(d, &d.labels, `,"after":`)
	}
	e.Outcome, err = ParseOutcome(d.text(`,"outcome":`))
	d.note(err)
	if d.next(`,"detail":`) {
		e.Detail = d.text(`,"detail":`)
	}
	if d.next(`,"prev":`) {
		e.Prev = new(d.hash(`,"prev":`))
	}
	e.Hash = d.hash(`,"hash":`)
	if d.bad || d.rest != "}" {
		return ErrDamaged
	}
	return nil
}

// ObjectID finds the ID of a line's object without decoding the rest. A name
// cannot mislead it, because a quote inside a string is always escaped.
func ObjectID(line []byte) (id []byte, ok bool) {
	_, rest, ok := bytes.Cut(line, []byte(`{"kind":"`))
	if !ok {
		return nil, false
	}
	if _, rest, ok = bytes.Cut(rest, []byte(`,"id":`)); !ok {
		return nil, false
	}
	quoted, _, ok := bytes.Cut(rest, []byte(`,"name":"`))
	if !ok || len(quoted) < 2 {
		return nil, false
	}
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1], true
	}
	value, _, ok := cutString(string(quoted))
	return []byte(value), ok
}

func (d *Decoder) note(err error) { d.bad = d.bad || err != nil }

func (d *Decoder) next(key string) bool { return strings.HasPrefix(d.rest, key) }

func (d *Decoder) skip(key string) {
	var ok bool
	d.rest, ok = strings.CutPrefix(d.rest, key)
	d.bad = d.bad || !ok
}

func (d *Decoder) text(key string) (value string) {
	d.skip(key)
	var ok bool
	value, d.rest, ok = cutString(d.rest)
	d.bad = d.bad || !ok
	return value
}

func (d *Decoder) number(key string, limit uint64) uint64 {
	d.skip(key)
	end := max(strings.IndexByte(d.rest, ','), 0)
	n, err := strconv.ParseUint(d.rest[:end], 10, 64)
	d.rest, d.bad = d.rest[end:], d.bad || err != nil || n > limit
	return n
}

func (d *Decoder) hash(key string) Hash {
	h, err := ParseHash(d.text(key))
	d.note(err)
	return h
}

func (d *Decoder) node(key string) Node {
	d.skip(key)
	n := Node{Kind: d.text(`{"kind":`), ID: d.text(`,"id":`), Name: d.text(`,"name":`)}
	d.skip("}")
	return n
}

type parsable[T label.Label | label.Full] interface {
	*T
	UnmarshalText([]byte) error
}

// remembered reads a label, parsing each distinct text only once.
func remembered[T label.Label | label.Full, P parsable[T]](d *Decoder, table *map[string]*T, key string) *T {
	text := d.text(key)
	if v, ok := (*table)[text]; ok {
		return v
	}
	v := new(T)
	if err := P(v).UnmarshalText([]byte(text)); err != nil {
		d.bad = true
		return v
	}
	if *table == nil || len(*table) >= maxRemembered {
		*table = map[string]*T{}
	}
	(*table)[strings.Clone(text)] = v
	return v
}
