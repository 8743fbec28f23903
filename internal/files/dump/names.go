package dump

import (
	"fmt"

	"ixlab/pkg/label"
)

// maxCompared bounds the memory of comparison.
const maxCompared = 4096

// comparison checks each record's "names", which people read and edit, against
// its "label", which counts.
type comparison struct {
	names *label.Names
	seen  map[spelt]bool
}

type spelt struct {
	names string
	label label.Label
}

// compare returns a fault if restoring r would protect the file less than its
// names say. It gives each warning once.
func (c *comparison) compare(r Record, names string) (warning, fault error) {
	key := spelt{names, r.Label.Label}
	if names == "" || c.seen[key] {
		return nil, nil
	}
	full := len(c.seen) >= maxCompared
	if !full {
		c.seen[key] = true
	}
	said, err := c.names.Parse(names)
	has := c.names.Format(key.label)
	switch {
	case c.agree(key):
	case err == nil && key.label != label.No && !said.Label.Leq(key.label):
		fault = fmt.Errorf(`"names" says %.60s, but "label", which counts, is %s here; correct "label", or remove "names"`, names, has)
	case full:
	case err != nil:
		warning = fmt.Errorf(`"names" says %.60s, which this site does not define; going by "label", which is %s`, names, has)
	default:
		warning = fmt.Errorf(`"names" says %.60s; going by "label", which is %s`, names, has)
	}
	return warning, fault
}

// agree tries the built-in names too: the dump may be older than the names table.
func (c *comparison) agree(s spelt) bool {
	for _, names := range [...]*label.Names{c.names, nil} {
		if said, err := names.Parse(s.names); err == nil && said.Label == s.label {
			return true
		}
	}
	return false
}
