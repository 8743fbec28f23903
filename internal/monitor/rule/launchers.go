package rule

import (
	"path"

	"ixlab/internal/monitor/withhold"
)

// LauncherAt says whether the program at a path is one with which scripts start an agent.
func LauncherAt(program string) withhold.Launcher {
	switch path.Base(program) {
	case "sh", "dash", "bash", "zsh", "ksh", "mksh", "busybox", "labsh":
		return withhold.Shell
	case "env":
		return withhold.Env
	}
	return withhold.NoLauncher
}
