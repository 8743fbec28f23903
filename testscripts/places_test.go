package testscripts

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// TestScriptsElsewhere runs scripts again, as an ordinary user, under a filter that mocks another place.
func TestScriptsElsewhere(t *testing.T) {
	const some = "(flow_(main_job|network|sessions|programs)|ix_(plab|exec|names|wait)|tools_session|audit_why|programs_first_thread)$"
	for place, c := range map[string]struct{ before, scripts string }{
		"docker-ptrace": {"", some},
		"linux-5.19":    {"setarch --uname-2.6", "^(flow_|ix_|leak_|audit_|tools_session|programs_first_thread)"},
	} {
		t.Run(place, func(t *testing.T) {
			args := append(strings.Fields(c.before), os.Args[0], "-test.v", "-test.parallel=3", "-test.run=^TestScripts$/user/"+c.scripts)
			if place == "linux-5.19" {
				args = append(args, "-test.skip=//(flow_calls|ix_inodes)") // they make the newer calls themselves
			}
			out, err := exec.CommandContext(t.Context(), testenv.Helper(t, "denycalls"), append([]string{place}, args...)...).CombinedOutput()
			if passed := strings.Count(string(out), "--- PASS: TestScripts/user/"); err != nil || passed < 10 {
				_, failures, _ := strings.Cut(string(out), "--- FAIL")
				t.Errorf("%d scripts passed: %v\n%s", passed, err, failures)
			}
		})
	}
}
