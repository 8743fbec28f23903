package profile

import (
	"fmt"
	"strings"

	"ixlab/pkg/check"
)

// obeyed reads a list of files that other programs run, or take orders from. Each is
// read-only. One that is matched at every depth can be removed, or node_modules could not be.
func (l *loader) obeyed(paths []string, origin string) error {
	for _, path := range paths {
		line := Line{Path: path, Rights: check.ReadOnly, Origin: origin, Obeyed: true}
		if strings.Contains(path, "**/") {
			line.Rights |= check.MayRemoveName | check.MayUnlink
		}
		if err := l.vet(line); err != nil {
			return fmt.Errorf("obeyed: %w", err)
		}
		l.Lines = append(l.Lines, line)
	}
	return nil
}

// ObeyedOrigins returns the origins of the rules that come from the option obeyed.
func (p *Profile) ObeyedOrigins() (origins []string) {
	for _, line := range p.Lines {
		if line.Obeyed {
			origins = append(origins, line.origin())
		}
	}
	return origins
}
