package testenv

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/rogpeppe/go-internal/txtar"
)

// script is what the added commands know of the script that runs them.
type script struct {
	*Env
	test  testscript.T
	dir   string // holds the home, the state directory and sockets
	sinks map[string]*Sink
}

type scriptKey struct{}

func scriptOf(ts *testscript.TestScript) *script { return ts.Value(scriptKey{}).(*script) }

// RunScripts runs each *.txtar of dir, as EachUser would. The directory is "."
// or is below testdata.
func RunScripts(t *testing.T, dir string) {
	t.Helper()
	eachUser(t, func(t *testing.T, programs string) {
		root := TempDir(t)
		files, err := filepath.Glob(filepath.Join(dir, "*.txtar"))
		if err != nil || len(files) == 0 {
			t.Fatalf("no scripts in %s", dir)
		}
		testscript.Run(t, testscript.Params{
			Files:              files,
			WorkdirRoot:        root,
			RequireUniqueNames: true,
			Setup:              func(env *testscript.Env) error { return setUp(env, dir, root, programs) },
			Condition:          condition,
			Cmds: map[string]func(*testscript.TestScript, bool, []string){
				"need": cmdNeed, "exits": cmdExits, "haslabel": cmdHasLabel,
				"sink": cmdSink, "received": cmdReceived, "stopsessions": cmdStopSessions,
				"waitfor": cmdWaitFor,
			},
		})
	})
}

func setUp(env *testscript.Env, source, root, programs string) error {
	name := strings.TrimPrefix(filepath.Base(env.WorkDir), "script-")
	archive, err := txtar.ParseFile(filepath.Join(source, name+".txtar"))
	if err != nil {
		return err
	}
	if bytes.Contains(archive.Comment, []byte("labsh")) {
		needSupervision(env.T(), programs)
	}
	// A short name leaves room for the paths of Unix sockets.
	dir, err := os.MkdirTemp(root, "")
	if err != nil {
		return err
	}
	if err := os.Chmod(dir, 0o755); err != nil {
		return err
	}
	e, err := layOut(dir, env.WorkDir, programs)
	if err != nil {
		return err
	}
	env.Vars = append(env.Vars, e.Vars...)
	env.Values[scriptKey{}] = &script{Env: e, test: env.T(), dir: dir, sinks: map[string]*Sink{}}
	return os.Remove(filepath.Join(env.WorkDir, ".tmp")) // testscript's TMPDIR, which ours replaces
}

func condition(name string) (bool, error) {
	if name == "root" {
		return os.Getuid() == 0, nil
	}
	return false, fmt.Errorf("unknown condition %q", name)
}
