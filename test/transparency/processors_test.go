package transparency

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

// The monitor ties a busy thread to one processor, but the session never sees that, and it does not last.
func TestProcessorsAreAsOutside(t *testing.T) {
	var every unix.CPUSet
	testenv.OK(t, unix.SchedGetaffinity(0, &every))
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("python3")
		e.WriteFile("processors.py", string(testenv.Must(os.ReadFile("testdata/processors.py"))))
		want := watchProcessors(t, e, e.Command("python3", "processors.py"), every.Count(), every.Count())
		for _, depth := range []string{"all", "data"} {
			cmd := e.Command("labsh", "--flows", depth, "--exec", "python3", "processors.py")
			if got := watchProcessors(t, e, cmd, 1, every.Count()); got != want {
				t.Errorf("with --flows %s it saw\n%s\nand outside\n%s", depth, got, want)
			}
		}
	})
}

// watchProcessors waits to see the script with so many processors while it is busy, and when idle. It returns its output.
func watchProcessors(t *testing.T, e *testenv.Env, cmd *exec.Cmd, busy, idle int) string {
	t.Helper()
	var stdout strings.Builder
	stdin, cue := testenv.Pipe(t)
	said, stderr := testenv.Pipe(t)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, &stdout, stderr
	testenv.OK(t, cmd.Start())
	stderr.Close()
	var pid int
	testenv.Must(fmt.Fscanln(said, &pid))
	await := func(count int) {
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
			var set unix.CPUSet
			if testenv.OK(t, unix.SchedGetaffinity(pid, &set)); set.Count() == count {
				return
			} else if time.Now().After(deadline) {
				t.Errorf("%q still has %d processors, not %d", cmd.Args, set.Count(), count)
				return
			}
		}
	}
	await(busy)
	e.WriteFile("enough", "")
	time.Sleep(100 * time.Millisecond)
	await(idle)
	cue.Close()
	testenv.OK(t, cmd.Wait())
	testenv.OK(t, os.Remove(e.Path("enough")))
	return stdout.String()
}
