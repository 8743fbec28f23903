// Bare is the shell without a monitor, which tells a fault in one from a fault in the other.
package main

import (
	"os"
	"strings"

	"ixlab/internal/shell"
)

func main() {
	if status, ok := shell.Resume(); ok {
		os.Exit(status)
	}
	var o shell.Options
	args := os.Args[1:]
	for ; len(args) > 0 && strings.HasPrefix(args[0], "-"); args = args[1:] {
		switch args[0] {
		case "-c":
			args = args[1:]
			o.Command = &args[0]
		case "-i":
			o.Interactive = true
		case "--login":
			o.Login = true
		default:
			o.Set = append(o.Set, args[0])
		}
	}
	if len(args) > 0 {
		if o.Name, o.Args = args[0], args[1:]; o.Command == nil {
			o.Script = args[0]
		}
	}
	os.Exit(shell.Run(o))
}
