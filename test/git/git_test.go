// Package git tests, with real git, that a session can do its work in a repository,
// and that the user's own git is safe afterwards. Each script in testdata is one subject.
package git

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// TestScripts runs both_* under the profiles agent and workspace, and the others under workspace.
func TestScripts(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("git", "bash", "python3")
		scripts := "testdata/*_*.sh"
		if os.Geteuid() == 0 { // the guard is the same for root, so everyday work is enough
			scripts = "testdata/both_day.sh"
		}
		for _, script := range testenv.Must(filepath.Glob(scripts)) {
			name, profiles := strings.TrimSuffix(filepath.Base(script), ".sh"), []string{"workspace"}
			if strings.HasPrefix(name, "both_") {
				profiles = append(profiles, "agent")
			}
			for _, profile := range profiles {
				t.Run(name+"/"+profile, func(t *testing.T) {
					if r := e.Try("bash", testenv.Must(filepath.Abs(script)), profile); r.Status != 0 {
						t.Errorf("status %d:\n%s%s", r.Status, r.Stdout, r.Stderr)
					}
				})
			}
		}
	})
}
