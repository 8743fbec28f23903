package monitor

// The kernel writes a core unchecked, so a session has none.

import (
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

// forbidCores is for the monitor and all that it starts. A limit of 1 also
// stops the piping of cores to a program, which 0 does not. No limit stops one
// that goes to a socket, so a core is given no memory either.
func forbidCores() error {
	_ = unix.Setrlimit(unix.RLIMIT_CORE, &unix.Rlimit{Cur: 1, Max: 1}) // else the hard limit is 0 already
	return os.WriteFile("/proc/self/coredump_filter", []byte("0"), 0)
}

// wouldDump reports whether dying of sig would send p's registers and command line somewhere.
func wouldDump(p *process, sig unix.Signal) bool {
	switch sig {
	case unix.SIGQUIT, unix.SIGILL, unix.SIGTRAP, unix.SIGABRT, unix.SIGBUS, unix.SIGFPE, unix.SIGSEGV,
		unix.SIGXCPU, unix.SIGXFSZ, unix.SIGSYS:
	default:
		return false
	}
	if p.Label == label.Bottom || p.trueStatus != 0 {
		return false
	}
	var limit unix.Rlimit
	pattern, err := kernel.ReadFile("/proc/sys/kernel/core_pattern")
	piped := strings.HasPrefix(pattern, "|") && (unix.Getrlimit(unix.RLIMIT_CORE, &limit) != nil || limit.Cur != 1)
	return err != nil || piped || strings.HasPrefix(pattern, "@")
}
