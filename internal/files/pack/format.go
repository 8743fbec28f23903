// Package pack carries trees between machines with each file's label: Write is getlab --pack,
// and Unpack is setlab --unpack.
//
// A pack is a POSIX tar stream. The comment in each member's extended header, which
// other readers ignore, is that member's marking:
//
//	ixlab 1 secret,pii;frozen;append
//
// The label is in names, since two sites may give one name different bits.
package pack

import (
	"errors"
	"fmt"
	"strings"

	"ixlab/pkg/label"
)

const (
	markingKey = "comment"
	magic      = "ixlab "
	version    = "1"

	blockSize = 512
	// smallFile is the most that is held in memory of one file, so that many can be handled together.
	smallFile = 32 << 10
	// chunk is how much of a larger file, or of the stream, is moved at once.
	chunk = 256 << 10
	// mostLinked bounds the files of a pack that keep their hard links. Further ones are packed once for each name.
	mostLinked = 1 << 16
	// mostSpellings bounds the markings that are remembered, so as not to spell or parse each anew.
	mostSpellings = 1024
)

// A marking is what a pack says of a member, beyond what tar does.
type marking struct {
	label                     label.Label
	frozen, append, transmute bool
	linked                    bool // later members may be hard links to this one
}

type flag struct {
	word string
	on   *bool
}

func (m *marking) flags() [4]flag {
	return [...]flag{{"frozen", &m.frozen}, {"append", &m.append}, {"transmute", &m.transmute}, {"linked", &m.linked}}
}

func (m marking) spell(names *label.Names) string {
	text := magic + version + " " + names.Format(m.label)
	for _, f := range m.flags() {
		if *f.on {
			text += ";" + f.word
		}
	}
	return text
}

// A foreignError says that the stream is not a pack that this program reads, so that no later member is worth trying.
type foreignError struct{ error }

// parseMarking reads what spell wrote, by this site's names. The label can hold no privilege.
func parseMarking(text string, names *label.Names) (m marking, err error) {
	text, ours := strings.CutPrefix(text, magic)
	if !ours {
		return m, foreignError{errors.New("it has no label, so getlab --pack did not write it; use tar for a plain archive")}
	}
	stated, text, _ := strings.Cut(text, " ")
	if stated != version {
		return m, foreignError{fmt.Errorf("the pack is of version %.20q, and this setlab reads version %s", stated, version)}
	}
	words := strings.Split(text, ";")
	if m.label, err = names.ParseLattice(words[0]); err != nil {
		if unknown, is := errors.AsType[*label.UnknownNameError](err); is {
			err = fmt.Errorf("its label has the name %.60q, which is unknown here; define it in the names table, see ixlab-state(5)", unknown.Name)
		}
		return m, err
	}
	words = words[1:]
	for _, f := range m.flags() {
		if *f.on = len(words) > 0 && words[0] == f.word; *f.on {
			words = words[1:]
		}
	}
	if len(words) > 0 {
		return m, fmt.Errorf("its marking has the word %.60q, which does not belong there", words[0])
	}
	return m, nil
}
