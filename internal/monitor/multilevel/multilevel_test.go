package multilevel

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// A lab has the multilevel place cache, as a secret thread that is only imagined sees it.
// It is the view's Caller too, and allows everything.
type lab struct {
	View
	test *testing.T
	top  string
}

func newLab(t *testing.T, dataOnly bool, files ...string) *lab {
	runtime.LockOSThread()
	t.Cleanup(runtime.UnlockOSThread)
	l := &lab{test: t, top: testenv.Must(filepath.EvalSymlinks(testenv.TempDir(t)))}
	dir := testenv.Must(state.OpenAt(l.top + "/state"))
	testenv.OK(t, dir.AddPaths("a test", l.top, "./cache multilevel"))
	h, terms := testenv.Must(hold.New(dir)), object.Terms{DataOnly: dataOnly}
	t.Cleanup(func() { h.Finish(); dir.Close() })
	testenv.OK(t, h.AwaitLock())
	tracer := testenv.Must(tracee.New(h, nil))
	labels := testenv.Must(store.New(dir, testenv.Must(audit.Open(dir)), h, tracer, object.NewWorld(terms, tracer)))
	p := &object.Process{Serial: 1}
	p.Label, p.Ceiling = testenv.Label("secret"), label.Top
	l.View = New(dir, h, tracer, labels, terms).ViewOf(&object.Thread{Task: &tracee.Task{Creds: tracer.Own()}, Process: p}, l)
	for _, file := range files {
		testenv.OK(t, os.MkdirAll(filepath.Dir(l.top+"/"+file), 0o755))
		testenv.OK(t, os.WriteFile(l.top+"/"+file, []byte("public"), 0o644))
	}
	return l
}

func (l *lab) Enter(fd int) (*object.Directory, error) {
	f, _, err := l.hold.FileAt(fd)
	if err != nil {
		return nil, err
	}
	return &object.Directory{Object: l.labels.OnDisk(f), Path: f.Path, Stat: &f.Stat}, nil
}

func (l *lab) Inode(at resolve.Place) (*object.Object, error) {
	o := l.labels.OnDisk(at.File)
	return o, l.labels.Reread(o)
}

func (l *lab) MayMakeIn(*object.Directory) error { return nil }

func (l *lab) MayCopy(*state.File) error { return nil }

func (l *lab) Copied(_, _ *object.Object) error { return nil }

func (l *lab) Cannot(_ string, _ *object.Object, err error) error { return err }

// public returns a public file as a walk would find it, if the level had nothing of that name.
func (l *lab) public(name string) Target {
	file := l.top + "/" + name
	at := resolve.Place{DirFD: testenv.Must(l.hold.OpenPath(filepath.Dir(file))).FD, Last: filepath.Base(file), File: testenv.Must(l.hold.OpenPath(file))}
	at.Dir = testenv.Must(l.Enter(at.DirFD))
	if l.dir.IsMultilevel(file) {
		at.Layers = &resolve.Layers{Path: file, Public: at.File}
	}
	return Target{Place: at, Inode: testenv.Must(l.Inode(at))}
}

func (l *lab) remove(name string) {
	at := l.public(name).Place
	testenv.OK(l.test, l.OwnDirectory(&at))
	testenv.OK(l.test, l.Remove(&at, 0))
}

// list reads a directory in batches of a few names.
func (l *lab) list(name string) (names []string) {
	fd := testenv.Must(l.hold.Keep(unix.Open(l.top+"/"+name, unix.O_RDONLY|unix.O_CLOEXEC, 0)))
	for {
		batch := testenv.Must(l.List(fd, 100))
		if len(batch.Entries) == 0 {
			return slices.Sorted(slices.Values(names))
		}
		for rest := batch.Entries; len(rest) > 0; rest = rest[binary.NativeEndian.Uint16(rest[direntLength:]):] {
			names = append(names, unix.ByteSliceToString(rest[direntName:]))
		}
		testenv.Must(unix.Seek(fd, batch.Next, unix.SEEK_SET))
	}
}

