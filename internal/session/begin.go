package session

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"ixlab/internal/cli"
	"ixlab/internal/monitor"
	"ixlab/internal/scratch"
	"ixlab/internal/shell"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// begin makes this process the monitor of a new session.
func begin(o Options) (int, error) {
	_ = os.Unsetenv(beginVariable) // the name is good
	dir, err := state.Open()
	if err != nil {
		return statusUnsupervised, err
	}
	cli.Warnings(os.Stderr, "labsh", dir.Warnings())
	cli.Warnings(os.Stderr, "labsh", scratch.RemoveAbandoned(dir.Path()))
	cfg := monitor.Config{Env: os.Environ(), Frozen: o.Frozen, Permissive: o.Permissive, DataOnly: dir.Config().Flows == "data"}
	if o.Flows != nil {
		cfg.DataOnly = *o.Flows == "data"
	}
	uid := uint32(os.Geteuid())
	if o.User != nil {
		if uid != 0 {
			return statusRefused, errors.New("only root may use --user")
		}
		if err := runAs(*o.User, dir, &cfg); err != nil {
			return statusUsage, err
		}
		uid = cfg.User.Uid
	} else if o.login != nil {
		if uid, err = o.logIn(dir, &cfg); err != nil {
			return statusUnsupervised, err
		}
	}
	if status, err := authorize(&o, dir, uid, &cfg); err != nil {
		return status, err
	}
	o.findModels(cfg.Env)
	if cfg.Network, err = o.Network.parse(dir.Names(), uid, cfg.Env); err != nil {
		return statusUsage, err
	}
	o.secrets = &secrets{dir: dir, env: cfg.Env}
	if err := o.confine(dir, &cfg); err != nil {
		return statusUsage, err
	}
	if err := o.startBroker(dir, &cfg); err != nil {
		cfg.AtEnd()
		return statusUsage, err
	}
	// The program is looked for only now, since a private home may have another.
	if o.Session != nil {
		cfg.Name, cfg.Args = *o.Session, []string{"labsh", keeperFlag, *o.Session}
		cfg.Program, err = os.Executable()
	} else if cfg.Args = o.Program; cfg.Args == nil {
		cfg.Args = shellArgs(o.Shell)
		cfg.Program, err = os.Executable()
	} else if cfg.Program, err = findProgram(cfg.Args[0]); err == nil && isBareScript(cfg.Program) {
		// A session has one first execve, so this cannot wait for that to fail.
		cfg.Script = cfg.Program
		cfg.Program, cfg.Args = scriptShell, scriptArgs(cfg.Script, cfg.Args)
	}
	if err != nil {
		if cfg.AtEnd != nil {
			cfg.AtEnd()
		}
		return execFailure(cfg.Args[0], err)
	}

	cfg.Advice = o.advice()
	if o.login != nil { // only now, so that root's labsh has read none of them
		cfg.Args, cfg.Env = o.login.Args, o.login.Env
	}
	o.enrol(dir, &cfg)
	cfg.Summarise = o.summary.print
	first := cfg
	if o.Session != nil { // each command brings its own, and the keeper is not to show the first one's to the others
		first.Env = nil
	}
	status, err := monitor.Run(dir, first)
	if failed, ok := errors.AsType[*monitor.ExecError](err); ok {
		return execFailure(cmp.Or(cfg.Script, cfg.Args[0]), failed.Err)
	}
	switch {
	case err != nil:
		return statusUnsupervised, fmt.Errorf("cannot supervise: %w", err)
	case status.Signaled():
		return 128 + int(status.Signal()), nil
	}
	return status.ExitStatus(), nil
}

// authorize fills in the session's labels, if the user is cleared for them.
func authorize(o *Options, dir *state.Dir, uid uint32, cfg *monitor.Config) (int, error) {
	clearance, err := dir.Clearance(uid)
	if err != nil {
		return statusUnsupervised, err
	}
	w := wishes{ceiling: clearance.Ceiling}
	if err := w.parse(o, dir.Names()); err != nil {
		return statusUsage, err
	}
	if r, ok := errors.AsType[*check.Refusal](check.Start(clearance, w.label, w.ceiling, w.licenses)); ok {
		return statusRefused, fmt.Errorf("cannot begin the session: %s", r.Explain(dir.Names()))
	}
	cfg.Label, cfg.Ceiling, cfg.Output, cfg.Licenses = w.label, w.ceiling, w.output, w.licenses
	return 0, nil
}

// shellArgs is the command line on which labsh, once supervised, is only the shell.
func shellArgs(sh shell.Options) []string {
	args := append([]string{os.Args[0]}, sh.Set...)
	for flag, on := range map[string]bool{"-i": sh.Interactive, "-s": sh.Stdin, "--login": sh.Login} {
		if on {
			args = append(args, flag)
		}
	}
	first := sh.Name + sh.Script
	switch {
	case sh.Command != nil:
		if args = append(args, "-c", "--", *sh.Command); first != "" || sh.Args != nil {
			args = append(args, first)
		}
	case first != "":
		args = append(args, "--", first)
	case len(sh.Args) > 0:
		args = append(args, "--")
	}
	return append(args, sh.Args...)
}
