package transparency_test

import (
	"testing"

	"ixlab/internal/testenv"
)

func TestTimerInterruptsOnlyBlockedCalls(t *testing.T) {
	const want = "read an empty pipe: interrupted system call\nopen a FIFO that has no writer: interrupted system call\n"
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		if got := e.Run("timer"); got != want {
			t.Fatalf("outside a session: %q", got)
		}
		e.Run("rm", "fifo")
		if got := e.Run(labsh[0], append(labsh[1:], "timer")...); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

// A tracee is woken even by a signal that it ignores, such as SIGCHLD.
func TestIgnoredSignalInterruptsNothing(t *testing.T) {
	const script = `
import ctypes, os, select, time
libc, poll = ctypes.CDLL(None), select.epoll()
if os.fork() == 0:
    time.sleep(0.1)
    os._exit(0)
print(libc.epoll_wait(poll.fileno(), ctypes.create_string_buffer(16), 1, 500))`
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		if got := e.Run(labsh[0], append(labsh[1:], "python3", "-c", script)...); got != "0\n" {
			t.Errorf("epoll_wait returned %q, not 0 for a timeout", got)
		}
	})
}
