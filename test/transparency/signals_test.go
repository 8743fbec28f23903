package transparency_test

import (
	"testing"

	"ixlab/test/testenv"
)

func TestTimerInterruptsOnlyBlockedCalls(t *testing.T) {
	const want = "read an empty pipe: interrupted system call\nopen a FIFO that has no writer: interrupted system call\n"
	eachGait(t, func(t *testing.T, e *testenv.Env, labsh []string) {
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
	eachGait(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		if got := e.Run(labsh[0], append(labsh[1:], "python3", "-c", script)...); got != "0\nTrue\n0 0\n" {
			t.Errorf("got %q, want a timeout, a whole write and a whole receive", got)
		}
	})
}

// Each opening of a process file halts all the threads, which are then stepped for a moment.
func TestHaltsInterruptNothing(t *testing.T) {
	const script = `
import ctypes, os, select, socket, struct, threading, time
libc, data, results = ctypes.CDLL(None), os.urandom(1 << 20), {}
(reader, writer), (idle, cue), (near, far), poll = os.pipe(), os.pipe(), socket.socketpair(), select.epoll()
near.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 0, 200000))
def slowly(got=b""):
    while len(got) < len(data):
        time.sleep(0.01)
        got += os.read(reader, 1 << 16)
    os.write(cue, b"x")
    return got == data
def timed_read():
    c = ctypes.CDLL(None, use_errno=True)
    return c.read(near.fileno(), ctypes.create_string_buffer(1), 1), ctypes.get_errno()
calls = [lambda: libc.write(writer, data, len(data)) == len(data), slowly, lambda: libc.usleep(200000), timed_read,
         lambda: libc.read(idle, ctypes.create_string_buffer(1), 1),
         lambda: libc.epoll_wait(poll.fileno(), ctypes.create_string_buffer(16), 1, 200)]
threads = [threading.Thread(target=lambda i=i: results.update({i: calls[i]()})) for i in range(len(calls))]
for t in threads:
    t.start()
while any(t.is_alive() for t in threads):
    open("/proc/self/stat").close()
    time.sleep(0.003)
print([results[i] for i in range(len(calls))])`
	eachGait(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		if got, want := e.Run(labsh[0], append(labsh[1:], "python3", "-c", script)...), e.Run("python3", "-c", script); got != want {
			t.Errorf("got %q, want %q", got, want)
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
