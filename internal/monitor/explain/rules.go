package explain

import (
	"path"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/pkg/check"
)

// RuleHint returns a clause on how to allow what the path rules have denied, or "".
func RuleHint(d *check.Denial) string {
	flag, file := "--write", d.Path
	switch {
	case d.Other != "":
		return ""
	case strings.HasPrefix(d.Origin, check.GitGuard):
		return "; do it outside the session, or put `git = open` in a profile"
	case check.ReadOnly.Has(d.Need):
		flag = "--read-only"
	case d.OfParent:
		file = path.Dir(file)
	}
	return "; `" + flag + " " + safetext.ShellPath(file) + "` would allow it"
}
