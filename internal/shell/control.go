package shell

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/format"
)

// count returns a builtin's one numeric operand, or otherwise.
func (sh *shell) count(builtin string, args []string, otherwise int) (int, bool) {
	if len(args) > 0 && args[0] == "--" {
		args = args[1:]
	}
	if len(args) == 0 {
		return otherwise, true
	}
	n, err := strconv.Atoi(strings.TrimSpace(args[0]))
	if err != nil {
		sh.warn("%s: %s: not a number", builtin, format.Quote(args[0]))
	} else if len(args) > 1 {
		sh.fail("%s: too many arguments", builtin)
	}
	return n, err == nil
}

func (sh *shell) leaveLoop(builtin string, args []string) int {
	n, ok := sh.count(builtin, args, 1)
	switch {
	case !ok:
		sh.quit(128)
	case sh.loops == 0:
		sh.warn("%s: only meaningful in a loop", builtin)
		return 0
	case n < 1:
		sh.flow, sh.levels = flowBreak, sh.loops
		return sh.warn("%s: %d: loop count out of range", builtin, n)
	}
	if sh.flow, sh.levels = flowBreak, min(n, sh.loops); builtin == "continue" {
		sh.flow = flowContinue
	}
	return 0
}

func (sh *shell) returnBuiltin(args []string) int {
	if sh.Calls+sh.Dots == 0 {
		return sh.misuse("return: only meaningful in a function or a dot script")
	}
	status, ok := sh.count("return", args, sh.Status)
	if sh.flow = flowReturn; !ok {
		return 2
	}
	return status & 0xff
}

func (sh *shell) exitBuiltin(args []string) int {
	status := sh.Status
	if sh.inTrap {
		status = sh.trapStatus
	}
	status, ok := sh.count("exit", args, status)
	if !ok {
		status = 2
	}
	if sh.mayLeave() {
		sh.exit(status)
	}
	return 1
}

func (sh *shell) shift(args []string) int {
	n, ok := sh.count("shift", args, 1)
	switch {
	case !ok || n > len(sh.Params):
		return 1
	case n < 0:
		return sh.warn("shift: %d: out of range", n)
	}
	sh.Params = sh.Params[n:]
	return 0
}

func (sh *shell) eval(args []string) int {
	if len(args) > 0 && args[0] == "--" {
		args = args[1:]
	}
	sh.runText(strings.Join(args, " "), sh.Line-1, false)
	return sh.Status
}

func (sh *shell) source(args []string) int {
	if len(args) > 0 && args[0] == "--" {
		args = args[1:]
	}
	if len(args) == 0 {
		return sh.misuse(".: usage: . FILE [ARGUMENT ...]")
	}
	path := args[0]
	if !strings.Contains(path, "/") {
		if found, err := find(path, sh.searchPath(), unix.R_OK); err == nil {
			path = found
		}
	}
	if len(args) > 1 {
		defer func(old []string) { sh.Params = old }(sh.Params)
		sh.Params = slices.Clone(args[1:])
	}
	if err := sh.dot(path); err != nil {
		return sh.warn("%s: %v", path, err)
	}
	return sh.Status
}

func (sh *shell) builtin(args []string) int {
	if len(args) == 0 {
		return 0
	}
	if run := findBuiltin(args[0]); run != nil {
		return run(sh, args[1:])
	}
	return sh.warn("builtin: %s: not a builtin", args[0])
}
