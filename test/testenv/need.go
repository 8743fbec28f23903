package testenv

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// A Skipper is a test that can be skipped or failed, such as a *testing.T.
type Skipper interface {
	Skip(args ...any)
	Fatal(args ...any)
}

// Unavailable skips a test that this machine cannot run. With CI=true it
// fails the test, so that a passing run has left nothing out.
func Unavailable(t Skipper, why string) {
	if os.Getenv("CI") == "true" {
		t.Fatal(why + " (CI=true does not allow skipping)")
		return
	}
	t.Skip(why)
}

// NeedSupervision calls Unavailable unless the kernel lets this process use
// seccomp notification and ptrace. Env.Command and RunScripts call it for
// tests that run labsh.
func NeedSupervision(t testing.TB) {
	t.Helper()
	needSupervision(t, programs(t))
}

var supervision struct {
	sync.Once
	obstacle string
}

func needSupervision(t Skipper, programs string) {
	supervision.Do(func() {
		if out, err := exec.Command(filepath.Join(programs, "helpers", "cansupervise")).CombinedOutput(); err != nil {
			supervision.obstacle = fmt.Sprintf("the kernel cannot supervise: %s (%v)", bytes.TrimSpace(out), err)
		}
	})
	if supervision.obstacle != "" {
		Unavailable(t, supervision.obstacle)
	}
}

// lookPath finds a program in the directories of path.
func lookPath(path, name string) (string, bool) {
	for _, dir := range filepath.SplitList(path) {
		if file, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return file, true
		}
	}
	return "", false
}

func needPrograms(t Skipper, path string, names []string) {
	for _, name := range names {
		if _, ok := lookPath(path, name); !ok {
			Unavailable(t, name+" is not installed")
		}
	}
}
