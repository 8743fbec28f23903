package transparency_test

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// refusedOnPurpose lists the tests that end otherwise in a session, each for a
// reason that docs/security.md gives.
var refusedOnPurpose = map[string]string{
	"os TestGetwdDeep":                   "it lists /tmp",
	"os TestGetwdDeepWithPWDSet":         "it lists /tmp",
	"net TestMultiPathTCP":               "multipath TCP",
	"os/exec TestFindExecutableVsNoexec": "mount",
}

var outcome = regexp.MustCompile(`(?m)^\s*--- (PASS|FAIL|SKIP): (\S+)`)

// TestStandardLibrary runs Go's own tests outside a session and inside, in a
// network namespace with only loopback. What passes outside must pass inside.
func TestStandardLibrary(t *testing.T) {
	for _, pkg := range []string{"os", "os/exec", "os/signal", "io", "path/filepath", "net"} {
		t.Run(strings.ReplaceAll(pkg, "/", "_"), func(t *testing.T) {
			source := filepath.Join(goRoot(t), "src", pkg)
			binary := prepared(t, "TESTS", func() string {
				binary := filepath.Join(testenv.TempDir(t), filepath.Base(pkg)+".test")
				goCommand(t, "test", "-c", "-o", binary, pkg)
				return binary
			})
			testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
				testenv.NeedSupervision(t)
				if r := e.Try("loopback", "true"); r.Status != 0 {
					testenv.Unavailable(t, "no network namespace: "+r.Stderr)
				}
				run := runner(e, binary, source)
				outside, _ := run(".")
				if len(outside) < 10 {
					t.Fatalf("only %d tests passed outside a session", len(outside))
				}
				for _, depth := range []string{"all", "data"} {
					lost := slices.DeleteFunc(slices.Clone(outside), func(name string) bool { return refusedOnPurpose[pkg+" "+name] != "" })
					// Some of Go's tests time things, and fail on a busy machine, so those lost get one more run.
					pattern, log := ".", ""
					for try := 0; try < 2 && len(lost) > 0; try++ {
						var inside []string
						inside, log = run(pattern, "labsh", "--flows", depth, "--exec")
						lost = slices.DeleteFunc(lost, func(name string) bool { return slices.Contains(inside, name) })
						if pattern = topLevel(lost); len(lost) > 0 {
							t.Logf("with --flows %s, run %d lost %q", depth, try+1, lost)
						}
					}
					if len(lost) > 0 {
						t.Errorf("with --flows %s these pass only outside: %q\n%s", depth, lost, log)
					}
				}
			})
		})
	}
}

// topLevel returns a pattern for the tests that hold the named ones.
func topLevel(names []string) string {
	var tests []string
	for _, name := range names {
		test, _, _ := strings.Cut(name, "/")
		tests = append(tests, test)
	}
	return "^(" + strings.Join(slices.Compact(tests), "|") + ")$"
}

// runner returns a function that runs a package's tests after a command
// prefix, and returns the names of those that passed and the rest of the log.
func runner(e *testenv.Env, binary, source string) func(pattern string, prefix ...string) ([]string, string) {
	return func(pattern string, prefix ...string) (passed []string, log string) {
		cmd := e.Command("loopback", append(prefix, binary, "-test.short", "-test.v", "-test.run="+pattern, "-test.timeout=10m")...)
		cmd.Dir = source
		out, _ := cmd.CombinedOutput() // some fail outside too, so each is judged by its own line
		for line := range strings.Lines(string(out)) {
			if m := outcome.FindStringSubmatch(line); m != nil && m[1] == "PASS" {
				passed = append(passed, m[2])
			} else if !strings.HasPrefix(line, "===") {
				log += line
			}
		}
		return passed, log
	}
}
