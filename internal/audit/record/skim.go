package record

import (
	"bytes"
	"errors"
)

// Raw is a string of a stored line, with its quotes and escapes. Equal strings are spelled alike.
type Raw []byte

// Is reports whether r is s, which needs no escape.
func (r Raw) Is(s string) bool { return len(r) == len(s)+2 && string(r[1:len(r)-1]) == s }

// String returns the value of r, or "" for a field that the line lacks.
func (r Raw) String() string {
	value, _, _ := cutString(string(r))
	return value
}

// A RawNode is a Node of a stored line.
type RawNode struct{ Kind, ID, Name Raw }

// A Skimmed line has been cut into its fields, and no more. That allocates nothing, and is several
// times faster than decoding. The fields are parts of the line, and nil where it has none.
type Skimmed struct {
	Seq                                         uint64
	Time, User, Session, Program, Subject, Call Raw
	Object, Source                              RawNode
	Before, After, Outcome, Detail              Raw

	rest []byte
	bad  bool
}

// Skim fills s from a line, and reports whether that is a record of this version.
func (s *Skimmed) Skim(line []byte) bool {
	*s = Skimmed{rest: line}
	s.Seq = s.number(`{"v":1,"seq":`)
	s.Time = s.text(`,"time":`)
	s.text(`,"class":`)
	s.number(`,"uid":`)
	s.User = s.text(`,"user":`)
	s.Session = s.text(`,"session":`)
	s.number(`,"pid":`)
	s.Program = s.text(`,"program":`)
	s.Subject = s.text(`,"subject":`)
	s.Call = s.text(`,"call":`)
	s.node(&s.Object, `,"object":{"kind":`)
	if s.next(`,"source":`) {
		s.node(&s.Source, `,"source":{"kind":`)
	}
	if s.next(`,"before":`) {
		s.Before = s.text(`,"before":`)
	}
	if s.next(`,"after":`) {
		s.After = s.text(`,"after":`)
	}
	s.Outcome = s.text(`,"outcome":`)
	if s.next(`,"detail":`) {
		s.Detail = s.text(`,"detail":`)
	}
	return !s.bad && len(s.rest) >= trailer
}

// Hash returns the hash that ends the line.
func (s *Skimmed) Hash() (Hash, error) {
	digits := s.rest[len(s.rest)-trailer+len(hashKey) : len(s.rest)-len(`"}`)]
	return ParseHash(string(digits))
}

func (s *Skimmed) next(key string) bool {
	return len(s.rest) > len(key) && string(s.rest[:len(key)]) == key
}

func (s *Skimmed) number(key string) (n uint64) {
	if !s.next(key) {
		s.bad = true
		return 0
	}
	i := len(key)
	for ; i < len(s.rest) && s.rest[i]-'0' <= 9; i++ {
		n = 10*n + uint64(s.rest[i]-'0')
	}
	s.rest = s.rest[i:]
	return n
}

func (s *Skimmed) text(key string) Raw {
	if !s.next(key) || s.rest[len(key)] != '"' {
		s.bad = true
		return nil
	}
	b := s.rest[len(key):]
	for end := 0; ; {
		n := bytes.IndexByte(b[end+1:], '"')
		if n < 0 {
			s.bad = true
			return nil
		}
		end += n + 1
		escapes := 0
		for b[end-1-escapes] == '\\' {
			escapes++
		}
		if escapes%2 == 0 {
			s.rest = b[end+1:]
			return b[:end+1]
		}
	}
}

func (s *Skimmed) node(n *RawNode, key string) {
	n.Kind, n.ID, n.Name = s.text(key), s.text(`,"id":`), s.text(`,"name":`)
	if s.bad = s.bad || !s.next("}"); !s.bad {
		s.rest = s.rest[1:]
	}
}

// Text is a string that keeps every byte in JSON, where it is spelled as in records.
type Text string

// MarshalJSON implements json.Marshaler.
func (t Text) MarshalJSON() ([]byte, error) { return AppendString(nil, string(t)), nil }

// UnmarshalJSON implements json.Unmarshaler.
func (t *Text) UnmarshalJSON(b []byte) error {
	value, rest, ok := cutString(string(b))
	if !ok || rest != "" {
		return errors.New("not a string as records spell them")
	}
	*t = Text(value)
	return nil
}
