package shell_test

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/clipperhouse/displaywidth"
	"github.com/creack/pty"

	"ixlab/test/testenv"
)

const columns = 60

// console is a shell on a pseudo-terminal.
type console struct {
	t      *testing.T
	cmd    *exec.Cmd
	master *os.File

	mu     sync.Mutex
	output string
	seen   int // how much of it expect has passed
}

// openConsole starts a shell whose prompt is "[LABEL] % ", and waits for that.
func openConsole(t *testing.T, e *testenv.Env, shell string, args ...string) *console {
	t.Helper()
	c := startConsole(t, e, shell, args...)
	c.expect(prompt)
	return c
}

func startConsole(t *testing.T, e *testenv.Env, shell string, args ...string) *console {
	t.Helper()
	c := &console{t: t, cmd: e.Command(shell, args...)}
	c.cmd.Env = append([]string{"PS1=% ", "NO_COLOR=1"}, append(c.cmd.Env, "TERM=xterm")...)
	var err error
	if c.master, err = pty.StartWithSize(c.cmd, &pty.Winsize{Rows: 24, Cols: columns}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		c.master.Close()
		_ = c.cmd.Process.Kill() // it may have exited
		_ = c.cmd.Wait()
	})
	go func() {
		buf := make([]byte, 4096)
		for {
			n, err := c.master.Read(buf)
			c.mu.Lock()
			c.output += string(buf[:n])
			c.mu.Unlock()
			if err != nil {
				return
			}
		}
	}()
	return c
}

// prompt matches from where the editor turns on bracketed paste, which it does for every line.
const prompt = `\x1b\[\?2004h[^%]*% `

func (c *console) send(keys string) {
	c.t.Helper()
	if _, err := c.master.WriteString(keys); err != nil {
		c.t.Fatal(err)
	}
}

func (c *console) until(what string, done func() bool) {
	c.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(2 * time.Millisecond) {
		c.mu.Lock()
		ok, output := done(), c.output
		c.mu.Unlock()
		if ok {
			return
		}
		if time.Now().After(deadline) {
			c.t.Fatalf("waiting for %s; the screen is\n%s", what, render(output))
		}
	}
}

// expect waits for new output that matches, and returns what came before the match.
func (c *console) expect(pattern string) (before string) {
	c.t.Helper()
	re := regexp.MustCompile(pattern)
	c.until(pattern, func() bool {
		at := re.FindStringIndex(c.output[c.seen:])
		if at != nil {
			before, c.seen = c.output[c.seen:c.seen+at[0]], c.seen+at[1]
		}
		return at != nil
	})
	return before
}

// enter types keys and Enter, and returns what the command printed.
func (c *console) enter(keys string) string {
	c.t.Helper()
	c.send(keys + "\r")
	c.expect(`\x1b\[\?2004l`)
	return strings.TrimSpace(strings.ReplaceAll(c.expect(prompt), "\r", ""))
}

func (c *console) want(keys, output string) {
	c.t.Helper()
	if got := c.enter(keys); got != output {
		c.t.Fatalf("%q printed %q, want %q", keys, got, output)
	}
}

func (c *console) wantMatch(keys, pattern string) {
	c.t.Helper()
	if got := c.enter(keys); !regexp.MustCompile(pattern).MatchString(got) {
		c.t.Fatalf("%q printed %q, want a match for %q", keys, got, pattern)
	}
}

// shows waits until the screen ends with rows, in which | marks the cursor.
func (c *console) shows(rows ...string) {
	c.t.Helper()
	want := strings.Join(rows, "\n")
	c.until("\n"+want+"\n", func() bool { return strings.HasSuffix("\n"+render(c.output), "\n"+want) })
}

func (c *console) wantExit(status int) {
	c.t.Helper()
	timer := time.AfterFunc(30*time.Second, func() { _ = c.cmd.Process.Kill() })
	defer timer.Stop()
	if _ = c.cmd.Wait(); c.cmd.ProcessState.ExitCode() != status {
		c.t.Fatalf("the shell ended with %v, want status %d", c.cmd.ProcessState, status)
	}
}

var token = regexp.MustCompile(`(?s)\x1b\[\??([0-9;]*)([@-~])|.`)

// render plays output on a screen that never scrolls, as far as the editor uses one.
func render(output string) string {
	screen := [][]string{nil}
	row, column := 0, 0
	cell := func() *string {
		for len(screen) <= row {
			screen = append(screen, nil)
		}
		for len(screen[row]) <= column {
			screen[row] = append(screen[row], " ")
		}
		return &screen[row][column]
	}
	for _, m := range token.FindAllStringSubmatch(output, -1) {
		n, _ := strconv.Atoi(m[1])
		switch width := displaywidth.String(m[0]); {
		case m[2] == "A":
			row = max(0, row-n)
		case m[2] == "C":
			column += n
		case m[2] == "H":
			row, column = 0, 0
		case m[2] == "J":
			cell()
			screen = screen[:row+1]
			screen[row] = screen[row][:column]
		case m[0] == "\r":
			column = 0
		case m[0] == "\n":
			row++
		case m[2] == "" && width > 0:
			if column+width > columns {
				row, column = row+1, 0
			}
			for _, s := range []string{m[0], ""}[:width] {
				*cell() = s
				column++
			}
		}
	}
	cell()
	screen[row] = slices.Insert(screen[row], column, "|")
	lines := make([]string, len(screen))
	for i, cells := range screen {
		lines[i] = strings.TrimRight(strings.Join(cells, ""), " ")
	}
	return strings.Join(lines, "\n")
}
