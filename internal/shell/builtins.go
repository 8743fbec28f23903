package shell

import (
	"slices"
	"strings"
)

// builtinFunc takes the arguments after the builtin's name, and returns its status.
type builtinFunc func(sh *shell, args []string) int

// builtinNames lists what findBuiltin finds and labsh implements.
const builtinNames = ". : [ alias bg break builtin cd command continue declare disown drop echo eval exec exit export " +
	"false fg getopts hash history jobs kill let local logout printf pwd read readonly return runlow set setplab " +
	"shift shopt source test times trap true type typeset ulimit umask unalias unset wait"

func findBuiltin(name string) builtinFunc {
	switch name {
	case ":", "true":
		return func(*shell, []string) int { return 0 }
	case "false":
		return func(*shell, []string) int { return 1 }
	case ".", "source":
		return (*shell).source
	case "[":
		return (*shell).bracket
	case "alias":
		return (*shell).alias
	case "bg", "fg":
		return func(sh *shell, args []string) int { return sh.continueJobs(name, args) }
	case "break", "continue":
		return func(sh *shell, args []string) int { return sh.leaveLoop(name, args) }
	case "builtin":
		return (*shell).builtin
	case "cd":
		return (*shell).cd
	case "command":
		return (*shell).describeCommand
	case "declare", "export", "local", "readonly", "typeset":
		return func(sh *shell, args []string) int { return sh.declareWords(name, args) }
	case "disown":
		return (*shell).disown
	case "drop":
		return (*shell).drop
	case "echo":
		return (*shell).echo
	case "eval":
		return (*shell).eval
	case "exec":
		return (*shell).exec
	case "exit", "logout":
		return (*shell).exitBuiltin
	case "getopts":
		return (*shell).getopts
	case "hash":
		return (*shell).hash
	case "history":
		return (*shell).history
	case "jobs":
		return (*shell).jobs
	case "kill":
		return (*shell).kill
	case "let":
		return (*shell).let
	case "printf":
		return (*shell).printf
	case "pwd":
		return (*shell).pwd
	case "read":
		return (*shell).read
	case "return":
		return (*shell).returnBuiltin
	case "runlow":
		return (*shell).runlow
	case "set":
		return (*shell).set
	case "setplab":
		return (*shell).setplab
	case "shift":
		return (*shell).shift
	case "shopt":
		return (*shell).shopt
	case "test":
		return (*shell).test
	case "times":
		return (*shell).times
	case "trap":
		return (*shell).trap
	case "type":
		return (*shell).typeBuiltin
	case "ulimit":
		return (*shell).ulimit
	case "umask":
		return (*shell).umask
	case "unalias":
		return (*shell).unalias
	case "unset":
		return (*shell).unset
	case "wait":
		return (*shell).wait
	case "bind", "caller", "compgen", "complete", "compopt", "dirs", "enable", "fc", "mapfile", "popd", "pushd", "readarray", "suspend":
		return func(sh *shell, _ []string) int { sh.unsupported(name); return 2 }
	}
	return nil
}

func isBuiltin(name string) bool { return slices.Contains(strings.Fields(builtinNames), name) }

// onlyPrints reports whether a builtin may run while the shell speculates.
func onlyPrints(name string) bool {
	return slices.Contains([]string{":", "echo", "false", "printf", "pwd", "true"}, name)
}

// flags maps the option letters given to a builtin to their arguments.
type flags map[byte]string

func (f flags) has(letter byte) bool {
	_, ok := f[letter]
	return ok
}

// options parses a builtin's options as getopt does, and complains of a bad one.
// If spec begins with |, only the last option counts.
func (sh *shell) options(builtin string, args []string, spec string) (f flags, rest []string, ok bool) {
	for len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' {
		letters := args[0][1:]
		if args = args[1:]; letters == "-" {
			break
		}
		for letters != "" {
			letter, value := letters[0], ""
			at := strings.IndexByte(spec, letter)
			if letters = letters[1:]; at < 0 || letter == ':' || letter == '|' {
				sh.warn("%s: the option -%c %s", builtin, letter, useBash)
				return nil, nil, false
			}
			if strings.HasPrefix(spec[at+1:], ":") {
				if value, letters = letters, ""; value == "" && len(args) == 0 {
					sh.warn("%s: the option -%c needs an argument", builtin, letter)
					return nil, nil, false
				} else if value == "" {
					value, args = args[0], args[1:]
				}
			}
			if f == nil || spec[0] == '|' {
				f = flags{}
			}
			f[letter] = value
		}
	}
	return f, args, true
}
