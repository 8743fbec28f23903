package shell

import (
	"errors"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/proc"
	"ixlab/internal/wire"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// fixity is what the shell knows of its own. Only setplab changes it, so the monitor is asked once.
type fixity struct{ Known, Frozen bool }

func (sh *shell) frozen() (bool, error) {
	if !sh.Fixity.Known {
		own, _, err := ix.Status()
		if err != nil {
			return false, err
		}
		sh.Fixity = fixity{true, own.Fix != label.Loose}
	}
	return sh.Fixity.Frozen, nil
}

// refreeze gives a subshell the fixity that exec took from it, and that fork would have kept.
func (sh *shell) refreeze() error {
	if !sh.Fixity.Frozen {
		return nil
	}
	own, _, err := ix.Status()
	if err != nil {
		return err
	}
	own.Fix = label.Frozen
	return ix.Setplab(&own, nil)
}

// censored reports whether a status may be the monitor's stand-in for that of a higher process.
func censored(p *process) bool {
	if p.Wait.Signal() != unix.SIGTERM {
		return false
	}
	reply, err := wire.Call(wire.Request{Op: wire.Status})
	return err == nil && reply.Flows != "data"
}

func labelNames() (*label.Names, error) {
	if !ix.InSession() {
		return nil, ix.ErrNoSession
	}
	return ix.Names()
}

func (sh *shell) setplab(args []string) int {
	var ceilingText *string
	if len(args) > 1 && (args[0] == "-C" || args[0] == "--ceiling") {
		ceilingText, args = &args[1], args[2:]
	}
	if len(args) > 0 && args[0] == "--" {
		args = args[1:]
	}
	// Any other argument that begins with - is a label in v10's spelling.
	if len(args) > 1 || len(args) == 0 && ceilingText == nil || len(args) == 1 && (args[0] == "" || args[0] == "-C" || args[0] == "--help") {
		return sh.misuse("setplab: usage: setplab [-C CEILING] [LABEL]")
	}
	names, err := labelNames()
	if err != nil {
		return sh.warn("setplab: %v", err)
	}
	var want *label.Full
	var ceiling *label.Label
	if ceilingText != nil {
		l, err := names.ParseLattice(*ceilingText)
		if err != nil {
			return sh.misuse("setplab: %v", err)
		}
		ceiling = &l
	}
	if len(args) == 1 {
		l, err := names.Parse(args[0])
		if err != nil {
			return sh.misuse("setplab: %v", err)
		}
		own, _, err := ix.Status()
		if err != nil {
			return sh.warn("setplab: %v", err)
		}
		// A label that names no privilege is not a request to give up those that the shell has.
		if want = &l; !l.Trusted() && !strings.HasPrefix(args[0], "-") {
			l.Caps, l.Lics = own.Caps, own.Lics
		}
	}
	sh.Fixity = fixity{}
	if err := ix.Setplab(want, ceiling); err != nil {
		return sh.warn("setplab: %v", err)
	}
	return 0
}

// dropTask runs a command under a lower ceiling.
type dropTask struct {
	Ceiling string // in v10's spelling
	Args    []string
}

func (sh *shell) drop(args []string) int {
	if len(args) == 0 || args[0] == "" || args[0] == "--help" {
		return sh.misuse("drop: usage: drop [LABEL] COMMAND [ARGUMENT ...]")
	}
	names, err := labelNames()
	if err != nil {
		return sh.warn("drop: %v", err)
	}
	own, _, err := ix.Status()
	if err != nil {
		return sh.warn("drop: %v", err)
	}
	// Short commands such as cc, dd and ed are labels too, in v10's spelling.
	ceiling, notLabel := names.ParseLattice(args[0])
	isCommand := func(name string) bool { return sh.meaningOf(name, sh.searchPath(), false).kind != "" }
	switch {
	case args[0] == "--" && len(args) > 1:
		ceiling, args = own.Label, args[1:]
	case notLabel == nil && len(args) > 2 && args[1] == "--":
		args = args[2:]
	case notLabel == nil && len(args) > 1 && (isCommand(args[1]) || !isCommand(args[0])):
		args = args[1:]
	case isCommand(args[0]) || notLabel != nil && len(args) == 1:
		ceiling = own.Label
	case notLabel == nil:
		return sh.misuse("drop: no command follows the label %s", args[0])
	default:
		return sh.misuse("drop: %s is neither a command nor a label: %v", args[0], notLabel)
	}
	j := sh.newJob(false)
	j.args = args
	sh.startTask(j, task{Drop: &dropTask{label.Full{Label: ceiling}.String(), args}})
	return sh.foreground(j)
}

func (sh *shell) dropAndExec(t *dropTask) {
	ceiling, err := label.ParseV10(t.Ceiling)
	if err == nil {
		err = errors.Join(sh.refreeze(), ix.Setplab(nil, &ceiling.Label))
	}
	if err != nil {
		sh.exit(sh.warn("drop: %v", err))
	}
	switch inv := sh.resolve(t.Args); {
	case inv.function != nil:
		sh.Status = sh.call(inv.function, inv.args)
	case inv.builtin != nil:
		sh.Status = inv.builtin(sh, inv.args[1:])
	default:
		sh.replace(sh.programPlan(inv))
	}
}

// runlow runs a program with nothing that could carry the shell's data, so that its label drops on exec.
// If something is left that does, only the monitor can tell, and it says so.
func (sh *shell) runlow(args []string) int {
	if len(args) != 1 || args[0] == "--help" {
		return sh.misuse("runlow: usage: runlow PROGRAM (arguments would keep its label from dropping)")
	}
	file, err := find(args[0], sh.searchPath(), unix.X_OK)
	if err == nil {
		file, err = canonical(file)
	}
	if err != nil {
		sh.warn("runlow: %s: %v", args[0], err)
		return execStatus(err)
	}
	j := sh.newJob(false)
	j.args = []string{"runlow", args[0]}
	sh.startPlan(j, &proc.Plan{Paths: []string{file}, Args: []string{file}, Limits: sh.FirstLimits, CloseFrom: 4, Mark: wire.MeantToDrop}, nil)
	return sh.foreground(j)
}
