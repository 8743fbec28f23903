package shell_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"ixlab/test/testenv"
)

// eachShell runs test on the shell alone, and on labsh as each user.
func eachShell(t *testing.T, test func(t *testing.T, e *testenv.Env, shell string)) {
	t.Run("bare", func(t *testing.T) { test(t, testenv.New(t), "bare") })
	t.Run("labsh", func(t *testing.T) {
		testenv.EachUser(t, func(t *testing.T, e *testenv.Env) { test(t, e, "labsh") })
	})
}

type outcome struct {
	stdout string
	status int
}

// runIn runs a shell in a new directory, with stdin on a pipe.
func runIn(t *testing.T, e *testenv.Env, stdin, shell string, args ...string) (outcome, string) {
	t.Helper()
	dir, err := os.MkdirTemp(e.Work, "run")
	if err != nil {
		t.Fatal(err)
	}
	var stdout, stderr bytes.Buffer
	cmd := e.Command(shell, args...)
	cmd.Env = append(cmd.Env, "LC_ALL=C.UTF-8")
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = dir, strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	status := cmd.ProcessState.ExitCode()
	if w := cmd.ProcessState.Sys().(syscall.WaitStatus); w.Signaled() {
		status = 128 + int(w.Signal())
	}
	return outcome{stdout.String(), status}, stderr.String()
}

func TestSameAsBash(t *testing.T) {
	files, err := filepath.Glob("testdata/bash/*.txtar")
	if err != nil {
		t.Fatal(err)
	}
	var scripts []txtar.File
	for _, file := range files {
		archive, err := txtar.ParseFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range archive.Files {
			f.Name = strings.TrimSuffix(filepath.Base(file), ".txtar") + "-" + f.Name
			scripts = append(scripts, f)
		}
	}
	if len(scripts) < 100 {
		t.Fatalf("found only %d scripts", len(scripts))
	}
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		e.Need("bash")
		for _, script := range scripts {
			t.Run(script.Name, func(t *testing.T) {
				t.Parallel()
				e.WriteFile(script.Name, string(script.Data))
				ways := [][]string{{"-c", string(script.Data)}}
				if shell == "bare" {
					ways = append(ways, []string{e.Path(script.Name)})
				}
				for _, args := range ways {
					want, wantErr := runIn(t, e, "input\n", "bash", args...)
					got, gotErr := runIn(t, e, "input\n", shell, args...)
					// Messages differ, but both shells must complain or neither. Only bash may announce a killed job.
					if got != want || (gotErr == "") != (wantErr == "") && !strings.Contains(wantErr, "sleep") {
						t.Fatalf("%s\n got %q, status %d\n%s\nwant %q, status %d\n%s",
							args, got.stdout, got.status, gotErr, want.stdout, want.status, wantErr)
					}
				}
			})
		}
	})
}
