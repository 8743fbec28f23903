package shell

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/format"
	"ixlab/internal/shell/proc"
)

// The conditions that trap takes besides signals.
const (
	trapExit  unix.Signal = 0
	trapError unix.Signal = proc.MaxSignal + 1
)

// disposition returns what sig should now do to the shell.
func (sh *shell) disposition(sig unix.Signal) proc.Disposition {
	action, trapped := sh.Traps[sig]
	switch {
	case action != "":
		return proc.Catch
	case sig == unix.SIGCHLD:
		return proc.Default // ignoring it would lose the children's statuses
	case trapped, sh.Locked.Has(sig),
		sh.terminal != nil && jobControlSignals().Has(sig),
		sh.user != nil && proc.SignalsOf(unix.SIGTERM, unix.SIGQUIT, unix.SIGPIPE).Has(sig):
		return proc.Ignore
	case sh.user != nil && (sig == unix.SIGINT || sig == unix.SIGHUP),
		sh.Traps[trapExit] != "" && proc.SignalsOf(unix.SIGHUP, unix.SIGINT, unix.SIGTERM, unix.SIGPIPE,
			unix.SIGALRM, unix.SIGUSR1, unix.SIGUSR2).Has(sig):
		return proc.Catch
	}
	return proc.Default
}

func (sh *shell) disposeSignals() {
	sh.fatal = 0
	for sig := unix.Signal(1); sig <= proc.MaxSignal; sig++ {
		d := sh.disposition(sig)
		if proc.Reserved(sig) {
			continue
		}
		if d != proc.Current(sig) {
			proc.Set(sig, d)
		}
		if d == proc.Catch && sh.Traps[sig] == "" {
			sh.fatal |= proc.SignalsOf(sig)
		}
	}
}

func (sh *shell) ignoredByChildren() proc.Signals {
	set := sh.Locked
	for sig, action := range sh.Traps {
		if action == "" && sig != trapExit && sig != trapError {
			set |= proc.SignalsOf(sig)
		}
	}
	return set
}

// ignoredByJob returns what j ignores besides.
func (sh *shell) ignoredByJob(j *job) proc.Signals {
	switch {
	case j.detached():
		return proc.SignalsOf(unix.SIGINT, unix.SIGQUIT)
	case !j.controlled && sh.terminal != nil:
		return jobControlSignals() // nothing could continue a substitution that stopped
	}
	return 0
}

// trapping reports whether a trap may still have to run.
func (sh *shell) trapping() bool {
	for _, action := range sh.Traps {
		if action != "" {
			return true
		}
	}
	return false
}

// trappingSignals is trapping, apart from EXIT and ERR.
func (sh *shell) trappingSignals() bool {
	for sig, action := range sh.Traps {
		if action != "" && sig != trapExit && sig != trapError {
			return true
		}
	}
	return false
}

// obeySignals acts on the signals that have arrived. It is called between commands.
func (sh *shell) obeySignals() {
	pending := proc.Pending()
	if pending == 0 {
		return
	}
	sh.obeyFatalSignals()
	for sig := unix.Signal(1); sig <= proc.MaxSignal && !sh.inTrap; sig++ {
		if pending.Has(sig) && proc.Take(sig) && sh.Traps[sig] != "" {
			sh.runTrap(sh.Traps[sig])
		}
	}
}

// obeyFatalSignals acts on those that have no trap, and so need not wait for a command to end.
func (sh *shell) obeyFatalSignals() {
	for sig, pending := unix.Signal(1), proc.Pending()&sh.fatal; sig <= proc.MaxSignal && pending != 0; sig++ {
		if pending.Has(sig) && proc.Take(sig) {
			sh.sufferSignal(sig)
		}
	}
}

// sufferSignal does what a signal without a trap does, and does not return.
func (sh *shell) sufferSignal(sig unix.Signal) {
	if sh.user != nil && sig == unix.SIGINT {
		sh.tell("\n")
		sh.abandon(abort{128 + int(sig), true})
	}
	if sh.user != nil {
		sh.hangUp()
	}
	sh.finish()
	proc.Set(sig, proc.Default)
	_ = proc.Raise(sig) // if the signal is blocked, the status must do
	panic(exiting{128 + int(sig)})
}

func (sh *shell) runTrap(action string) {
	status, statuses, pending, levels := sh.Status, slices.Clone(sh.Statuses), sh.flow, sh.levels
	defer func(in bool, status int) { sh.inTrap, sh.trapStatus = in, status }(sh.inTrap, sh.trapStatus)
	sh.inTrap, sh.trapStatus, sh.flow = true, status, flowOn
	if sh.runText(action, sh.Line-1, false); sh.flow == flowOn {
		sh.Status, sh.Statuses, sh.flow, sh.levels = status, statuses, pending, levels
	}
}

func (sh *shell) trap(args []string) int {
	opts, args, ok := sh.options("trap", args, "lp")
	switch {
	case !ok:
		return 2
	case opts.has('l'):
		return sh.listSignals(nil)
	case len(args) == 0 || opts.has('p'):
		return sh.listTraps(args)
	}
	action, status := args[0], 0
	if _, isSignal := parseCondition(action); isSignal && (len(args) == 1 || descriptorNumber(action) >= 0) {
		action = "-"
	} else if args = args[1:]; len(args) == 0 {
		return sh.misuse("trap: usage: trap ACTION SIGNAL ...")
	}
	sh.parentTraps = nil
	for _, name := range args {
		switch sig, ok := parseCondition(name); {
		case name == "DEBUG" || name == "RETURN" || sig == unix.SIGURG && action != "-":
			status = sh.warn("trap: %s %s", name, useBash)
		case !ok:
			status = sh.warn("trap: %s: no such signal", name)
		case sig != trapExit && sig != trapError && (sh.Locked.Has(sig) || proc.Reserved(sig)):
			// As in sh, these cannot be trapped, and trying is not an error.
		case action == "-":
			delete(sh.Traps, sig)
		default:
			sh.Traps[sig] = action
		}
	}
	sh.disposeSignals()
	return status
}

func parseCondition(name string) (unix.Signal, bool) {
	if strings.EqualFold(name, "ERR") {
		return trapError, true
	}
	return parseSignal(name)
}

func (sh *shell) listTraps(names []string) int {
	traps := sh.Traps
	if sh.parentTraps != nil {
		traps = sh.parentTraps
	}
	var out strings.Builder
	for _, sig := range slices.Sorted(maps.Keys(traps)) {
		if len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool {
			wanted, ok := parseCondition(name)
			return ok && wanted == sig
		}) {
			continue
		}
		name := signalName(sig)
		if sig == trapError {
			name = "ERR"
		} else if sig != trapExit {
			name = "SIG" + name
		}
		out.WriteString("trap -- " + format.Single(traps[sig]) + " " + name + "\n")
	}
	return sh.print(out.String())
}
