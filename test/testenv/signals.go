package testenv

import (
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// restoreSignals keeps what nohup or a shell's & has ignored from being
// inherited by the programs under test. A caught signal is reset at exec.
var restoreSignals = sync.OnceFunc(func() {
	for _, sig := range []os.Signal{syscall.SIGHUP, syscall.SIGINT} {
		if signal.Ignored(sig) {
			signal.Notify(make(chan os.Signal, 1), sig)
		}
	}
})
