package testenv

import (
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

// TempDir returns a new directory that every user can reach, on a file system
// that takes labels. It is removed after t, unless -testwork was given.
func TempDir(t testing.TB) string {
	t.Helper()
	if tempRoot() == "" {
		Unavailable(t, "no temporary directory is open to all users and takes extended attributes")
	}
	dir, err := os.MkdirTemp(tempRoot(), "ixlab-test-")
	OK(t, err)
	t.Cleanup(func() {
		if flagValue("testwork") != "true" {
			OK(t, removeAll(dir))
		}
	})
	OK(t, os.Chmod(dir, 0o755))
	return dir
}

var tempRoot = sync.OnceValue(func() string {
	for _, candidate := range []string{os.TempDir(), "/tmp", "/var/tmp"} {
		if dir, err := filepath.EvalSymlinks(candidate); err == nil && reachable(dir) && takesAttributes(dir) {
			return dir
		}
	}
	return ""
})

func reachable(dir string) bool {
	info, err := os.Stat(dir)
	return err == nil && filepath.IsAbs(dir) && info.Mode()&0o001 != 0 && (dir == "/" || reachable(filepath.Dir(dir)))
}

func takesAttributes(dir string) bool {
	f, err := os.CreateTemp(dir, "ixlab-test-")
	if err != nil {
		return false
	}
	defer os.Remove(f.Name())
	defer f.Close()
	return unix.Fsetxattr(int(f.Fd()), "user.probe", []byte("1"), 0) == nil
}

// removeAll also removes directories that a test has made read-only.
func removeAll(dir string) error {
	if os.RemoveAll(dir) == nil {
		return nil
	}
	// RemoveAll reports whatever this walk fails to mend.
	_ = filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() {
			_ = os.Chmod(path, 0o700)
		}
		return nil
	})
	return os.RemoveAll(dir)
}

func flagValue(name string) string {
	if f := flag.Lookup(name); f != nil {
		return f.Value.String()
	}
	return ""
}
