package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/format"
)

// invocation is a simple command, expanded and looked up.
type invocation struct {
	args     []string
	function *function
	builtin  builtinFunc
	path     string // where to search for a program
}

// resolve finds what args name, looking through the command builtin.
func (sh *shell) resolve(args []string) invocation {
	inv := invocation{args: args, function: sh.Funcs[args[0]], path: sh.searchPath()}
	for inv.function == nil && inv.args[0] == "command" && len(inv.args) > 1 {
		rest, path := inv.args[1:], inv.path
		if rest[0] == "-p" {
			rest, path = rest[1:], standardPath
		}
		if len(rest) > 0 && rest[0] == "--" {
			rest = rest[1:]
		} else if len(rest) > 0 && strings.HasPrefix(rest[0], "-") {
			break
		}
		if len(rest) == 0 {
			break
		}
		inv.args, inv.path = rest, path
	}
	if inv.function == nil {
		inv.builtin = findBuiltin(inv.args[0])
	}
	return inv
}

func (sh *shell) simple(c *syntax.CallExpr, redirs []*syntax.Redirect, last bool) int {
	sh.substStatus = 0
	args := sh.fields(c.Args)
	if len(args) == 0 {
		for _, a := range c.Assigns {
			if err := sh.assign(sh.evaluate(a)); err != nil {
				sh.fail("%v", err)
			}
		}
		saved, ok := sh.redirect(redirs)
		if sh.restore(saved); !ok {
			return 1
		}
		return sh.substStatus
	}
	defer func() { sh.LastArg = args[len(args)-1] }()
	var temporary frame
	if len(c.Assigns) > 0 {
		temporary = frame{}
		defer sh.unwind(temporary)
		sh.assignFor(temporary, c.Assigns)
	}
	sh.trace(args...)
	inv := sh.resolve(args)
	if inv.function == nil && inv.builtin == nil {
		return sh.runProgram(inv, redirs, last)
	}
	// As in sh, the command's own assignments do not show in its redirections.
	sh.exchange(temporary)
	saved, ok := sh.redirectOrElse(redirs, func() { sh.exchange(temporary) })
	if ok && inv.function == nil && inv.args[0] == "exec" && len(inv.args) == 1 {
		sh.keep(saved)
		return 0
	}
	defer sh.restore(saved)
	switch {
	case !ok:
		return 1
	case inv.function != nil:
		return sh.call(inv.function, args)
	}
	return inv.builtin(sh, inv.args[1:])
}

// redirectOrElse is redirect, followed by after even if an expansion aborts.
func (sh *shell) redirectOrElse(redirs []*syntax.Redirect, after func()) ([]binding, bool) {
	defer after()
	return sh.redirect(redirs)
}

// assignFor exports the assignments that precede a command, until f is unwound.
func (sh *shell) assignFor(f frame, assigns []*syntax.Assign) {
	for _, node := range assigns {
		a := sh.evaluate(node)
		old := sh.Vars[a.name]
		if old != nil && old.ReadOnly {
			sh.warn("%v", readOnlyError(a.name))
			continue
		}
		if a.extend {
			a.value = sh.get(a.name) + a.value
		}
		f.save(a.name, old)
		sh.Vars[a.name] = &variable{Value: a.value, Set: true, Exported: true}
	}
}

// trace prints a command for set -x.
func (sh *shell) trace(args ...string) {
	if sh.Opts&optTrace == 0 {
		return
	}
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = format.Quote(arg)
	}
	sh.traceLine(strings.Join(words, " "))
}

func (sh *shell) traceLine(line string) {
	if sh.Opts&optTrace == 0 {
		return
	}
	sh.Opts &^= optTrace
	defer func(status int) { sh.Opts, sh.substStatus = sh.Opts|optTrace, status }(sh.substStatus)
	sh.tell(sh.expandSetting(sh.get("PS4")) + line + "\n")
}
