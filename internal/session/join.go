package session

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"ixlab/internal/shell"
	"ixlab/internal/wire"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// join runs the shell or the program in the session that labsh is already in.
func join(o Options) (int, error) {
	if status, err := o.narrow(); err != nil {
		return status, err
	}
	if status, err := restrict(&o); err != nil {
		return status, err
	}
	if status, err := o.Network.narrow(); err != nil {
		return status, err
	}
	if o.Program == nil {
		return shell.Run(o.Shell), nil
	}
	path, err := findProgram(o.Program[0])
	if err == nil {
		err = syscall.Exec(path, o.Program, os.Environ())
	}
	if errors.Is(err, syscall.ENOEXEC) && isBareScript(path) {
		err = syscall.Exec(scriptShell, scriptArgs(path, o.Program), os.Environ())
	}
	return execFailure(o.Program[0], err)
}

// restrict applies the options that a process can apply to itself.
func restrict(o *Options) (int, error) {
	switch {
	case o.Permissive:
		return statusRefused, outsideOnly("--permissive")
	case o.Output != nil:
		return statusRefused, outsideOnly("--output")
	case o.User != nil:
		return statusRefused, outsideOnly("--user")
	case o.Frozen && o.Program != nil:
		return statusRefused, errors.New("inside a session --frozen cannot go with --exec, since exec loosens a label")
	case o.Label == nil && o.Ceiling == nil && o.License == nil && o.Flows == nil && !o.Frozen:
		return 0, nil
	}
	status, err := wire.Call(wire.Request{Op: wire.Status})
	if err != nil {
		return statusUnsupervised, err
	}
	if o.Flows != nil && *o.Flows != status.Flows {
		return statusRefused, outsideOnly("--flows")
	}
	names, err := ix.Names()
	if err != nil {
		return statusUnsupervised, err
	}
	own := status.Label
	w := wishes{label: own.Label, licenses: own.Lics}
	if err := w.parse(o, names); err != nil {
		return statusUsage, err
	}
	if own.Label, own.Lics = w.label, w.licenses; o.Frozen {
		own.Fix = label.Frozen
	}
	var ceiling *label.Label
	if o.Ceiling != nil {
		ceiling = &w.ceiling
	}
	if err := ix.Setplab(&own, ceiling); err != nil {
		return statusRefused, fmt.Errorf("inside a session labsh may only raise its label or lower its ceiling: %w", err)
	}
	return 0, nil
}

func outsideOnly(option string) error {
	return fmt.Errorf("%s can be given only when a session begins, and this labsh is inside one", option)
}
