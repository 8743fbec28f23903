package transparency_test

import (
	"path/filepath"
	"slices"
	"strings"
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

// A tracee is woken even by a signal that it ignores, and by the monitor's halts. Only a
// signal with a handler may end a call early. The script says of each call whether it was whole or cut.
func TestOnlyHandlersCutCallsShort(t *testing.T) {
	script := testenv.Must(filepath.Abs("testdata/wakeups.py"))
	for wakeUp, want := range map[string]string{"ignored": "whole", "halt": "whole", "handled": "cut"} {
		t.Run(wakeUp, func(t *testing.T) {
			t.Parallel()
			check := func(t *testing.T, e *testenv.Env, labsh []string) {
				e.Need("python3")
				command := slices.Concat(labsh, []string{"python3", script, wakeUp})
				report := e.Run(command[0], command[1:]...)
				if !strings.HasSuffix(report, "\nsemtimedop: "+want+"\n") {
					t.Errorf("the last call is missing:\n%s", report)
				}
				for line := range strings.Lines(report) {
					if !strings.HasSuffix(line, ": "+want+"\n") {
						t.Errorf("want %s, got %s", want, line)
					}
				}
			}
			t.Run("outside", func(t *testing.T) { check(t, testenv.New(t), nil) })
			eachGait(t, check)
		})
	}
}

// dash has a handler for SIGCHLD that asks for no restart, and gives up if fork or pipe fails.
func TestPipelinesOfDash(t *testing.T) {
	const script = `for i in $(seq 20); do echo $i | cat | cat | tr 0-9 a-j | wc -l; done | sort | uniq -c`
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("dash")
		if got := e.Try(labsh[0], append(labsh[1:], "dash", "-c", script)...); got != (testenv.Result{Stdout: "     20 1\n"}) {
			t.Errorf("got %+v", got)
		}
	})
}

// dd takes a short read for a whole block.
func TestDDCopiesAllUnderSignals(t *testing.T) {
	const script = `dd if=/dev/urandom of=out bs=4M count=4 status=none &
		while kill -WINCH $! 2> /dev/null; do sleep 0.005; done
		wait $! && wc -c < out`
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("bash", "dd")
		if got := e.Run(labsh[0], append(labsh[1:], "bash", "-c", script)...); got != "16777216\n" {
			t.Errorf("it copied %q bytes of 16777216", got)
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
