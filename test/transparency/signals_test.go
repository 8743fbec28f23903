package transparency_test

import (
	"testing"

	"ixlab/test/testenv"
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

// A tracee is woken even by a signal that it ignores.
func TestIgnoredSignalInterruptsNothing(t *testing.T) {
	const script = `
import ctypes, os, select, signal, socket, time
libc, poll = ctypes.CDLL(None), select.epoll()
signal.signal(signal.SIGALRM, signal.SIG_IGN)
signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
print(libc.epoll_wait(poll.fileno(), ctypes.create_string_buffer(16), 1, 100))
data, (reader, writer), (near, far) = os.urandom(1 << 20), os.pipe(), socket.socketpair()
if os.fork() == 0:
    os.close(writer)
    while part := os.read(reader, 1 << 16):
        time.sleep(0.01)
        far.sendall(part)
    os._exit(0)
if os.fork() == 0:
    os.close(writer)
    signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
    far.close()
    os._exit(near.recv(len(data), socket.MSG_WAITALL) != data)
print(os.write(writer, data) == len(data))
os.close(writer)
print(os.wait()[1], os.wait()[1])`
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		if got := e.Run(labsh[0], append(labsh[1:], "python3", "-c", script)...); got != "0\nTrue\n0 0\n" {
			t.Errorf("got %q, want a timeout, a whole write and a whole receive", got)
		}
	})
}

// The thread that starts the first process blocks signals that the process must not.
func TestSessionsStartWithTheSameSignalMask(t *testing.T) {
	const script = `for worker in 1 2 3 4; do
		for i in $(seq 50); do timeout 120 "$@" grep SigBlk /proc/self/status || echo failed; done &
	done | sort -u`
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		testenv.NeedSupervision(t)
		want := e.Run("grep", "SigBlk", "/proc/self/status")
		if got := e.Run("sh", append([]string{"-c", script, "sh"}, labsh...)...); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
