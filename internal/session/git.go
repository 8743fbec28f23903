package session

// Git by a list of what is safe: giving the monitor its inspector.

import (
	"os"

	"ixlab/internal/git/guard"
	"ixlab/internal/monitor"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// guardGit has the guard, if there is one, inspect what the session does to repositories. Any private home is in place by now.
func (o *Options) guardGit(dir *state.Dir, cfg *monitor.Config) {
	g := o.git
	if g == nil || o.Permissive {
		return
	}
	files := guard.Files{Real: func(path string) string { return path }}
	if o.view != nil {
		files.Real = o.view.Real
	}
	files.Public = func(file *os.File) bool {
		f, err := state.NewFile(int(file.Fd()), file.Name())
		// With --user the monitor is root, and must not read or write for that user.
		return err == nil && cfg.User == nil && dir.Describe(f).Label == label.Bottom
	}
	g.Use(files)
	var lines []string
	rest := cfg.AtEnd
	cfg.Inspector, cfg.AtEnd = g, func() {
		if lines = g.End(); rest != nil {
			rest()
		}
	}
	o.summary.add(func() []string { return lines })
}
