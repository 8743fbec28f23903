package state

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func records(t *testing.T, d *Dir) []string {
	t.Helper()
	paths, err := filepath.Glob(d.join(tableName + "/*/*"))
	testenv.OK(t, err)
	return paths
}

// followsTheInode shows that a label survives a rename, and that no later file gets it.
func followsTheInode(t *testing.T, dir string, mode uint32) {
	d := newDir(t)
	other := reopen(t, d.Path())
	identities := map[string]bool{}
	for range 20 {
		f := create(t, dir, "a", mode)
		wantEntry(t, d, f, Entry{})
		store(t, d, f, entry("secret"))
		identity := f.Identity()
		release(f)
		testenv.OK(t, os.Rename(dir+"/a", dir+"/b"))
		f = openPath(t, dir+"/b")
		wantEntry(t, other, f, entry("secret"))
		if f.Identity() != identity || identities[identity] {
			t.Errorf("identity %s became %s, or was seen before", identity, f.Identity())
		}
		identities[identity] = true
		release(f)
		testenv.OK(t, os.Remove(dir+"/b"))
	}
	if n := len(records(t, d)); n == 0 {
		t.Error("the table was not used")
	}
}

func TestAFIFOKeepsItsLabel(t *testing.T) { followsTheInode(t, testenv.TempDir(t), unix.S_IFIFO|0o644) }

func TestRamfsFilesKeepTheirLabels(t *testing.T) {
	if dir := mount(t, "ramfs", ""); dir != "" {
		for _, mode := range []uint32{0o644, 0, unix.S_IFDIR | 0o755, unix.S_IFIFO | 0o644} {
			followsTheInode(t, dir, mode)
		}
	}
}

func TestTheHandleTellsApartFilesBornInOneTick(t *testing.T) {
	d, work := newDir(t), testenv.TempDir(t)
	first, second := create(t, work, "a", unix.S_IFIFO), create(t, work, "b", unix.S_IFIFO)
	if witness(first) == "-" {
		t.Skip("the file system has no handles")
	}
	store(t, d, first, entry("secret"))
	second.Stat = first.Stat
	wantEntry(t, d, second, Entry{})
	wantEntry(t, d, first, entry("secret"))
}

func TestNoStableIdentityRefuses(t *testing.T) {
	dir := mount(t, "ramfs", "")
	if dir == "" {
		return
	}
	d, f := newDir(t), create(t, dir, "f", 0o644)
	testenv.OK(t, d.Storable(f))
	// Like FAT, ramfs has no attributes, so it can stand in for that.
	fat := new(filesystem)
	fat.name, fat.traits = classify(unix.MSDOS_SUPER_MAGIC)
	f.Stat.Mask |= unix.STATX_MNT_ID_UNIQUE
	d.filesystems.known.Store(&map[mountKey]*filesystem{{f.Stat.Mnt_id, f.ID().Dev}: fat})

	const cause = "no user attributes, and no stable file identity"
	wantEntry(t, d, f, entry("frozen"))
	wantError(t, d.Storable(f), cause)
	wantError(t, d.Store(f, entry("secret")), cause)
	_, err := d.Raise(f, label.Top)
	wantError(t, err, cause)
	if got := records(t, d); len(got) != 0 {
		t.Errorf("left %v", got)
	}
}

func TestRecordOfVersion1(t *testing.T) {
	text, want := fixture(t, "record"), Entry{Full: testenv.Full("secret,pii"), Append: true}
	w, e, err := decodeRecord([]byte(text))
	if err != nil || w != "e3409800c3d7e2f6" || e != want || string(encodeRecord(w, e)) != text {
		t.Errorf("got %s, %+v, %v", w, e, err)
	}
	f := &File{Stat: unix.Statx_t{Mask: unix.STATX_BTIME, Ino: 12, Btime: unix.StatxTimestamp{Sec: 1797727586, Nsec: 5}}}
	if name, err := recordName(f, &filesystem{magic: 0xef53, id: 0xb33c}); err != nil || name != "ef53-b33c/12-1797727586.000000005" {
		t.Errorf("name is %s, %v", name, err)
	}
}

func TestADamagedRecordIsNo(t *testing.T) {
	d, f := newDir(t), create(t, testenv.TempDir(t), "p", unix.S_IFIFO)
	store(t, d, f, entry("secret,pii"))
	path := records(t, d)[0]
	whole, err := os.ReadFile(path)
	testenv.OK(t, err)
	for n := range len(whole) {
		testenv.OK(t, os.WriteFile(path, whole[:n], 0o600))
		if info := d.Describe(f); info.Label != label.No || info.Problem == nil {
			t.Errorf("%q gave %+v", whole[:n], info)
		}
	}
}

func TestARemovedFileKeepsItsLabelWhileASessionLives(t *testing.T) {
	d, work := newDir(t), testenv.TempDir(t)
	first, second := register(t, d), register(t, reopen(t, d.Path()))
	second.Pause(true)
	removed, linked := create(t, work, "a", unix.S_IFIFO), create(t, work, "b", unix.S_IFIFO)
	testenv.OK(t, os.Link(linked.Path, work+"/c"))
	for _, f := range []*File{removed, linked} {
		store(t, d, f, entry("secret"))
		testenv.OK(t, os.Remove(f.Path))
		d.Forget(f)
	}
	testenv.OK(t, first.Close())
	wantEntry(t, d, removed, entry("secret"))
	testenv.OK(t, second.Close())
	wantEntry(t, d, linked, entry("secret"))
	if got := records(t, d); len(got) != 1 {
		t.Errorf("left %v", got)
	}
}

func TestRecordsOfEarlierBootsAreDropped(t *testing.T) {
	d := newDir(t)
	old, container := d.join("labels/boot-00-28"), d.join("labels/boot-11-28")
	for _, volume := range []string{old, container} {
		testenv.OK(t, os.MkdirAll(volume+"/1", 0o700))
	}
	testenv.OK(t, os.Chtimes(old, time.Time{}, time.Unix(1, 0)))
	store(t, d, create(t, testenv.TempDir(t), "p", unix.S_IFIFO), entry("secret"))
	if _, err := os.Stat(old); !os.IsNotExist(err) {
		t.Errorf("the old volume: %v", err)
	}
	_, err := os.Stat(container)
	testenv.OK(t, err)
}

func FuzzRecord(f *testing.F) {
	f.Add([]byte(fixture(f, "record")))
	f.Fuzz(func(t *testing.T, b []byte) {
		if w, e, err := decodeRecord(b); err == nil && string(encodeRecord(w, e)) != string(b) {
			t.Fatalf("%q read as %s, %+v", b, w, e)
		}
	})
}
