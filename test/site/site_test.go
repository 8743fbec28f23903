// Package site tests a machine whose administrator imposes sessions, with a real sshd, sudo and two users.
// Each test has mount, network and process namespaces of its own, which testdata/machine.sh furnishes.
package site

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ixlab/test/testenv"
	"ixlab/test/testenv/transcript"
)

// machine returns a command that runs as root on a new machine.
func machine(t *testing.T, command ...string) *exec.Cmd {
	t.Helper()
	if os.Getuid() != 0 {
		testenv.Unavailable(t, "only root can make a machine with several users")
	}
	testenv.NeedSupervision(t)
	e := testenv.New(t)
	e.Need("unshare", "sshd", "sudo", "ssh", "scp", "sftp", "rsync", "useradd", "ip", "gcc", "setfattr", "python3")
	args := []string{"--signal=KILL", "300", "unshare", "--mount", "--net", "--uts", "--ipc", "--pid", "--fork", "--mount-proc", "--kill-child"}
	return e.Command("timeout", append(append(args, "bash", abs(t, "testdata/machine.sh"), e.Work, e.Bin, abs(t, "../..")), command...)...)
}

func abs(t *testing.T, path string) string {
	whole, err := filepath.Abs(path)
	testenv.OK(t, err)
	return whole
}

func TestRecipe(t *testing.T) {
	t.Parallel()
	transcript.RunWith(t, "../../docs/recipes/site.md", func(script string) *exec.Cmd { return machine(t, "sh", "-c", script) })
}

// Each script prints a line for each of its checks that fails, and "finished" at its end.
func TestSite(t *testing.T) {
	for _, name := range []string{"access", "hostile", "owner", "refused"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			script := string(testenv.Must(os.ReadFile("testdata/common.sh"))) + string(testenv.Must(os.ReadFile("testdata/"+name+".sh")))
			out, err := machine(t, "bash", "-c", script+"echo finished").CombinedOutput()
			if err != nil || strings.TrimSpace(string(out)) != "finished" {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}
