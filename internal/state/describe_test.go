package state

import (
	"os"
	"strings"
	"testing"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func TestDefaults(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		t.Setenv("HOME", e.Home)
		d := newDir(t, "media", "/dev/ptmx internal\n/dev/pts/ptmx internal")
		testenv.OK(t, os.Symlink("f", e.Path("link")))
		create(t, e.Work, "f", 0o644)
		create(t, e.Work, "p", unix.S_IFIFO|0o644)
		d.AddHome(create(t, e.Work, "other", unix.S_IFDIR|0o755).Path)
		frozen, yes, theirs := entry("frozen"), entry("CY"), entry("frozen")
		if e.Root {
			theirs = Entry{}
		}
		for path, want := range map[string]Entry{
			e.Work: {}, e.Path("f"): {}, e.Path("p"): {}, e.Path("link"): frozen,
			"/": frozen, e.Home: frozen, e.Path("other"): frozen, "/proc/version": frozen, "/sys": frozen,
			canonical("/tmp"): {Full: frozen.Full, Blind: true},
			"/dev/null":       yes, "/dev/zero": yes, "/dev/full": yes, "/dev/random": yes, "/dev/urandom": yes,
			"/dev/tty": entry("RN"), canonical("/dev/ptmx"): entry("rigid internal"),
		} {
			info := wantEntry(t, d, openPath(t, path), want)
			if info.Stored || info.Ceiling != label.Top || info.Mask != 0 || (info.Reason == "") != (want == Entry{}) {
				t.Errorf("%s: %+v", path, info)
			}
		}
		if unix.Access("/usr", unix.W_OK) == nil || !e.Root {
			wantEntry(t, d, openPath(t, "/usr"), theirs)
		}
	})
}

func TestAnotherUsersFiles(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("needs root")
	}
	d, work := newDir(t), testenv.TempDir(t)
	labelled := create(t, work, "labelled", 0o600)
	store(t, d, labelled, entry("secret"))
	want := map[*File]Entry{
		create(t, work, "private", 0o600):                entry("frozen"),
		create(t, work, "write-only", 0o622):             entry("frozen"),
		create(t, work, "sticky", unix.S_IFDIR|0o1777):   entry("frozen"),
		create(t, work, "writable", 0o666):               {},
		create(t, work, "directory", unix.S_IFDIR|0o777): {},
	}
	d.euid = testenv.OrdinaryUID
	asOrdinaryUser(t, func() {
		for f, e := range want {
			wantEntry(t, d, f, e)
		}
		info := d.Describe(labelled)
		if wantError(t, info.Problem, "unreadable: permission denied"); info.Label != label.No {
			t.Errorf("an unreadable label is %v", info.Label)
		}
	})
}

func TestALabelThatCannotBeReadIsNo(t *testing.T) {
	d := newDir(t)
	f := create(t, testenv.TempDir(t), "f", 0o644)
	for value, cause := range map[string]string{
		"": "damaged", "junk": "damaged", "1 Y": "damaged", "2 e000": "version 2", strings.Repeat("1", 2000): "too long",
	} {
		testenv.OK(t, xattr.Set(f.Path, Attribute, []byte(value)))
		info := d.Describe(f)
		if wantError(t, info.Problem, cause); info.Label != label.No || !info.Stored {
			t.Errorf("%.20q: %+v", value, info)
		}
		_, err := d.Raise(f, label.Top)
		wantError(t, err, cause)
	}
	release(f)
	if info := d.Describe(f); info.Label != label.No || info.Problem == nil {
		t.Errorf("a closed descriptor gave %+v", info)
	}
}

func TestMountsApply(t *testing.T) {
	work := testenv.TempDir(t)
	d := newDir(t, "mounts", work+"/tree ceiling=secret default=internal privileges=n")
	create(t, work, "tree", unix.S_IFDIR|0o755)
	inside, outside := create(t, work, "tree/f", 0o644), create(t, work, "tree2", 0o644)
	if info := wantEntry(t, d, inside, entry("internal")); info.Ceiling != testenv.Full("secret").Label {
		t.Errorf("ceiling is %v", info.Ceiling)
	}
	wantEntry(t, d, outside, Entry{})
	for f, want := range map[*File]label.Priv{inside: label.NoChk, outside: 0} {
		store(t, d, f, entry("xn xn"))
		if info := d.Describe(f); info.Mask != want || !info.Checked(f).Trusted() {
			t.Errorf("%s has privileges %v under the mask %v", f.Path, info.Checked(f).Full, info.Mask)
		}
	}
}

func TestNetworkMountsHaveCeilingBottom(t *testing.T) {
	work := testenv.TempDir(t)
	f, secret := create(t, work, "f", 0o644), testenv.Full("secret").Label
	for _, magic := range []uint32{unix.NFS_SUPER_MAGIC, unix.FUSE_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.V9FS_MAGIC} {
		fs := new(filesystem)
		fs.name, fs.traits = classify(magic)
		for m, want := range map[*Mount]label.Label{
			nil:                                     label.Bottom,
			{Ceiling: label.Top}:                    label.Bottom,
			{Ceiling: secret, ceilingFrom: "/proc"}: label.Bottom, // on some other mount
			{Ceiling: secret, ceilingFrom: work}:    secret,
		} {
			if got := ceiling(f, fs, m); got != want {
				t.Errorf("%s with %+v: ceiling %v", fs.name, m, got)
			}
		}
	}
}

func TestAReadOnlyMountIsFrozen(t *testing.T) {
	dir := mount(t, "tmpfs", "size=64k")
	if dir == "" {
		return
	}
	f := create(t, dir, "f", 0o644)
	testenv.OK(t, unix.Mount("", dir, "", unix.MS_REMOUNT|unix.MS_RDONLY, ""))
	d := newDir(t)
	wantEntry(t, d, f, entry("frozen"))
	wantError(t, d.Storable(f), "read-only")
}

func TestBothWaysOfReadingAnAttribute(t *testing.T) {
	for _, byPath := range []bool{false, true} {
		d, work := newDir(t), testenv.TempDir(t)
		if byPath { // as before Linux 6.13
			d.attributes.close()
			d.attributes.fds = 0
		}
		plain, labelled := create(t, work, "a", 0o644), create(t, work, "b", 0o644)
		store(t, d, labelled, entry("secret,pii"))
		for f, want := range map[*File]Entry{plain: {}, labelled: entry("secret,pii")} {
			wantEntry(t, d, f, want)
			if f.Stat.Mask&unix.STATX_MNT_ID_UNIQUE == 0 {
				continue // the file system is looked up each time
			}
			if n := testing.AllocsPerRun(100, func() { d.Describe(f) }); n != 0 {
				t.Errorf("%s: %v allocations", f.Path, n)
			}
		}
	}
}
