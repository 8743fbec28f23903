package testenv

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// OrdinaryUID is the user and group under which root runs tests a second time.
const OrdinaryUID = 65534

// These variables are set for the copy of the test binary that root starts.
const (
	programsVariable = "IXLAB_TEST_PROGRAMS" // what programs returns
	outcomeVariable  = "IXLAB_TEST_OUTCOME"  // a file in which to say that the test ran
)

// SharedPrefix begins the names of the environment variables that reach the
// ordinary user's run, so that it need not repeat a test's preparation.
const SharedPrefix = "IXLAB_SHARED_"

// EachUser runs test as the current user and, if that is root, again as an
// ordinary user, each time in a new Env. Call it once in a test or subtest.
func EachUser(t *testing.T, test func(t *testing.T, e *Env)) {
	t.Helper()
	eachUser(t, func(t *testing.T, programs string) { test(t, newEnv(t, programs)) })
}

// OrdinaryUser is EachUser without the run as root, for programs that are slow or refuse root.
func OrdinaryUser(t *testing.T, test func(t *testing.T, e *Env)) {
	t.Helper()
	asUser(t, programs(t), func(t *testing.T, programs string) { test(t, newEnv(t, programs)) })
}

func eachUser(t *testing.T, test func(t *testing.T, programs string)) {
	t.Helper()
	dir := programs(t)
	if os.Getuid() == 0 {
		t.Run("root", func(t *testing.T) { test(t, dir) })
	}
	asUser(t, dir, test)
}

func asUser(t *testing.T, dir string, test func(t *testing.T, programs string)) {
	t.Helper()
	if os.Getuid() == 0 {
		t.Run("user", func(t *testing.T) { rerun(t, dir) })
		return
	}
	t.Run("user", func(t *testing.T) {
		if file := os.Getenv(outcomeVariable); file != "" {
			t.Cleanup(func() {
				outcome := "ran"
				if t.Skipped() {
					outcome = "skipped"
				}
				OK(t, os.WriteFile(file, []byte(outcome), 0o600))
			})
		}
		test(t, dir)
	})
}

// rerun runs t in a copy of the test binary, as the ordinary user. That user
// may be unable to read the binary or the source tree where they are.
func rerun(t *testing.T, programs string) {
	dir := TempDir(t)
	self, err := os.Executable()
	OK(t, err)
	binary, outcome := filepath.Join(dir, filepath.Base(self)), filepath.Join(dir, "outcome")
	OK(t, copyFixtures(dir))
	if err := chownAll(dir); errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EPERM) {
		Unavailable(t, "cannot act as an ordinary user: "+err.Error())
	} else {
		OK(t, err)
	}
	OK(t, share(self, binary))

	cmd := exec.CommandContext(t.Context(), binary, rerunFlags(t)...)
	cmd.Dir = dir
	cmd.Env = []string{
		"PATH=" + systemPath, "HOME=" + dir, "TMPDIR=" + tempRoot(), "CI=" + os.Getenv("CI"),
		programsVariable + "=" + programs, outcomeVariable + "=" + outcome,
	}
	for _, v := range os.Environ() {
		if strings.HasPrefix(v, SharedPrefix) {
			cmd.Env = append(cmd.Env, v)
		}
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: OrdinaryUID, Gid: OrdinaryUID}}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("as uid %d: %v\n%s", OrdinaryUID, err, out)
	}
	t.Logf("as uid %d:\n%s", OrdinaryUID, out)
	switch said, err := os.ReadFile(outcome); {
	case err != nil:
		t.Fatalf("the test did not run as uid %d: %v", OrdinaryUID, err)
	case string(said) == "skipped":
		t.SkipNow()
	}
}

func rerunFlags(t *testing.T) []string {
	flags := []string{"-test.run=" + runPattern(t.Name(), flagValue("test.run"))}
	if testing.Verbose() {
		flags = append(flags, "-test.v")
	}
	for _, name := range []string{"test.skip", "test.short", "test.parallel", "test.failfast", "testwork"} {
		flags = append(flags, "-"+name+"="+flagValue(name))
	}
	if deadline, ok := t.Deadline(); ok {
		// The copy times out first, so that its report is seen.
		flags = append(flags, "-test.timeout="+max(time.Until(deadline)*9/10, time.Second).String())
	}
	return flags
}

// runPattern matches the test name exactly, and below it what the -run
// pattern chosen matches.
func runPattern(name, chosen string) string {
	levels := strings.Split(name, "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	if deeper := strings.Split(chosen, "/"); len(deeper) > len(levels) {
		levels = append(levels, deeper[len(levels):]...)
	}
	return strings.Join(levels, "/")
}

func copyFixtures(dir string) error {
	source := os.DirFS(packageDir)
	scripts, err := fs.Glob(source, "*.txtar")
	if err != nil {
		return err
	}
	for _, name := range scripts {
		data, err := fs.ReadFile(source, name)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o644); err != nil {
			return err
		}
	}
	if _, err := fs.Stat(source, "testdata"); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return os.CopyFS(filepath.Join(dir, "testdata"), os.DirFS(filepath.Join(packageDir, "testdata")))
}

func chownAll(dir string) error {
	return filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Lchown(path, OrdinaryUID, OrdinaryUID)
	})
}
