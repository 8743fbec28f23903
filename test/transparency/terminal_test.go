package transparency_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"ixlab/test/testenv"
)

// A terminal is a pty with an interactive bash on it.
type terminal struct {
	t      *testing.T
	master *os.File
	output chan string
	unread string
}

func startBash(t *testing.T, e *testenv.Env, before ...string) *terminal {
	t.Helper()
	e.Vars = append(e.Vars, "PS1=ready> ", "TERM=dumb")
	args := append(before, "bash", "--norc", "--noediting", "-i")
	master, err := pty.Start(e.Command(args[0], args[1:]...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = master.Close() })
	term := &terminal{t: t, master: master, output: make(chan string, 1024)}
	go func() {
		defer close(term.output)
		for b := make([]byte, 4096); ; {
			n, err := master.Read(b)
			if err != nil {
				return
			}
			term.output <- string(b[:n])
		}
	}()
	term.step("", "ready> ")
	return term
}

// step types keys, and waits for each of wants in turn.
func (term *terminal) step(keys string, wants ...string) {
	term.t.Helper()
	if _, err := term.master.WriteString(keys); err != nil {
		term.t.Fatal(err)
	}
	for _, want := range wants {
		for !strings.Contains(term.unread, want) {
			select {
			case more, open := <-term.output:
				if term.unread += more; open {
					continue
				}
			case <-time.After(time.Minute):
			}
			term.t.Fatalf("after %q, no %q in %q", keys, want, term.unread)
		}
		_, term.unread, _ = strings.Cut(term.unread, want)
	}
}

// The job answers each line, which shows that it has the terminal and is running.
const job = "sed -u s/^/got-/"

func (term *terminal) stopContinueInterrupt() {
	term.t.Helper()
	term.step("one\n", "got-one")
	term.step("\x1a", "Stopped", "ready> ")
	term.step("fg\n", job)
	term.step("two\n", "got-two")
	term.step("\x03", "ready> ")
	term.step("echo status-$?\n", "status-130")
}

func TestJobControlInsideASession(t *testing.T) {
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		term := startBash(t, e, labsh...)
		term.step(job + "\n")
		term.stopContinueInterrupt()
	})
}

func TestSessionAsAJob(t *testing.T) {
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		testenv.NeedSupervision(t)
		term := startBash(t, e)
		term.step(strings.Join(labsh, " ") + " " + job + "\n")
		term.stopContinueInterrupt()
	})
}

func TestInterruptEndsALoopOfSessions(t *testing.T) {
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		testenv.NeedSupervision(t)
		term := startBash(t, e)
		term.step("bash -c 'while :; do " + strings.Join(labsh, " ") + " " + job + "; done'\n")
		term.step("one\n", "got-one")
		term.step("\x03", "ready> ")
	})
}

func TestNoticeOutlastsAFullScreenProgram(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("python3")
		term := startBash(t, e, "labsh", "--exec")
		term.step("echo data >file; setlab secret file; mkdir dir\n", "ready> ")
		term.step(`python3 -c 'import tty; tty.setcbreak(0); open("file").read(); open("dir/swap", "w"); print("painted" * 2)'`+"\n",
			"directory dir rose", "paintedpainted", "directory dir rose", "ready> ")
	})
}
