package lineedit

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"ixlab/internal/cli/safetext"
)

// Choice is one way to complete a word.
type Choice struct {
	Shown  string // in the list of choices
	Insert string // at the cursor
	End    string // after that, if it is the only choice
}

// maxListed is how many choices are shown without asking.
const maxListed = 100

// complete inserts what all choices share. If that is nothing, it lists them.
func (s *session) complete() {
	if s.Complete == nil {
		return
	}
	choices := s.Complete(string(s.line[:s.cursor]))
	switch shared := sharedPrefix(choices); {
	case len(choices) == 0:
		s.write("\a")
	case len(choices) == 1:
		s.insert(choices[0].Insert + choices[0].End)
	case shared != "":
		s.insert(shared)
	case len(choices) > maxListed && s.last != '\t':
		s.finish("")
		s.write(fmt.Sprintf("%d choices; press Tab again to list them\r\n", len(choices)))
		s.restart()
	default:
		s.finish("")
		s.write(columns(choices, s.width()))
		s.restart()
	}
}

// sharedPrefix never ends within a character, an escape or a quotation.
func sharedPrefix(choices []Choice) string {
	if len(choices) == 0 {
		return ""
	}
	shared := choices[0].Insert
	for _, c := range choices {
		for !strings.HasPrefix(c.Insert, shared) {
			_, size := utf8.DecodeLastRuneInString(shared)
			shared = shared[:len(shared)-size]
		}
	}
	for i := 0; i < len(shared); i++ {
		if c := shared[i]; c == '\\' && i+1 < len(shared) {
			i++
		} else if strings.IndexByte(`\'"$`, c) >= 0 {
			return shared[:i]
		}
	}
	return shared
}

func columns(choices []Choice, screenWidth int) string {
	names, widest := make([]string, len(choices)), 0
	for i, c := range choices {
		names[i] = safetext.Line(c.Shown)
		widest = max(widest, textWidth(names[i])+2)
	}
	across := max(1, screenWidth/widest)
	rows := (len(names) + across - 1) / across
	var b strings.Builder
	for row := range rows {
		for i := row; i < len(names); i += rows {
			if b.WriteString(names[i]); i+rows < len(names) {
				b.WriteString(strings.Repeat(" ", widest-textWidth(names[i])))
			}
		}
		b.WriteString("\r\n")
	}
	return b.String()
}
