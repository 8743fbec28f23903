package workspace

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/diff"

	"ixlab/test/testenv"
)

// listHome describes every file of the real home but the project's.
const listHome = `cd; find . -path ./project -prune -o -type f -printf '%p %s %T@ %m\n' -o -printf '%p %y\n' | sort`

const goRoot = testenv.SharedPrefix + "GOROOT"

func TestMain(m *testing.M) {
	if root, err := exec.Command("go", "env", "GOROOT").Output(); err == nil && os.Getenv(goRoot) == "" {
		_ = os.Setenv(goRoot, strings.TrimSpace(string(root))) // the name is good
	}
	m.Run()
}

func TestToolchains(t *testing.T) {
	for name, programs := range map[string][]string{
		"cargo": {"cargo", "git"}, "go": {"zip"}, "gradle": {"gradle"}, "maven": {"mvn"}, "npm": {"npm"}, "pip": {"python3"},
		"pnpm": {"pnpm"}, "pre-commit": {"pre-commit", "git"}, "uv": {"uv", "python3"}, "yarn": {"yarn"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testenv.OrdinaryUser(t, func(t *testing.T, e *testenv.Env) {
				e.UseNodeTools()
				e.Need(programs...)
				warmAndWork(t, e, name)
			})
		})
	}
}

func warmAndWork(t *testing.T, e *testenv.Env, name string) {
	source := filepath.Join(e.Work, "source")
	e.Work = filepath.Join(e.Home, "project")
	e.Vars = append(e.Vars, "SOURCE="+source, "GOROOT="+os.Getenv(goRoot))
	for _, file := range []string{"common.sh", name + ".sh"} {
		e.WriteFile(file, string(testenv.Must(os.ReadFile(filepath.Join("testdata", file)))))
	}
	script := ". ./common.sh; . ./" + name + ".sh; "
	e.Run("bash", "-ec", script+`mkdir "$SOURCE"; warm`)
	testenv.OK(t, os.RemoveAll(source))
	before := e.Run("bash", "-c", listHome)
	for _, session := range []string{"first", "second"} {
		r := e.Try("labsh", "--profile", "workspace", "--exec", "bash", "-ec", script+"job")
		if r.Status != 0 || !strings.Contains(r.Stdout, "job done") || strings.Contains(r.Stderr, "refused") || strings.Contains(r.Stderr, "may not") {
			t.Fatalf("the %s session: status %d\n%s%s", session, r.Status, r.Stdout, r.Stderr)
		}
	}
	if after := e.Run("bash", "-c", listHome); after != before {
		t.Errorf("the real home has changed:\n%s", diff.Diff("before", []byte(before), "after", []byte(after)))
	}
}
