package transparency_test

import (
	"bufio"
	"os/exec"
	"strconv"
	"syscall"
	"testing"
	"time"

	"ixlab/test/testenv"
)

// startScript runs sh under labsh, and returns a function that reads a line of its output.
func startScript(t *testing.T, e *testenv.Env, labsh []string, script string) (*exec.Cmd, func() string) {
	t.Helper()
	cmd := e.Command(labsh[0], append(labsh[1:], "sh", "-c", script)...)
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() })
	t.Cleanup(func() { watchdog.Stop() })
	lines := bufio.NewScanner(out)
	return cmd, func() string {
		lines.Scan()
		return lines.Text()
	}
}

func TestEverySignalToLabshIsPassedOn(t *testing.T) {
	const script = `trap 'echo usr1' USR1; trap 'exit 7' TERM; echo ready; while :; do sleep 0.001; done`
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		cmd, line := startScript(t, e, labsh, script)
		line()
		for i := range 5 {
			if err := cmd.Process.Signal(syscall.SIGUSR1); err != nil || line() != "usr1" {
				t.Fatalf("signal %d did not arrive: %v", i, err)
			}
		}
		if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 7 {
			t.Errorf("labsh ended with %v, want the trap's status 7", err)
		}
	})
}

func TestOwnAlarmDoesNotHideOneSentToLabsh(t *testing.T) {
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		cmd, line := startScript(t, e, labsh, `exec python3 -c '
import os, signal, time
signal.signal(signal.SIGALRM, lambda *_: os.write(1, b"alarm\n"))
signal.setitimer(signal.ITIMER_REAL, 0.001)
while True: time.sleep(0.01)'`)
		line()
		if err := cmd.Process.Signal(syscall.SIGALRM); err != nil || line() != "alarm" {
			t.Errorf("the signal did not arrive: %v", err)
		}
		_ = cmd.Process.Signal(syscall.SIGTERM) // the watchdog may have come first
		_ = cmd.Wait()                          // it was killed
	})
}

// The session can be over before labsh hears its own copy of a Ctrl-C. Here that never comes.
func TestLabshDiesOfAnInterruptFromOutside(t *testing.T) {
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		cmd, line := startScript(t, e, labsh, "kill -INT $$")
		if line(); cmd.Wait() == nil || cmd.ProcessState.ExitCode() != 130 {
			t.Errorf("interrupted from inside: %v, want status 130", cmd.ProcessState)
		}

		cmd, line = startScript(t, e, labsh, `exec python3 -c '
import os, signal
signal.signal(signal.SIGINT, signal.SIG_DFL)
print(os.getpid(), flush=True)
signal.pause()'`)
		first, err := strconv.Atoi(line())
		if err == nil {
			err = syscall.Kill(first, syscall.SIGINT)
		}
		if err != nil {
			t.Fatal(err)
		}
		_ = cmd.Wait() // judged below
		if status, _ := cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != syscall.SIGINT {
			t.Errorf("interrupted from outside: %v, want death by SIGINT", cmd.ProcessState)
		}
	})
}
