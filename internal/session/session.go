// Package session turns labsh's options into a new session, or joins the one
// that labsh finds itself in.
package session

import (
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"strings"

	"ixlab/internal/cli"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/shell"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// Options are labsh's, as typed. A nil one was not given.
type Options struct {
	Label, Ceiling, Output *string
	Flows, License, User   *string
	Frozen, Permissive     bool
	Network                NetworkOptions
	Touching

	Program []string // with its arguments; if nil, the shell runs
	Shell   shell.Options

	summary summary
}

// Exit statuses of labsh's own.
const (
	statusRefused       = 1
	statusUsage         = 2
	statusUnsupervised  = 125
	statusNotExecutable = 126
	statusNotFound      = 127
)

// Run runs the shell or the program, always supervised, and returns labsh's
// exit status. An error says why nothing, or not all of it, was run.
func Run(o Options) (int, error) {
	if o.Flows != nil {
		if o.Flows = new(strings.ToLower(*o.Flows)); *o.Flows != "all" && *o.Flows != "data" {
			return statusUsage, fmt.Errorf("--flows is all or data, not %q", *o.Flows)
		}
	}
	if err := o.merge(); err != nil {
		return statusUsage, err
	}
	if o.Show {
		return o.show()
	}
	if ix.InSession() {
		return join(o)
	}
	return begin(o)
}

// wishes are the labels and licenses that the options ask for.
type wishes struct {
	label, ceiling, output label.Label
	licenses               label.Priv
}

// parse replaces those of w that the options give.
func (w *wishes) parse(o *Options, names *label.Names) (err error) {
	for _, option := range []struct {
		flag  string
		given *string
		into  *label.Label
	}{{"--label", o.Label, &w.label}, {"--ceiling", o.Ceiling, &w.ceiling}, {"--output", o.Output, &w.output}} {
		if option.given != nil {
			if *option.into, err = names.ParseLattice(*option.given); err != nil {
				return fmt.Errorf("%s: %w", option.flag, err)
			}
		}
	}
	if o.Output == nil {
		w.output = w.ceiling
	}
	if o.License != nil {
		if w.licenses, err = label.ParsePriv(*o.License); err != nil {
			return fmt.Errorf("--license: %w", err)
		}
	}
	return nil
}

// findProgram searches PATH as a shell does.
func findProgram(name string) (string, error) {
	if strings.Contains(name, "/") {
		return name, nil
	}
	path, err := exec.LookPath(name)
	if errors.Is(err, exec.ErrDot) {
		err = nil
	}
	return path, err
}

func execFailure(name string, err error) (int, error) {
	if errors.Is(err, exec.ErrNotFound) {
		return statusNotFound, fmt.Errorf("%s: command not found", safetext.Quote(name))
	}
	status := statusNotExecutable
	if errors.Is(err, fs.ErrNotExist) {
		status = statusNotFound
	}
	return status, fmt.Errorf("%s: %w", safetext.Quote(name), cli.Cause(err))
}
