package transparency_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

var needs = regexp.MustCompile(`(?m)^# needs: (.*)$`)

// TestPrograms runs each script outside a session and inside one, in twin
// directories. It must succeed, end by saying so, and print the same.
func TestPrograms(t *testing.T) {
	scripts, err := filepath.Glob("testdata/scripts/*.sh")
	if err != nil || len(scripts) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	root := goRoot(t)
	for _, script := range scripts {
		t.Run(strings.TrimSuffix(filepath.Base(script), ".sh"), func(t *testing.T) {
			text, err := os.ReadFile(script)
			if err != nil {
				t.Fatal(err)
			}
			eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
				if m := needs.FindSubmatch(text); m != nil {
					e.Need(strings.Fields(string(m[1]))...)
				}
				e.Vars = append(e.Vars, "GOROOT="+root)
				e.WriteFile("script", "set -eu -o pipefail\nmkdir $1; cd $1\n"+string(text)+"\necho finished\n")
				outside := e.Try("bash", "script", "outside")
				if outside.Status != 0 || !strings.HasSuffix(outside.Stdout, "finished\n") {
					t.Fatalf("it fails even outside a session: %+v", outside)
				}
				if inside := e.Try(labsh[0], append(labsh[1:], "bash", "script", "inside")...); inside != outside {
					t.Errorf("in a session: %+v\noutside: %+v", inside, outside)
				}
			})
		})
	}
}
