package label

import (
	"encoding/hex"
	"fmt"
)

// MarshalText returns a short v10 text for f, such as "Fe0008000" or
// "n - 0000", for storing and sending. Its only spaces follow privileges.
func (f Full) MarshalText() ([]byte, error) { return f.appendCompact(nil), nil }

// UnmarshalText reads any v10 text. It leaves f alone on failure.
func (f *Full) UnmarshalText(text []byte) error {
	parsed, err := ParseV10(string(text))
	if err == nil {
		*f = parsed
	}
	return err
}

// String returns a short v10 text without spaces: "0000", "e0008000",
// "ffff...", "Y" or "N". Names.Format is the form for people.
func (a Label) String() string { return string(Full{Label: a}.appendCompact(nil)) }

// MarshalText returns the text of String.
func (a Label) MarshalText() ([]byte, error) { return Full{Label: a}.MarshalText() }

// UnmarshalText reads v10 text that has no fixity or privileges. It leaves a
// alone on failure.
func (a *Label) UnmarshalText(text []byte) error {
	f, err := ParseV10(string(text))
	if err != nil {
		return err
	}
	if f.Fix != Loose || f.Trusted() {
		return fmt.Errorf("bad label %q: fixity and privileges do not belong here", text)
	}
	*a = f.Label
	return nil
}

func (f Full) appendCompact(b []byte) []byte {
	if f.Trusted() {
		b = append(b, f.Caps.Letters()+" "+f.Lics.Letters()+" "...)
	}
	if f.Fix != Loose {
		b = append(b, fixityLetters[f.Fix&Const])
	}
	o := f.octets()
	if !f.Label.IsLattice() {
		b = append(b, flagLetters[f.Label.kind])
		if o == (octets{}) {
			return b
		}
	}
	end := (o.finalRun() + 1) &^ 1 // the first group wholly within the run
	switch {
	case o[len(o)-1] == 0:
		return hex.AppendEncode(b, o[:max(end, 2)])
	case end+2 < len(o):
		return append(hex.AppendEncode(b, o[:end+2]), "..."...)
	}
	return hex.AppendEncode(b, o[:])
}
