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

// ParseRights reads letters from rwxa, in any order or case, or - for none, and
// then services, each added by + or taken away by -. Among the letters a - holds
// the place of a missing one, as in r-x.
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
		case (word[0] == '+' || word[0] == '-' && i > 0) && len(word) > 1 && strings.Trim(word[1:], allLetters) == "":
			return 0, notLetters(word)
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

// allLetters are in the order in which ls and Smack print them.
const allLetters = "rwxa"

func parseLetters(word string) (r Rights, err error) {
	// To chmod, -w and rx-w take a right away. They must not give it.
	holdsPlaces := strings.Contains(strings.TrimRight(word, "-"), "-")
	if holdsPlaces && strings.LastIndexByte(word, '-') == 0 {
		return 0, notLetters(word)
	}
	for i, letter := range word {
		place := strings.IndexRune(allLetters, letter)
		switch {
		case letter == '-':
		case place < 0, holdsPlaces && place != i, strings.Count(word, string(letter)) > 1:
			return 0, notLetters(word)
		default:
			r |= [...]Rights{MayRead, Changes, MayExecute, MayAppend}[place]
		}
	}
	return r, nil
}

// notLetters says how to write what word was probably meant for.
func notLetters(word string) error {
	advice := "the letters are r, w, x and a, or - for none"
	switch {
	case strings.Trim(word, "01234567") == "" || len(word) >= 9 && strings.Trim(word, "drwx-") == "":
		advice = "a rule is not a file's mode; write rx for read-only, rwx for all, or - for none"
	case word == "ro" || strings.HasPrefix(word, "read"):
		advice = "write rx for read-only"
	case strings.ContainsAny(word, "+-=") && strings.Trim(word, allLetters+"ugo+-=,") == "":
		advice = "a line gives all the rights that are left, not a change to them; write rx to take writing away, rwx to give it, or - for none"
	case strings.ContainsAny(word, "‐‑‒–—−"):
		advice = "it has a dash from a word processor; write -"
	}
	return fmt.Errorf("%.40q is not rights: %s", word, advice)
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
