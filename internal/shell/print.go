package shell

import (
	"strings"

	"ixlab/internal/shell/format"
)

func (sh *shell) echo(args []string) int {
	end, escapes := "\n", false
	for ; len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' && strings.Trim(args[0][1:], "neE") == ""; args = args[1:] {
		for _, letter := range args[0][1:] {
			if letter == 'n' {
				end = ""
			} else {
				escapes = letter == 'e'
			}
		}
	}
	line := strings.Join(args, " ")
	if escapes {
		var stop bool
		if line, stop = format.Unescape(line, format.Echo); stop {
			end = ""
		}
	}
	return sh.print(line + end)
}

func (sh *shell) printf(args []string) (status int) {
	opts, args, ok := sh.options("printf", args, "v:")
	if !ok {
		return 2
	}
	if len(args) == 0 {
		return sh.misuse("printf: usage: printf [-v NAME] FORMAT [ARGUMENT ...]")
	}
	text, problems := format.Printf(args[0], args[1:])
	for _, problem := range problems {
		status = sh.warn("printf: %v", problem)
	}
	if !opts.has('v') {
		return status | sh.print(text)
	}
	text, _, _ = strings.Cut(text, "\x00")
	if err := sh.setVar(opts['v'], text); err != nil {
		return sh.misuse("printf: %v", err)
	}
	return status
}
