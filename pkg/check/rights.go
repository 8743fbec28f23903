package check

import (
	"fmt"
	"math/bits"
	"strings"
)

// Rights are what a session's path rules leave it of a file. They are Smack's
// letters, with its w divided into services after Flask.
type Rights uint16

// The rights.
const (
	MayRead       Rights = 1 << iota // contents, attributes, and the names in a directory
	MayExecute                       // run a file; look a name up in a directory
	MayWrite                         // overwrite and truncate
	MayAppend                        // write at the end
	MayAddName                       // make a file, or move or link one here
	MayRemoveName                    // take a name out of this directory
	MayReparent                      // move this directory to another
	MayLink                          // give this file a further name
	MayRename                        // change its name
	MayUnlink                        // remove or replace it
	MaySetattr                       // change its mode, owner, times, attributes or label
	MaySymlink                       // have the name that is added be a symbolic link

	ReadOnly  = MayRead | MayExecute
	AllRights = MaySymlink<<1 - 1
	Changes   = AllRights &^ ReadOnly // the letter w
)

// Services are the names of the rights, in the order of their bits.
func Services() []string {
	return []string{"read", "execute", "write", "append", "add_name", "remove_name", "reparent", "link", "rename", "unlink", "setattr", "symlink"}
}

// Has reports whether r includes all of want.
func (r Rights) Has(want Rights) bool { return r&want == want }

// ParseRights reads letters from rwxa, in any order or case and with - for
// none, and then services, each added by + or taken away by -.
func ParseRights(text string) (r Rights, err error) {
	for i, word := range strings.Fields(strings.ToLower(text)) {
		one, err := Service(word[1:])
		switch {
		case word[0] == '+' && err == nil:
			if r |= one; one == MayWrite {
				r |= MayAppend
			}
		case word[0] == '-' && err == nil && i > 0:
			if r &^= one; one == MayAppend {
				r &^= MayWrite
			}
		case word[0] == '+' || word[0] == '-' && i > 0:
			return 0, err
		case i > 0:
			return 0, fmt.Errorf("%.40q is not a service, such as +append; the letters stand first, in one word", word)
		default:
			if r, err = parseLetters(word); err != nil {
				return 0, err
			}
		}
	}
	return r, nil
}

func parseLetters(word string) (r Rights, err error) {
	for _, letter := range word {
		one, known := map[rune]Rights{'r': MayRead, 'w': Changes, 'x': MayExecute, 'a': MayAppend, '-': 0}[letter]
		if !known {
			return 0, fmt.Errorf("%.40q is not rights: the letters are r, w, x and a, or - for none", word)
		}
		r |= one
	}
	return r, nil
}

// Service returns the right of that name.
func Service(name string) (Rights, error) {
	for i, known := range Services() {
		if name == known {
			return 1 << i, nil
		}
	}
	return 0, fmt.Errorf("there is no service %.40q; there are %s", name, strings.Join(Services(), ", "))
}

// String gives a short form that ParseRights reads.
func (r Rights) String() string {
	letters, rest, sign := "", r&Changes, "+"
	if r.Has(MayRead) {
		letters += "r"
	}
	if r.Has(MayWrite) && bits.OnesCount16(uint16(Changes&^r)) < bits.OnesCount16(uint16(rest)) {
		letters, rest, sign = letters+"w", Changes&^r, "-"
	}
	if r.Has(MayExecute) {
		letters += "x"
	}
	if letters == "" {
		letters = "-"
	}
	return strings.TrimSpace(letters + " " + rest.spell(sign))
}

func (r Rights) spell(sign string) string {
	var words []string
	for i, name := range Services() {
		if r.Has(1 << i) {
			words = append(words, sign+name)
		}
	}
	return strings.Join(words, " ")
}
