package release

import (
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"ixlab/test/testenv"
)

const bashCompletion = "/usr/share/bash-completion/bash_completion"

// completions holds, for each tool, a line and what Tab makes of it.
var completions = []struct{ typed, want string }{
	{"getlab --exc", "getlab --exceeds"},
	{"getplab --al", "getplab --all"},
	{"labsh --flows d", "labsh --flows data"},
	{"labsh -C inter", "labsh -C internal"},
	{"setlab secret,pi", "setlab secret,pii"},
	{"setlab secret payr", "setlab secret payroll.csv"},
	{"syslog veri", "syslog verify"},
}

// TestCompletion lets each shell find the completions where they are installed.
func TestCompletion(t *testing.T) {
	shells := map[string]func(t *testing.T, e *testenv.Env, share string) string{
		"bash": func(t *testing.T, e *testenv.Env, _ string) string {
			if _, err := os.Stat(bashCompletion); err != nil {
				testenv.Unavailable(t, "bash-completion is not installed")
			}
			return pressTab(t, e, ". "+bashCompletion, "bash", "--norc")
		},
		"zsh": func(t *testing.T, e *testenv.Env, share string) string {
			return pressTab(t, e, "bindkey -e; fpath+=("+share+"/zsh/site-functions); autoload compinit; compinit -u -D", "zsh", "-f")
		},
		"fish": func(_ *testing.T, e *testenv.Env, _ string) (lines string) {
			for _, c := range completions {
				offers := e.Run("fish", "-c", "complete -C $argv[1] | cut -f1", c.typed)
				lines += c.typed[:strings.LastIndexByte(c.typed, ' ')+1] + offers
			}
			return lines
		},
	}
	want := ""
	for _, c := range completions {
		want += c.want + "\n"
	}
	for shell, complete := range shells {
		t.Run(shell, func(t *testing.T) {
			e, prefix := testenv.New(t), t.TempDir()
			e.Need(shell)
			run(t, top, "packaging/install.sh", "install", e.Bin, prefix)
			e.WriteFile("payroll.csv", "")
			// Without this directory, fish starts indexing every manual page in the background.
			testenv.OK(t, os.MkdirAll(e.Home+"/.local/share/fish/generated_completions", 0o755))
			e.Vars = append(e.Vars, "XDG_DATA_DIRS="+prefix+"/share", "TERM=vt100")
			if got := complete(t, e, prefix+"/share"); got != want {
				t.Errorf("completed:\n%swant:\n%s", got, want)
			}
		})
	}
}

// pressTab types each line and a Tab at a shell on a terminal, and returns the lines that result.
func pressTab(t *testing.T, e *testenv.Env, setup, shell string, args ...string) string {
	cmd := e.Command(shell, args...)
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 200})
	testenv.OK(t, err)
	defer terminal.Close()
	keys := setup + "\n"
	for _, c := range completions {
		keys += c.typed + "\t\x01echo >> completed \n" // Ctrl-A goes to the start of the line
	}
	_, err = io.WriteString(terminal, keys+"exit\n")
	testenv.OK(t, err)
	stuck := time.AfterFunc(2*time.Minute, func() { _ = cmd.Process.Kill() })
	defer stuck.Stop()
	screen, _ := io.ReadAll(terminal) // it ends with EIO when the shell exits
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%s: %v\n%q", shell, err, screen)
	}
	return e.ReadFile("completed")
}
