package testenv

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

const systemPath = "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"

// Env is the surroundings of one test.
type Env struct {
	Work  string   // where commands run; starts empty
	Home  string   // $HOME
	State string   // $IXLAB_STATE; the tools make it on first use
	Bin   string   // the directory of the tools
	Root  bool     // the test runs as uid 0
	Vars  []string // the environment of commands; append to add or override

	t        testing.TB
	programs string
	extra    string // directories before the system's on PATH, each with a colon after it
}

// New returns an Env for the current user alone.
func New(t testing.TB) *Env {
	t.Helper()
	return newEnv(t, programs(t))
}

func newEnv(t testing.TB, programs string) *Env {
	t.Helper()
	dir := TempDir(t)
	e, err := layOut(dir, filepath.Join(dir, "work"), programs)
	OK(t, err)
	e.t = t
	return e
}

// layOut makes the directories of an Env in dir.
func layOut(dir, work, programs string) (*Env, error) {
	e := &Env{
		Work: work, Home: filepath.Join(dir, "home"), State: filepath.Join(dir, "state"),
		Bin: filepath.Join(programs, "bin"), Root: os.Getuid() == 0, programs: programs,
	}
	tmp := filepath.Join(dir, "tmp")
	e.Vars = []string{
		"PATH=" + e.path(), "HOME=" + e.Home, "IXLAB_STATE=" + e.State, "TMPDIR=" + tmp,
		"LC_ALL=C", "BIN=" + e.Bin, "UID=" + strconv.Itoa(os.Getuid()),
	}
	return e, errors.Join(os.MkdirAll(e.Work, 0o755), os.Mkdir(e.Home, 0o755), os.Mkdir(tmp, 0o755))
}

func (e *Env) path() string {
	return e.Bin + ":" + filepath.Join(e.programs, "helpers") + ":" + e.extra + systemPath
}

// Need calls Unavailable unless the programs are installed.
func (e *Env) Need(programs ...string) {
	e.t.Helper()
	needPrograms(e.t, e.path(), programs)
}

// Command prepares a tool, a helper or a system program to run in e. It is
// killed if it outlives the test.
func (e *Env) Command(name string, args ...string) *exec.Cmd {
	e.t.Helper()
	if filepath.Base(name) == "labsh" {
		needSupervision(e.t, e.programs)
	}
	file := name
	if !strings.Contains(name, "/") {
		var found bool
		if file, found = lookPath(e.path(), name); !found {
			e.t.Fatalf("%s is not on the PATH of the test", name)
		}
	}
	cmd := exec.CommandContext(e.t.Context(), file, args...)
	cmd.Dir, cmd.Env, cmd.WaitDelay = e.Work, slices.Clone(e.Vars), patience
	return cmd
}

// patience bounds every wait for something that should happen at once.
const patience = 30 * time.Second

// Result is how a command ended.
type Result struct {
	Stdout, Stderr string
	Status         int // 128+N for death by signal N
}

// Try runs a command to its end, whatever its status.
func (e *Env) Try(name string, args ...string) Result {
	e.t.Helper()
	var stdout, stderr strings.Builder
	cmd := e.Command(name, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	status, err := exitStatus(cmd.Run())
	OK(e.t, err)
	return Result{stdout.String(), stderr.String(), status}
}

// Run runs a command that must succeed, and returns its standard output.
func (e *Env) Run(name string, args ...string) string {
	e.t.Helper()
	r := e.Try(name, args...)
	if r.Status != 0 {
		e.t.Fatalf("%s %q: status %d\n%s%s", name, args, r.Status, r.Stdout, r.Stderr)
	}
	return r.Stdout
}

// exitStatus turns the error of a command into a status, as a shell would.
func exitStatus(err error) (int, error) {
	exit, ok := errors.AsType[*exec.ExitError](err)
	if !ok {
		return 0, err
	}
	if w, ok := exit.Sys().(syscall.WaitStatus); ok && w.Signaled() {
		return 128 + int(w.Signal()), nil
	}
	return exit.ExitCode(), nil
}

// Path makes a name in the work directory absolute.
func (e *Env) Path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(e.Work, name)
}

// WriteFile writes a file, and makes the directories above it.
func (e *Env) WriteFile(name, contents string) {
	e.t.Helper()
	OK(e.t, os.MkdirAll(filepath.Dir(e.Path(name)), 0o755))
	OK(e.t, os.WriteFile(e.Path(name), []byte(contents), 0o644))
}

// ReadFile returns the contents of a file.
func (e *Env) ReadFile(name string) string {
	e.t.Helper()
	data, err := os.ReadFile(e.Path(name))
	OK(e.t, err)
	return string(data)
}
