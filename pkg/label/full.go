package label

import (
	"fmt"
	"strings"
)

// Fixity says how freely a label may change.
type Fixity uint8

// The four fixities.
const (
	Loose  Fixity = iota // floats up as data arrives
	Frozen               // changes only when its owner says so
	Rigid                // changes only with capability Extern
	Const                // never changes
)

// String returns "loose", "frozen", "rigid" or "constant".
func (f Fixity) String() string {
	if f > Const {
		return fmt.Sprintf("fixity(%d)", uint8(f))
	}
	return [...]string{"loose", "frozen", "rigid", "constant"}[f]
}

// Priv is a set of capabilities or of licenses.
type Priv uint8

// The six privileges, with the bit values of v10.
const (
	SetPriv Priv = 1 << iota // p: change the privileges of files
	SetLic                   // l: gain licenses; set a process's label and ceiling freely
	NoChk                    // n: skip label checks
	Extern                   // x: change rigid labels and NO
	UArea                    // u: change user and group
	Log                      // g: control auditing

	AllPrivs = SetPriv | SetLic | NoChk | Extern | UArea | Log
)

// privLetters runs from Log down to SetPriv.
const privLetters = "guxnlp"

// Has reports whether p includes all of q.
func (p Priv) Has(q Priv) bool { return p&q == q }

// String returns the six columns of v10, such as "g-x---".
func (p Priv) String() string {
	b := []byte("------")
	for i := range b {
		if p.Has(Log >> i) {
			b[i] = privLetters[i]
		}
	}
	return string(b)
}

// Letters returns the letters of p alone, such as "gx", or "-" for none.
func (p Priv) Letters() string {
	if p&AllPrivs == 0 {
		return "-"
	}
	return strings.ReplaceAll(p.String(), "-", "")
}

// Names returns the names of the privileges in p, such as "log,extern".
func (p Priv) Names() string {
	var names []string
	for i, name := range [...]string{"log", "uarea", "extern", "nochk", "setlic", "setpriv"} {
		if p.Has(Log >> i) {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}

// ParsePriv reads letters from "guxnlp-" in any order. An empty string is no
// privilege.
func ParsePriv(letters string) (Priv, error) {
	p, rest := scanPriv(letters)
	if rest != "" {
		return 0, fmt.Errorf("bad privileges %q: the letters are %s", letters, privLetters)
	}
	return p, nil
}

// scanPriv reads the privilege letters that s starts with.
func scanPriv(s string) (p Priv, rest string) {
	for ; s != ""; s = s[1:] {
		if i := strings.IndexByte(privLetters, s[0]); i >= 0 {
			p |= Log >> i
		} else if s[0] != '-' {
			break
		}
	}
	return p, s
}

// Full is all that IX keeps in the label of a file or process.
type Full struct {
	Label Label
	Fix   Fixity
	Caps  Priv // capabilities
	Lics  Priv // licenses

	// inert holds the digits written after a flag, as in "N 03". v10 prints
	// them back and gives them no meaning. Keeping them out of Label leaves
	// one value for No and one for Yes.
	inert string
}

// Trusted reports whether f has any capability or license: T(f) in the
// specification.
func (f Full) Trusted() bool { return f.Caps|f.Lics != 0 }
