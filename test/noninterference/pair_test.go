package noninterference

import (
	"fmt"
	"regexp"
	"strings"
)

// A pair is the programs of the low side and the secret side, interleaved.
type pair struct {
	ways  []*way
	steps []*step
}

type step struct {
	actor  string
	mode   string // "", scouted or sleeping
	starts string // the actor that it makes
	text   string // what the interpreter is given
}

const scouted, sleeping = "?", "&"

var stepSyntax = regexp.MustCompile(`^([A-Z]\w*)([?&]?) (?:@(\w+)=)?(.+)$`)

func parseStep(line string) (*step, error) {
	m := stepSyntax.FindStringSubmatch(line)
	if m == nil {
		return nil, fmt.Errorf("%q is not a step", line)
	}
	return &step{actor: m[1], mode: m[2], starts: m[3], text: m[4]}, nil
}

func (s *step) String() string {
	if s.starts != "" {
		return s.actor + s.mode + " @" + s.starts + "=" + s.text
	}
	return s.actor + s.mode + " " + s.text
}

// callOf returns the name of the call in the text of a step.
func callOf(text string) string {
	first, _, _ := strings.Cut(text, " ")
	return first[strings.IndexByte(first, '=')+1:]
}

func parsePair(text string) (p pair, err error) {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if names, ok := strings.CutPrefix(line, "ways "); ok {
			for name := range strings.FieldsSeq(names) {
				if ways[name] == nil {
					return p, fmt.Errorf("there is no way %q", name)
				}
				p.ways = append(p.ways, ways[name])
			}
		} else if line != "" && line[0] != '#' {
			s, err := parseStep(line)
			if err != nil {
				return p, err
			}
			p.steps = append(p.steps, s)
		}
	}
	return p, nil
}

func (p pair) String() string {
	var b strings.Builder
	b.WriteString("ways")
	for _, w := range p.ways {
		b.WriteString(" " + w.name)
	}
	for _, s := range p.steps {
		b.WriteString("\n" + s.String())
	}
	return b.String() + "\n"
}
