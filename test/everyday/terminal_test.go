package everyday_test

import (
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"ixlab/test/testenv"
)

// onTerminal starts a program on a terminal of its own, and returns the keyboard and a function that waits for its end.
func onTerminal(t *testing.T, e *testenv.Env, program string, args ...string) (keyboard io.StringWriter, wait func()) {
	cmd := e.Command(program, args...)
	cmd.SysProcAttr = nil
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 200})
	testenv.OK(t, err)
	t.Cleanup(func() { terminal.Close() })
	screen := make(chan []byte, 1)
	go func() {
		all, _ := io.ReadAll(terminal) // it ends with EIO
		screen <- all
	}()
	return terminal, func() {
		t.Helper()
		err := cmd.Wait()
		if shown := string(<-screen); err != nil || strings.Contains(shown, "labsh: ") {
			t.Errorf("%s %v: %v, and it showed %q", program, args, err, shown)
		}
	}
}

func awaitFile(t *testing.T, e *testenv.Env, name string) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		if info, err := os.Stat(e.Path(name)); err == nil && info.Size() > 0 {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("%s was not written", name)
		}
	}
}

func prepareTerminal(t *testing.T, e *testenv.Env, program string) {
	testenv.NeedSupervision(t)
	e.Need(program)
	e.Vars = append(e.Vars, "TERM=xterm", "SHELL=/bin/sh", "TMUX_TMPDIR="+e.Path("."))
	e.Run("labsh", "--init")
	e.WriteFile("payroll", "71000\n")
	e.WriteFile("notes", "rain\n")
	e.Run("setlab", "secret", "payroll")
}

// Vim runs with its own defaults, in one session, with a secret file open all the while.
func TestVimSideBySide(t *testing.T) {
	testenv.OrdinaryUser(t, func(t *testing.T, e *testenv.Env) {
		prepareTerminal(t, e, "vim")
		keys, secretEnds := onTerminal(t, e, "labsh", "--exec", "vim", "-c", "yank | write copy | wviminfo", "payroll")
		awaitFile(t, e, "copy")
		edit := func() {
			_, ends := onTerminal(t, e, "labsh", "--exec", "vim", "-c", "normal oshine", "-c", "wq", "notes")
			ends()
		}
		edit()
		testenv.Must(keys.WriteString("\x1b:q\r"))
		secretEnds()
		edit()
		e.WantLabel("secret", "copy")
		e.WantLabel("public", "notes")
		if got := e.ReadFile("notes"); got != "rain\nshine\nshine\n" {
			t.Errorf("notes has %q", got)
		}
	})
}

func TestTmux(t *testing.T) {
	testenv.OrdinaryUser(t, func(t *testing.T, e *testenv.Env) {
		prepareTerminal(t, e, "tmux")

		// In a session the server rises with what any pane shows, but leaves nothing behind that raises the next.
		e.WriteFile("tmux.conf", "set -g history-file ~/.tmux_history\n")
		_, ends := onTerminal(t, e, "labsh", "--exec", "tmux", "-f", "tmux.conf", "new-session",
			"cat payroll; until tmux capture-pane -p | grep 71000 > shown; do sleep 0.1; done")
		ends()
		_, ends = onTerminal(t, e, "labsh", "--exec", "tmux", "-f", "tmux.conf", "new-session", "tmux display-message -p later > later")
		ends()
		e.WantLabel("secret", "shown")
		e.WantLabel("public", "later")

		// Outside, with a session in each pane, one pane does not raise another.
		e.WriteFile("panes.conf", "set -g default-command labsh\n")
		tmux := func(args ...string) { e.Run("tmux", append([]string{"-L", "panes", "-f", "panes.conf"}, args...)...) }
		tmux("new-session", "-d")
		defer tmux("kill-server")
		tmux("send-keys", "cat payroll; sort payroll > left", "Enter")
		awaitFile(t, e, "left")
		tmux("split-window")
		tmux("send-keys", "sort notes > right", "Enter")
		awaitFile(t, e, "right")
		e.WantLabel("secret", "left")
		e.WantLabel("public", "right")
	})
}
