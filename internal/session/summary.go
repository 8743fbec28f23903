package session

import (
	"errors"
	"os"
	"path/filepath"

	"ixlab/internal/cli"
	"ixlab/internal/monitor"
	"ixlab/internal/tablefile/links"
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

// advice says whom the session's refusals and hints are for.
func (o *Options) advice() monitor.Advice {
	a := monitor.Advice{Wary: o.Withhold || o.merged.Private(), ForTools: o.merged.Private() || o.Session != nil, Home: o.site.Home}
	if a.Wary {
		for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
			if filepath.IsAbs(dir) {
				a.Programs = append(a.Programs, links.Follow(dir).Target)
			}
		}
	}
	if home := os.Getenv("HOME"); a.Home == "" && filepath.IsAbs(home) { // a labsh inside the session may add rules
		a.Home = links.Follow(home).Target
	}
	return a
}
