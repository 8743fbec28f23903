package proc

import (
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// FirstSpare is the lowest descriptor number that sh does not promise to scripts.
const FirstSpare = 10

var pollerOnce sync.Once

// PlacePoller makes the Go runtime open its poller now, at FirstSpare or above.
// Left alone, it takes the lowest free numbers after the first garbage
// collection, and it would crash if it polled while Exec was putting a script's
// descriptors in their place. This costs some twenty calls, so it is not done at start.
func PlacePoller() {
	pollerOnce.Do(func() {
		fd, err := unix.Open("/", unix.O_PATH|unix.O_CLOEXEC, 0)
		for ; err == nil; fd, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0) {
			if fd >= FirstSpare {
				unix.Close(fd)
				time.AfterFunc(time.Hour, func() {}).Stop()
				return
			}
			defer unix.Close(fd)
		}
	})
}
