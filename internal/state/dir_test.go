package state

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func TestLocate(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		cwd, err := os.Getwd()
		testenv.OK(t, err)
		for _, c := range []struct{ own, xdg, want string }{
			{"/s", "/x", "/s"},
			{"s", "", cwd + "/s"},
			{"", "/x", "/x/ixlab"},
			{"", "relative", "/h/.local/state/ixlab"},
		} {
			t.Setenv("IXLAB_STATE", c.own)
			t.Setenv("XDG_STATE_HOME", c.xdg)
			t.Setenv("HOME", "/h")
			if e.Root && c.own == "" {
				c.want = "/var/lib/ixlab"
			}
			if got, err := Locate(); err != nil || got != c.want {
				t.Errorf("%+v: got %s, %v", c, got, err)
			}
		}
	})
}

func TestFirstUseByManyAtOnce(t *testing.T) {
	base := testenv.TempDir(t)
	testenv.OK(t, os.Symlink(".", base+"/link"))
	var group sync.WaitGroup
	for range 16 {
		group.Go(func() {
			d, err := OpenAt(base + "/link/a/state")
			if err != nil {
				t.Error(err)
				return
			}
			defer d.Close()
			if d.Path() != base+"/a/state" {
				t.Errorf("path is %s", d.Path())
			}
			if err := d.Relabel(func() error { return nil }); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if got := reopen(t, base+"/a/state").Generation(); got != 32 {
		t.Errorf("generation is %d after 16 changes", got)
	}
	if mode := openPath(t, base+"/a/state").Stat.Mode & 0o777; mode != 0o700 {
		t.Errorf("mode is %o", mode)
	}
}

func TestTheStateDirectoryIsSealed(t *testing.T) {
	d := newDir(t, "names", "")
	dir, inner := openPath(t, d.Path()), openPath(t, d.join("names"))
	nameless := *dir
	nameless.Path = ""
	for _, f := range []*File{dir, inner, &nameless} {
		if c := d.Describe(f).Checked(f); !c.Sealed || c.Label != label.No {
			t.Errorf("%q is %+v", f.Path, c)
		}
		wantError(t, d.Store(f, Entry{}), "state directory")
	}
	wantEntry(t, newDir(t), dir, entry("NO"))

	sibling := create(t, filepath.Dir(d.Path()), filepath.Base(d.Path())+"2", 0o600)
	defer os.Remove(sibling.Path)
	wantEntry(t, d, sibling, Entry{})
}

func TestTheHomeDirectoryIsNotTakenOver(t *testing.T) {
	home := testenv.TempDir(t)
	t.Setenv("HOME", home)
	_, err := OpenAt(home)
	wantError(t, err, "a directory of its own")
	if has, err := hasAttribute(openPath(t, home)); has || err != nil {
		t.Errorf("it was labelled: %v", err)
	}
}

func TestOpenFailsWithACause(t *testing.T) {
	base := testenv.TempDir(t)
	_, err := OpenAt(create(t, base, "file", 0o600).Path)
	wantError(t, err, "not a directory")
	_, err = openWith(t, "lock", "ixlab lock 2\n")
	wantError(t, err, "lock: damaged or of a later version")

	testenv.OK(t, os.Symlink("gone", base+"/clearances"))
	_, err = OpenAt(base)
	wantError(t, err, "clearances: it is a symbolic link to gone")
	testenv.OK(t, unix.Mkfifo(base+"/names", 0o600))
	_, err = OpenAt(base)
	wantError(t, err, "names: not a regular file")
}

func TestRootLeavesAUsersDirectoryUsable(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("needs root")
	}
	path := testenv.TempDir(t)
	testenv.OK(t, os.Chown(path, testenv.OrdinaryUID, testenv.OrdinaryUID))
	d := reopen(t, path)
	store(t, d, create(t, testenv.TempDir(t), "p", unix.S_IFIFO|0o600), entry("secret"))
	defer register(t, d).Close()
	testenv.OK(t, filepath.Walk(path, func(path string, _ os.FileInfo, err error) error {
		if uid := openPath(t, path).Stat.Uid; uid != testenv.OrdinaryUID {
			t.Errorf("%s belongs to %d", path, uid)
		}
		return err
	}))
}
