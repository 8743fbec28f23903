package main

import (
	"bufio"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"

	"ixlab/test/testenv"
)

// plant makes the tree t, of more files than are ever in hand at once, and
// returns how many files and directories it has.
func plant(e *testenv.Env) int {
	const dirs, files = 150, 20
	for d := range dirs {
		for f := range files {
			e.WriteFile(fmt.Sprintf("t/%d/%d", d, f), "")
		}
	}
	return 1 + dirs + dirs*files
}

func count(e *testenv.Env, names string) int {
	return strings.Count(e.Run("getlab", "-R", "t"), "\t"+names+"\n")
}

func TestInterruptedRunCanBeRunAgain(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		total := plant(e)
		for _, c := range []struct {
			signal    syscall.Signal
			flag, arg string
			want      string
		}{
			{syscall.SIGKILL, "-a", "secret,pii", "secret,pii"},
			{syscall.SIGTERM, "-s", "pii", "secret"},
			{syscall.SIGKILL, "--downgrade", "internal", "internal"},
		} {
			// -v fills the pipe, which holds the run back until the signal comes.
			cmd := e.Command("setlab", "-v", "-R", c.flag, c.arg, "t")
			stderr, err := cmd.StderrPipe()
			if err == nil {
				err = cmd.Start()
			}
			if err != nil {
				t.Fatal(err)
			}
			if _, err := bufio.NewReader(stderr).ReadString('\n'); err != nil {
				t.Fatal(err)
			}
			if err := cmd.Process.Signal(c.signal); err != nil {
				t.Fatal(err)
			}
			if err := cmd.Wait(); err == nil || cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != c.signal {
				t.Fatalf("setlab %s ended with %v", c.flag, err)
			}
			if done := count(e, c.want); done == 0 || done == total {
				t.Fatalf("setlab %s had done %d files of %d", c.flag, done, total)
			}
			e.Run("setlab", "-R", c.flag, c.arg, "t")
			if done := count(e, c.want); done != total {
				t.Errorf("run again, setlab %s left %d files of %d", c.flag, total-done, total)
			}
		}
	})
}

func TestConcurrentRunsLeaveTheJoin(t *testing.T) {
	e := testenv.New(t)
	total := plant(e)
	var runs []*exec.Cmd
	for _, name := range []string{"secret", "pii", "finance"} {
		// Few descriptors, too: batches must shrink to fit.
		cmd := e.Command("sh", "-c", "ulimit -n 100; exec setlab -R -a "+name+" t")
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		runs = append(runs, cmd)
	}
	for _, cmd := range runs {
		if err := cmd.Wait(); err != nil {
			t.Error(err)
		}
	}
	if got := count(e, "secret,pii,finance"); got != total {
		t.Errorf("%d files of %d have the join", got, total)
	}
}

func TestProgressShowsOnlyOnATerminal(t *testing.T) {
	e := testenv.New(t)
	plant(e)
	e.Vars = append(e.Vars, "TERM=xterm")
	for command, want := range map[string]string{"setlab -R secret t": "labelling", "getlab -R t >/dev/null": "reading labels"} {
		cmd := e.Command("sh", "-c", command)
		cmd.SysProcAttr = nil
		terminal, err := pty.Start(cmd)
		if err != nil {
			t.Fatal(err)
		}
		shown, _ := io.ReadAll(terminal) // it ends with EIO
		terminal.Close()
		if err := cmd.Wait(); err != nil || !strings.Contains(string(shown), want) || !strings.HasSuffix(string(shown), " \r") {
			t.Errorf("%s: %v; the terminal should show a bar and then erase it, and got %q", command, err, shown)
		}
		if r := e.Try("sh", "-c", command); r.Stderr != "" {
			t.Errorf("%s, with no terminal, printed %q", command, r.Stderr)
		}
	}
}

func TestProgressKeepsOutOfPipedOutput(t *testing.T) {
	e := testenv.New(t)
	total := plant(e)
	e.Vars = append(e.Vars, "TERM=xterm")
	for _, command := range []string{"getlab -R t | cut -f1,3", "setlab -R -n secret t | cat"} {
		cmd := e.Command("sh", "-c", command)
		cmd.SysProcAttr = nil
		terminal := testenv.Must(pty.Start(cmd))
		shown, _ := io.ReadAll(terminal) // it ends with EIO
		terminal.Close()
		testenv.OK(t, cmd.Wait())
		if lines, returns := strings.Count(string(shown), "\r\n"), strings.Count(string(shown), "\r"); lines != total || returns != total {
			t.Errorf("%s showed %d lines and %d carriage returns, want %d of each", command, lines, returns, total)
		}
	}
}

func TestFileSystemWithoutAttributes(t *testing.T) {
	e := testenv.New(t)
	e.Need("unshare", "mount")
	e.WriteFile("ram/hidden", "")
	const mount = "mount -t ramfs none ram"
	if r := e.Try("unshare", "-rm", "sh", "-c", mount); r.Status != 0 {
		testenv.Unavailable(t, "cannot mount a ramfs in a namespace: "+r.Stderr)
	}
	got := e.Run("unshare", "-rm", "sh", "-ec", mount+`
		touch ram/a ram/b
		setlab -R secret ram
		mv ram/a ram/moved; rm ram/b; touch ram/new
		getlab -R ram | cut -f 3`)
	if want := "secret\nsecret\npublic\n"; got != want {
		t.Errorf("ram, ram/moved and ram/new are\n%swant\n%s", got, want)
	}
}
