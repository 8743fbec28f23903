package testenv

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	"ixlab/pkg/label"
)

// WantLabel fails the test unless each file has the label want, as getlab
// sees it outside a session. Fixity and privileges are compared if want has
// any. A label with a site's own names must be spelled as getlab spells it.
func (e *Env) WantLabel(want string, files ...string) {
	e.t.Helper()
	for _, file := range files {
		got, same, err := e.hasLabel(e.Vars, e.Path(file), want)
		OK(e.t, err)
		if !same {
			e.t.Errorf("%s is labelled %s, want %s", file, got, want)
		}
	}
}

func (e *Env) hasLabel(vars []string, path, want string) (got string, same bool, err error) {
	var stderr strings.Builder
	cmd := exec.Command(filepath.Join(e.Bin, "getlab"), path)
	cmd.Env, cmd.Stderr = vars, &stderr
	// getlab prints a damaged label as NO and also fails, so its output decides.
	out, runErr := cmd.Output()
	fields := strings.Split(strings.TrimSuffix(string(out), "\n"), "\t")
	if len(fields) != 3 {
		return "", false, fmt.Errorf("getlab %s printed %q: %s (%s)", path, out, stderr.String(), fmt.Sprint(runErr))
	}
	have, err := label.ParseV10(fields[1])
	if err != nil {
		return "", false, err
	}
	got = fmt.Sprintf("%s (%s)", fields[2], fields[1])
	wanted, err := (*label.Names)(nil).Parse(want)
	switch {
	case err != nil && want == fields[2]:
		return got, true, nil
	case err != nil:
		return got, false, fmt.Errorf("%s is labelled %s: %w", path, got, err)
	case wanted.Fix == label.Loose && !wanted.Trusted():
		return got, have.Label == wanted.Label, nil
	}
	return got, have == wanted, nil
}
