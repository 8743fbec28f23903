package outside

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/test/testenv"
)

// The cache may decline to answer, but must never differ from package state.
func TestAgreesWithState(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.WriteFile("state/mounts", e.Path("high")+" default=secret ceiling=topsecret\n"+e.Path("low/3")+" default=pii privileges=n\n")
		for _, dir := range []string{"high", "low", "state/extra"} {
			for i, value := range []string{"", "", "", "", "", "1 e000", "1 e000", "1 F8000;append", "1 N;repository", "junk", "9 e000", "1 c000"} {
				path := e.Path(fmt.Sprint(dir, "/", i))
				e.WriteFile(path, "")
				if value != "" {
					testenv.OK(t, unix.Setxattr(path, state.Attribute, []byte(value), 0))
				}
			}
			testenv.OK(t, os.Chmod(filepath.Join(e.Work, dir, "11"), 0))
		}
		d, err := state.OpenAt(e.Path("state"))
		testenv.OK(t, err)
		defer d.Close()
		defer noGetxattrat.Store(false)
		for _, oldKernel := range []bool{false, true} {
			noGetxattrat.Store(oldKernel)
			cache, answered := NewCache(d), 0
			for entry := range (walk.Walker{Recursive: true, Canonical: true}).Walk([]string{e.Work, "/etc/passwd", "/proc/sys/fs"}) {
				fd, err := entry.OpenQuick()
				if err != nil { // parts of /proc are closed to users
					entry.Release()
					continue
				}
				f, err := state.NewFile(fd, entry.Canonical())
				testenv.OK(t, err)
				want := d.Describe(f)
				if got := cache.At(entry); got != nil {
					if answered++; *got != want.Entry || want.Problem != nil {
						t.Errorf("At(%s) = %v, want %+v", entry.Path(), got, want)
					}
				}
				got := cache.Describe(f)
				if (got.Problem == nil) != (want.Problem == nil) {
					t.Errorf("%s: problem %v, want %v", entry.Path(), got.Problem, want.Problem)
				}
				if got.Problem = want.Problem; got != want {
					t.Errorf("Describe(%s) = %v, want %v", entry.Path(), got.Entry, want.Entry)
				}
				entry.Close(fd)
				entry.Release()
			}
			if answered < 14 {
				t.Errorf("the shortcut answered for only %d files", answered)
			}
		}
	})
}
