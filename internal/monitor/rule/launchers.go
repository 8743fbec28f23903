package rule

import (
	"path"
	"strings"

	"ixlab/internal/monitor/withhold"
)

// LauncherAt says whether the program at a path is one with which scripts start an agent.
func LauncherAt(program string) withhold.Launcher {
	switch strings.TrimRight(path.Base(program), "0123456789.") { // as of python3.13
	case "sh", "dash", "bash", "zsh", "ksh", "mksh", "busybox", "labsh":
		return withhold.Shell
	case "env":
		return withhold.Env
	case "node", "nodejs", "bun", "deno", "python", "ruby", "perl":
		return withhold.Interpreter
	}
	return withhold.NoLauncher
}
