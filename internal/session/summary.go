package session

import (
	"errors"
	"os"

	"ixlab/internal/cli"
)

// A summary is the few lines that labsh prints when a session has ended.
type summary struct{ parts []func() []string }

// add has part called at the end, after the monitor's AtEnd. Each line that it returns is
// printed after "labsh: ", with what is unprintable escaped. Parts come in the order of adding.
func (s *summary) add(part func() []string) { s.parts = append(s.parts, part) }

// print prints what the monitor has to say of refusals, and then the parts.
func (s *summary) print(refusals []string) {
	lines := refusals
	for _, part := range s.parts {
		lines = append(lines, part()...)
	}
	for _, line := range lines {
		cli.Warn(os.Stderr, "labsh", errors.New(line))
	}
}