func TestACopyHasWhatItsPurposeNeeds(t *testing.T) {
	for _, c := range []struct {
		dataOnly bool
		purpose  Purpose
		want     string
	}{
		{false, ToChange, "secret: public"}, {false, ToTruncate, "secret: "}, {false, ToRename, "secret: public"},
		{true, ToChange, "secret: public"}, {true, ToRename, "public: public"},
	} {
		l := newLab(t, c.dataOnly, "cache/a")
		own := testenv.Must(l.Own(l.public("cache/a"), c.purpose)).File
		got := fmt.Sprintf("%s: %s", l.dir.Names().Format(l.dir.Describe(own).Label), testenv.Must(os.ReadFile(own.Path)))
		if got != c.want || l.Shown(own.Path) != l.top+"/cache/a" || own.Path == l.top+"/cache/a" {
			t.Errorf("%+v: the copy is %s, %q", c, own.Path, got)
		}
	}
}

func TestOnlyASharedFileIsCopied(t *testing.T) {
	l := newLab(t, false, "cache/a", "elsewhere")
	if own := testenv.Must(l.Own(l.public("elsewhere"), ToChange)); own != nil {
		t.Error("a file in an ordinary place was copied")
	}
	l.t.Process.Label = label.Bottom
	if own := testenv.Must(l.Own(l.public("cache/a"), ToChange)); own != nil {
		t.Error("a public process got a copy")
	}
}

func TestListingMergesAndHides(t *testing.T) {
	l := newLab(t, false, "cache/a", "cache/b", "cache/c", "cache/d", "cache/gone")
	l.remove("cache/gone")
	testenv.Must(l.Own(l.public("cache/a"), ToChange))
	testenv.OK(t, os.WriteFile(l.level().Path+l.top+"/cache/new", nil, 0o644))
	if got := strings.Join(l.list("cache"), " "); got != ". .. a b c d new" {
		t.Errorf("the level lists %s", got)
	}
	l.t.Process.Label = testenv.Label("pii")
	if got := strings.Join(l.list("cache"), " "); got != ". .. a b c d gone" {
		t.Errorf("another level lists %s", got)
	}
}

func TestWhatAProcessMadeBeforeItRoseIsReallyRemoved(t *testing.T) {
	for _, dataOnly := range []bool{false, true} {
		l := newLab(t, dataOnly, "cache/lock")
		l.t.Process.Label = label.Bottom
		l.Made(l.public("cache/lock").File)
		l.t.Process.Label = testenv.Label("secret")
		l.remove("cache/lock")
		if _, err := os.Stat(l.top + "/cache/lock"); (err != nil) != dataOnly {
			t.Errorf("with dataOnly = %v, stat of the public file gives %v", dataOnly, err)
		}
	}
}

func TestADirectoryShowsItsTwin(t *testing.T) {
	l := newLab(t, false, "cache/both/a")
	cache := l.public("cache")
	if twin := testenv.Must(l.Twin(cache)); twin != nil {
		t.Fatal("a directory that was never changed has a twin")
	}
	own := testenv.Must(l.Own(cache, ToChange)).File.Path
	testenv.OK(t, os.Mkdir(own+"/both", 0o700))
	testenv.OK(t, os.Mkdir(own+"/mine", 0o700))
	testenv.OK(t, os.Chmod(own, 0o751))
	seen, links := cache.File.Stat, cache.File.Stat.Nlink
	l.Overlay(&seen, cache, testenv.Must(l.Twin(cache)))
	if links > 1 { // btrfs does not count subdirectories
		links++
	}
	if seen.Mode&0o777 != 0o751 || seen.Ino != cache.File.Stat.Ino || seen.Nlink != links {
		t.Errorf("it has the mode %o, the number %d and %d links", seen.Mode, seen.Ino, seen.Nlink)
	}
}

func TestAPublicDirectoryIsNotRenamed(t *testing.T) {
	l := newLab(t, false, "cache/dir/a", "cache/b")
	dir, file := l.public("cache/dir").Place, l.public("cache/b").Place
	to := resolve.Place{}
	if err := l.BeforeRename(&dir, &to, false); err != unix.EXDEV {
		t.Errorf("a directory gives %v", err)
	}
	if err := l.BeforeRename(&file, &to, false); err != nil || !l.inLevel(file.File.Path) {
		t.Errorf("a file gives %v, at %s", err, file.File.Path)
	}
}
