// Package session turns labsh's options into a new session, or joins the one
// that labsh finds itself in.
package session

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"

	"ixlab/internal/cli"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/home/namespace"
	"ixlab/internal/shell"
	"ixlab/internal/site"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// Options are labsh's, as typed. A nil one was not given.
type Options struct {
	Label, Ceiling, Output *string
	Flows, License, User   *string
	Session                *string
	Frozen, Permissive     bool
	Network                NetworkOptions
	Secrets, Requests      []string
	Touching

	Program []string // with its arguments; if nil, the shell runs
	Shell   shell.Options

	Given []string // the names of the flags that say what the session is to be
	terms string   // a digest of those flags and the profile

	Operands []string // as typed, for a profile's command

	summary summary
	login   *site.Login // nil but at a site
	secrets *secrets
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
	if o.Home != nil {
		if o.Home = new(strings.ToLower(*o.Home)); *o.Home != "private" && *o.Home != "shared" {
			return statusUsage, fmt.Errorf("--home is private or shared, not %q", *o.Home)
		}
	}
	if err := o.merge(); err != nil {
		return statusUsage, err
	}
	if !o.merged.Private() {
		cli.Warnings(os.Stderr, "labsh", o.merged.Unshown())
	}
	if o.Show {
		return o.show()
	}
	if err := o.takeCommand(); err != nil {
		return statusUsage, err
	}
	if o.Session != nil {
		if status, done, err := o.useName(); done || err != nil {
			return status, err
		}
	}
	if ix.InSession() {
		return join(o)
	}
	if o.merged.Private() {
		if o.inner = namespace.Enter(); o.inner == nil {
			var status int
			if status, o.noNamespace = namespace.Run(); o.noNamespace == nil {
				return status, nil
			}
		}
	}
	return begin(o)
}

// takeCommand has the profile's command run, unless the options ask for another program or the shell.
func (o *Options) takeCommand() error {
	command, sh := o.merged.Values("command"), &o.Shell
	switch {
	case command == nil || o.Program != nil || sh.Command != nil || sh.Interactive || sh.Stdin || sh.Login:
		return nil
	case sh.Set != nil:
		return fmt.Errorf("%s is an option of the shell, and this profile runs %s; put -- before that program's own options", safetext.Quote(sh.Set[0]), safetext.Quote(command[0]))
	}
	o.Program, o.Shell = append(command, o.Operands...), shell.Options{}
	return nil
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
