package shell

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/format"
)

// meaning is what a command name stands for.
type meaning struct {
	kind  string // as type -t prints it; empty if the name is unknown
	short string // as command -v does
	long  string // what follows "NAME is "
}

func (sh *shell) meaningOf(name, path string, onlyFiles bool) meaning {
	switch alias, isAlias := sh.Aliases[name]; {
	case onlyFiles:
	case isAlias:
		return meaning{"alias", "alias " + name + "=" + format.Single(alias), "aliased to `" + alias + "'"}
	case syntax.IsKeyword(name), name == "elif": // which the parser's list lacks
		return meaning{"keyword", name, "a shell keyword"}
	case sh.Funcs[name] != nil:
		return meaning{"function", name, "a function\n" + strings.TrimSuffix(sh.functionSource(name), "\n")}
	case isBuiltin(name):
		return meaning{"builtin", name, "a shell builtin"}
	}
	if file, err := find(name, path, unix.X_OK); err == nil {
		return meaning{"file", file, file}
	}
	return meaning{}
}

// describeCommand is command -v and -V. resolve handles command's other use.
func (sh *shell) describeCommand(args []string) int {
	opts, names, ok := sh.options("command", args, "pvV")
	if !ok {
		return 2
	}
	path := sh.searchPath()
	if opts.has('p') {
		path = standardPath
	}
	status := statusOf(len(names) == 0)
	for _, name := range names {
		switch m := sh.meaningOf(name, path, false); {
		case m.kind == "" && opts.has('V'):
			sh.warn("command: %s: not found", name)
		case m.kind == "":
		case opts.has('V'):
			status = sh.print(name + " is " + m.long + "\n")
		default:
			status = sh.print(m.short + "\n")
		}
	}
	return status
}

func (sh *shell) typeBuiltin(args []string) (status int) {
	opts, names, ok := sh.options("type", args, "pPt")
	if !ok {
		return 2
	}
	for _, name := range names {
		switch m := sh.meaningOf(name, sh.searchPath(), opts.has('P')); {
		case m.kind == "" && len(opts) == 0:
			status = sh.warn("type: %s: not found", name)
		case m.kind == "":
			status = 1
		case opts.has('t'):
			status |= sh.print(m.kind + "\n")
		case len(opts) == 0:
			status |= sh.print(name + " is " + m.long + "\n")
		case m.kind == "file":
			status |= sh.print(m.short + "\n")
		}
	}
	return status
}

// hash checks that commands exist. There is no table to fill, since every child searches for itself.
func (sh *shell) hash(args []string) (status int) {
	_, names, ok := sh.options("hash", args, "r")
	if !ok {
		return 2
	}
	for _, name := range names {
		if sh.meaningOf(name, sh.searchPath(), false).kind == "" {
			status = sh.warn("hash: %s: not found", name)
		}
	}
	return status
}

func (sh *shell) alias(args []string) (status int) {
	_, args, ok := sh.options("alias", args, "p")
	if !ok {
		return 2
	}
	if len(args) == 0 {
		args = slices.Sorted(maps.Keys(sh.Aliases))
	}
	for _, arg := range args {
		name, value, defines := strings.Cut(arg, "=")
		switch old, known := sh.Aliases[name]; {
		case defines && (name == "" || strings.ContainsAny(name, " \t\n/$`\\'\"|&;()<>")):
			status = sh.warn("alias: %s: not a valid name", format.Quote(name))
		case defines:
			sh.Aliases[name] = value
		case known:
			status |= sh.print("alias " + name + "=" + format.Single(old) + "\n")
		default:
			status = sh.warn("alias: %s: not found", name)
		}
	}
	return status
}

func (sh *shell) unalias(args []string) (status int) {
	opts, names, ok := sh.options("unalias", args, "a")
	if !ok {
		return 2
	}
	if opts.has('a') {
		clear(sh.Aliases)
	}
	for _, name := range names {
		if _, known := sh.Aliases[name]; !known {
			status = sh.warn("unalias: %s: not found", name)
		}
		delete(sh.Aliases, name)
	}
	return status
}
