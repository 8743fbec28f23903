package catch

import (
	"os/signal"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The Go runtime replaces most signals' actions, SIG_IGN included, before any
// Go code runs. A program that is to know them begins at entry instead:
//
//	go build -ldflags=-E=ixlab/internal/kernel/catch.entry
//
// entry fills in first, and goes on to the runtime's own entry point.
func entry() //nolint:unused // the linker is told of it

const ignore = 1 // SIG_IGN

var first [MaxSignal + 1]Action

// What was ignored is so again, for this program and those that it runs, unless
// the monitor or the runtime needs it.
func init() {
	for sig := unix.Signal(1); sig <= MaxSignal; sig++ {
		if first[sig].Handler == ignore && sig != unix.SIGCHLD && sig != unix.SIGURG {
			signal.Ignore(sig)
		}
	}
}

// IgnoredAtStart reports whether sig was ignored when this program was executed.
// Without entry it knows only of those that the runtime leaves so, and it must
// be asked before the program changes them.
func IgnoredAtStart(sig unix.Signal) bool {
	a := first[sig]
	switch sig {
	case unix.SIGHUP, unix.SIGINT, unix.SIGTSTP, unix.SIGTTIN, unix.SIGTTOU:
		_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig), 0, uintptr(unsafe.Pointer(&a)), 8, 0, 0) // the arguments are good
	}
	return a.Handler == ignore
}
