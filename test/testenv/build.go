package testenv

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/lockedfile"
)

// A stage is a directory in the user's cache where some programs are kept up
// to date. The go command links a program again only when it has changed, so
// test packages share the work.
type stage struct {
	dir      string
	packages []string // absolute directories
}

type stages struct{ tools, helpers stage }

// Tools returns a directory, readable by all, with the programs of cmd/. They
// are built once for the test binary, and the directory lasts as long as t.
func Tools(t testing.TB) string {
	t.Helper()
	return filepath.Join(programs(t), "bin")
}

// Helper returns the path of a helper program. See the package comment.
func Helper(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(programs(t), "helpers", name)
	if _, err := os.Stat(path); err != nil {
		t.Fatalf("no helper program %s: %v", name, err)
	}
	return path
}

// programs returns a directory that holds bin and helpers. It is a snapshot,
// so that another build cannot replace a program in the middle of a test.
func programs(t testing.TB) string {
	t.Helper()
	restoreSignals()
	if dir := os.Getenv(programsVariable); dir != "" {
		return dir
	}
	s, err := build()
	OK(t, err)
	dir := TempDir(t)
	OK(t, s.tools.snapshot(filepath.Join(dir, "bin")))
	OK(t, s.helpers.snapshot(filepath.Join(dir, "helpers")))
	return dir
}

var build = sync.OnceValues(func() (s stages, err error) {
	root, err := moduleRoot()
	if err != nil {
		return s, err
	}
	if s.tools.packages, s.helpers.packages, err = findPrograms(root); err != nil {
		return s, err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return s, err
	}
	name := func(key string) string {
		sum := sha256.Sum256([]byte(key))
		return filepath.Join(cache, "ixlab-test", fmt.Sprintf("%x", sum[:8]))
	}
	s.tools.dir = name(root)
	s.helpers.dir = name(strings.Join(s.helpers.packages, "\n"))
	return s, errors.Join(s.tools.update(root), s.helpers.update(root))
})

// packageDir is where the test binary started, whatever the tests do later.
var packageDir, errPackageDir = os.Getwd()

func moduleRoot() (string, error) {
	if errPackageDir != nil {
		return "", errPackageDir
	}
	for dir := packageDir; dir != "/"; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", fmt.Errorf("no go.mod above %s", packageDir)
}

// findPrograms lists the main packages to build. Reading every directory of
// the module also tells go test that its cached results depend on them.
func findPrograms(root string) (tools, helpers []string, err error) {
	err = filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if d.IsDir() && path != root && strings.HasPrefix(d.Name(), ".") {
			return fs.SkipDir
		}
		if d.Name() != "main.go" {
			return nil
		}
		dir := filepath.Dir(path)
		parts := strings.Split(strings.TrimPrefix(dir, root), "/")
		switch {
		case filepath.Dir(dir) == filepath.Join(root, "cmd"):
			tools = append(tools, dir)
		case strings.HasPrefix(path, packageDir+"/testdata/"),
			strings.HasPrefix(path, root+"/test/testenv/testdata/"),
			slices.Contains(parts, "example"), slices.Contains(parts, "examples"):
			helpers = append(helpers, dir)
		}
		return nil
	})
	return tools, helpers, err
}

func (s stage) lock() (unlock func(), err error) {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return nil, err
	}
	return lockedfile.MutexAt(filepath.Join(s.dir, ".lock")).Lock()
}

func (s stage) update(root string) error {
	if len(s.packages) == 0 {
		return nil
	}
	unlock, err := s.lock()
	if err != nil {
		return err
	}
	defer unlock()
	cmd := exec.Command("go", append([]string{"build", "-buildvcs=false", "-o", s.dir + "/"}, s.packages...)...)
	cmd.Dir = root
	cmd.Env = append(cmd.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, out)
	}
	return nil
}

func (s stage) snapshot(dir string) error {
	unlock, err := s.lock()
	if err != nil {
		return err
	}
	defer unlock()
	if err := errors.Join(os.Mkdir(dir, 0o755), os.Chmod(dir, 0o755)); err != nil {
		return err
	}
	for _, p := range s.packages {
		name := filepath.Base(p)
		if err := share(filepath.Join(s.dir, name), filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return nil
}

// share makes a program available to all under a second name.
func share(from, to string) error {
	if os.Link(from, to) != nil {
		data, err := os.ReadFile(from)
		if err != nil {
			return err
		}
		// A child forked now would hold the copy open for writing, and
		// running it would fail with ETXTBSY.
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
		if err := os.WriteFile(to, data, 0o755); err != nil {
			return err
		}
	}
	return os.Chmod(to, 0o755)
}
