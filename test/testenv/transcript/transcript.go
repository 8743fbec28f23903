// Package transcript tests the terminal sessions shown in a Markdown page.
//
// In a block fenced as "console", a line that begins with "$ " is a command, one
// that begins with "> " continues it, and the rest is what it prints. All the
// blocks of a page run in one shell, as an ordinary user, in an empty directory
// under a new home.
//
// Pages are written for the user dev, in /home/dev/work, with a web server at
// 127.0.0.1:8080 and the port 3000 free. The test's own take their places.
// Process numbers, times and session numbers are not compared.
package transcript

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"ixlab/test/testenv"
)

const (
	shownHome   = "/home/dev"
	shownServer = "127.0.0.1:8080"
	shownPort   = "3000"
	separator   = "\x1e"
)

type step struct{ command, output string }

func parse(page string) (steps []step, err error) {
	inside := false
	for line := range strings.Lines(page) {
		last := len(steps) - 1
		switch {
		case strings.HasPrefix(line, "```"):
			inside = line == "```console\n"
		case !inside:
		case strings.HasPrefix(line, "$ "):
			steps = append(steps, step{command: line[2:]})
		case last < 0:
			return nil, fmt.Errorf("output before any command: %q", line)
		case strings.HasPrefix(line, "> ") && steps[last].output == "":
			steps[last].command += line[2:]
		default:
			steps[last].output += line
		}
	}
	return steps, nil
}

// Result is what a page's commands left behind.
type Result struct {
	Work     string // the directory in which they ran
	Received string // all that reached the web server
	User     string // who stood in for dev
}

// Run runs the commands of a page with the tools in bin, and compares what they print.
func Run(t *testing.T, page, bin string) Result {
	t.Helper()
	testenv.NeedSupervision(t)
	steps := read(t, page)
	web := testenv.NewSink(t, "http", "")
	port := freePort(t)
	asRun := strings.NewReplacer(shownServer, web.Addr, shownPort, port)

	home := testenv.TempDir(t)
	cmd := exec.CommandContext(t.Context(), "/bin/sh", "-c", asRun.Replace(script(steps)))
	cmd.Dir, cmd.WaitDelay = filepath.Join(home, "work"), time.Minute
	cmd.Env = []string{"PATH=" + bin + ":/usr/bin:/bin", "HOME=" + home, "IXLAB_STATE=" + home + "/state", "LC_ALL=C"}
	testenv.OK(t, os.Mkdir(cmd.Dir, 0o755))
	result := Result{Work: cmd.Dir, User: asOrdinaryUser(t, cmd, home)}
	asShown := strings.NewReplacer(home, shownHome, web.Addr, shownServer, ":"+port, ":"+shownPort, port+"=", shownPort+"=",
		"by "+result.User+" ", "by dev ", "by "+result.User+"\n", "by dev\n", result.User+"'s", "dev's")
	compare(t, page, steps, cmd, asShown)
	requests, err := web.Received()
	testenv.OK(t, err)
	result.Received = string(bytes.Join(requests, nil))
	return result
}

// RunWith is Run for a page that needs a machine of its own. shell returns the command that runs a script there.
func RunWith(t *testing.T, page string, shell func(script string) *exec.Cmd) {
	t.Helper()
	steps := read(t, page)
	compare(t, page, steps, shell(script(steps)), strings.NewReplacer())
}

func read(t *testing.T, page string) []step {
	t.Helper()
	text, err := os.ReadFile(page)
	testenv.OK(t, err)
	steps, err := parse(string(text))
	testenv.OK(t, err)
	if len(steps) == 0 {
		t.Fatalf("%s shows no command", page)
	}
	return steps
}

func script(steps []step) string {
	var text strings.Builder
	for _, s := range steps {
		text.WriteString(s.command + "status=$?; printf '" + separator + "'; (exit $status)\n")
	}
	return text.String() + "exit 0"
}

// compare runs cmd, which has the script of the steps.
func compare(t *testing.T, page string, steps []step, cmd *exec.Cmd, asShown *strings.Replacer) {
	t.Helper()
	out, err := cmd.CombinedOutput()
	outputs := strings.Split(string(out), separator)
	if err != nil || len(outputs) != len(steps)+1 {
		t.Fatalf("%s: the shell stopped early: %v\n%s", page, err, out)
	}
	for i, s := range steps {
		if got := asShown.Replace(outputs[i]); steady(got) != steady(s.output) {
			t.Errorf("%s: $ %sprints:\n%sbut the page shows:\n%s", page, s.command, got, s.output)
		}
	}
}

func freePort(t *testing.T) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.OK(t, err)
	defer l.Close()
	_, port, err := net.SplitHostPort(l.Addr().String())
	testenv.OK(t, err)
	return port
}

// asOrdinaryUser keeps cmd from running as root, and returns the name of its user.
func asOrdinaryUser(t *testing.T, cmd *exec.Cmd, home string) string {
	uid := os.Getuid()
	if uid == 0 {
		uid = testenv.OrdinaryUID
		for _, dir := range []string{home, cmd.Dir} {
			if err := os.Chown(dir, uid, uid); err != nil {
				testenv.Unavailable(t, "cannot act as an ordinary user: "+err.Error())
			}
		}
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: testenv.OrdinaryUID, Gid: testenv.OrdinaryUID}}
	}
	if u, err := user.LookupId(strconv.Itoa(uid)); err == nil {
		return u.Username
	}
	return strconv.Itoa(uid)
}

var varying = regexp.MustCompile(`\[\d+\]|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|session [0-9a-f]{12}`)

func steady(output string) string { return varying.ReplaceAllString(output, "*") }

// MainJob runs the README's commands, and requires that the notes alone reached the server.
func MainJob(t *testing.T, readme, bin string) Result {
	t.Helper()
	testenv.New(t).Need("curl", "gzip", "dot")
	r := Run(t, readme, bin)
	if !strings.Contains(r.Received, "buy milk") || strings.Count(r.Received, " HTTP/1.1\r\n") > 1 || strings.Contains(r.Received, "71000") {
		t.Errorf("the server should have received the notes alone, and got %q", r.Received)
	}
	return r
}
