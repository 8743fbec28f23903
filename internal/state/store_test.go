package state

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func wantMode(t *testing.T, f *File, want uint32) {
	t.Helper()
	testenv.OK(t, f.Refresh())
	if got := uint32(f.Stat.Mode) & 0o7777; got != want&0o7777 {
		t.Errorf("%s has mode %04o, want %04o", f.Path, got, want&0o7777)
	}
}

func TestEveryModeTakesALabelAndIsKept(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		d := newDir(t)
		for _, mode := range []uint32{
			0o644, 0o444, 0o200, 0, 0o6511, unix.S_IFDIR | 0o555, unix.S_IFDIR | 0o1300, unix.S_IFIFO, unix.S_IFSOCK | 0o600,
		} {
			f := create(t, e.Work, fmt.Sprintf("%o", mode), mode)
			wantEntry(t, d, f, Entry{})
			testenv.OK(t, d.Storable(f))
			want := Entry{Full: testenv.Full("secret,pii"), Append: true, Poison: 2}
			store(t, d, f, want)
			if !wantEntry(t, d, f, want).Stored {
				t.Errorf("%s: not stored", f.Path)
			}
			store(t, d, f, Entry{})
			if wantEntry(t, d, f, Entry{}).Stored {
				t.Errorf("%s: bottom was stored", f.Path)
			}
			wantMode(t, f, mode)
		}
	})
}

func TestManyWidenOneModeAtOnce(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		d, f := newDir(t), create(t, e.Work, "f", 0)
		store(t, d, f, entry("secret"))
		// Readers go on although the label lock is held all the while.
		testenv.OK(t, d.Lock())
		defer d.Unlock()
		var group sync.WaitGroup
		for _, reader := range []*Dir{d, d, reopen(t, d.Path()), reopen(t, d.Path())} {
			group.Go(func() {
				for range 300 {
					wantEntry(t, reader, f, entry("secret"))
					if reader == d && d.Store(f, entry("secret")) != nil {
						t.Error("cannot store")
					}
				}
			})
		}
		group.Wait()
		wantMode(t, f, 0)
	})
}

func TestBottomIsStoredWhereItIsNotTheDefault(t *testing.T) {
	home, tree := testenv.TempDir(t), testenv.TempDir(t)
	t.Setenv("HOME", home)
	d := newDir(t, "mounts", tree+" default=secret")
	nameless := create(t, tree, "nameless", 0o644)
	nameless.Path = ""
	for _, f := range []*File{openPath(t, home), create(t, tree, "f", 0o644), create(t, tree, "p", unix.S_IFIFO), nameless} {
		store(t, d, f, Entry{})
		if !wantEntry(t, d, f, Entry{}).Stored {
			t.Errorf("%q: nothing stored", f.Path)
		}
	}
}

func TestWhatCannotBeStored(t *testing.T) {
	d, work := newDir(t), testenv.TempDir(t)
	testenv.OK(t, os.Symlink(create(t, work, "f", 0o644).Path, work+"/link"))
	r, w, err := os.Pipe()
	testenv.OK(t, err)
	defer r.Close()
	defer w.Close()
	pipe, err := NewFile(int(r.Fd()), "")
	testenv.OK(t, err)
	for f, cause := range map[*File]string{
		openPath(t, work+"/link"): "symbolic link", openPath(t, "/dev/null"): "media table",
		openPath(t, "/proc/version"): "no user attributes", pipe: "only inside a session",
	} {
		wantError(t, d.Storable(f), cause)
		wantError(t, d.Store(f, entry("secret")), cause)
	}
	f := openPath(t, work+"/f")
	wantError(t, d.Store(f, entry("YES")), "lattice value or NO")
	wantError(t, d.Store(f, entry("C")), "constant")
	wantError(t, d.Store(f, Entry{Poison: 4}), "poison class 4")
	wantEntry(t, d, f, Entry{})
}

func TestAFullDiskRefusesARaise(t *testing.T) {
	dir := mount(t, "tmpfs", "size=64k,nr_inodes=8")
	if dir == "" {
		return
	}
	d, f := newDir(t), create(t, dir, "f", 0o644)
	if err := xattr.Set(f.Path, "user.probe", nil); err != nil {
		t.Skipf("this kernel's tmpfs has no user attributes: %v", err)
	}
	for i := 0; xattr.Set(f.Path, fmt.Sprint("user.", i), nil) == nil; i++ {
	}
	if _, err := d.Raise(f, label.Top); !errors.Is(err, unix.ENOSPC) {
		t.Errorf("got %v", err)
	}
	wantEntry(t, d, f, Entry{})
}

func TestRaise(t *testing.T) {
	d, f := newDir(t), create(t, testenv.TempDir(t), "f", 0o644)
	store(t, d, f, Entry{Full: testenv.Full("pii"), Poison: 1})
	want := Entry{Full: testenv.Full("secret,pii"), Poison: 1}
	for _, l := range []string{"secret", "internal"} {
		if got, err := d.Raise(f, testenv.Full(l).Label); err != nil || got != want {
			t.Errorf("by %s: got %q, %v", l, got.Encode(), err)
		}
	}
	wantEntry(t, d, f, want)
	_, err := d.Raise(f, label.No)
	wantError(t, err, "not a lattice value")

	for stored, rule := range map[string]check.Rule{"frozen internal": check.RuleFileFixed, "NO": check.RuleNo} {
		store(t, d, f, entry(stored))
		_, err := d.Raise(f, label.Top)
		if r, ok := errors.AsType[*check.Refusal](err); !ok || r.Rule != rule {
			t.Errorf("%s: got %v", stored, err)
		}
		wantEntry(t, d, f, entry(stored))
	}
}

func TestProcessesThatRaiseAtOnceLeaveTheJoin(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		var files []*File
		var paths []string
		for i := range 600 {
			mode := [...]uint32{0o644, 0o444, 0}[i%3]
			if i%100 == 0 {
				mode = unix.S_IFIFO | 0o644
			}
			f := create(t, e.Work, fmt.Sprint(i), mode)
			files, paths = append(files, f), append(paths, f.Path)
		}
		raisers := map[*exec.Cmd]func() error{}
		for _, l := range []string{"secret", "pii", "phi", "finance"} {
			cmd, proceed := start(t, "raise", append([]string{e.State, l}, paths...)...)
			raisers[cmd] = proceed
		}
		for _, proceed := range raisers {
			testenv.OK(t, proceed())
		}
		for cmd := range raisers {
			testenv.OK(t, cmd.Wait())
		}
		d := reopen(t, e.State)
		for _, f := range files {
			wantEntry(t, d, f, entry("secret,pii,phi,finance"))
			wantMode(t, f, uint32(f.Stat.Mode))
		}
	})
}
