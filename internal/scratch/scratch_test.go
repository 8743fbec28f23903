package scratch

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func TestListOfVersion1(t *testing.T) {
	text := string(testenv.Must(os.ReadFile("testdata/version1")))
	want := []entry{{identity{1234, 1766650000000000001}, "/tmp/labsh-1"}, {identity{7, 0}, "/dev/shm/a b\n\xff"}}
	if got := parse(text + `9 9 "/tmp/cut sho`); !slices.Equal(got, want) || want[0].line()+want[1].line() != text {
		t.Errorf("got %+v", got)
	}
}

// begin returns a list with a new directory in it.
func begin(t *testing.T, stateDir string) (*List, string) {
	t.Setenv("TMPDIR", t.TempDir())
	l := testenv.Must(Begin(stateDir))
	return l, testenv.Must(l.MakeDirectory())
}

// abandon lets go of a list, as the death of its labsh would.
func (l *List) abandon() {
	l.file.Close()
	l.folder.Close()
}

func wantThere(t *testing.T, path string, want bool) {
	t.Helper()
	if _, err := os.Lstat(path); (err == nil) != want {
		t.Errorf("%s: %v", path, err)
	}
}

func sweep(t *testing.T, stateDir string) {
	t.Helper()
	if failures := RemoveAbandoned(stateDir); failures != nil {
		t.Error(failures)
	}
}

func TestOnlyAbandonedFilesGo(t *testing.T) {
	stateDir, precious := t.TempDir(), t.TempDir()
	testenv.OK(t, os.Mkdir(precious+"/kept", 0o500))
	live, liveDir := begin(t, stateDir)
	dead, deadDir := begin(t, stateDir)
	deep := deadDir + strings.Repeat("/d", 3*mostDepth)
	testenv.OK(t, os.MkdirAll(deep, 0o700))
	testenv.OK(t, os.Symlink(precious, deep+"/link"))
	for dir := deep; len(dir) >= len(deadDir); dir = dir[:len(dir)-len("/d")] {
		testenv.OK(t, os.Chmod(dir, 0))
	}
	dead.abandon()
	sweep(t, stateDir)
	wantThere(t, deadDir, false)
	wantThere(t, liveDir, true)
	wantThere(t, precious+"/kept", true)
	testenv.OK(t, live.Remove())
	wantThere(t, liveDir, false)
	if lists := testenv.Must(os.ReadDir(folderPath(stateDir))); len(lists) != 0 {
		t.Errorf("the lists %v are left", lists)
	}
}

func TestWhatTookItsPlaceStays(t *testing.T) {
	for name, replace := range map[string]func(old, new string) error{"link": os.Symlink, "directory": os.Rename} {
		t.Run(name, func(t *testing.T) {
			stateDir, precious := t.TempDir(), t.TempDir()
			testenv.OK(t, os.WriteFile(precious+"/kept", nil, 0o600))
			l, dir := begin(t, stateDir)
			l.abandon()
			testenv.OK(t, os.Remove(dir))
			testenv.OK(t, replace(precious, dir))
			sweep(t, stateDir)
			wantThere(t, dir+"/kept", true)
		})
	}
}

func TestListsThatOthersCanWriteAreIgnored(t *testing.T) {
	stateDir := t.TempDir()
	l, dir := begin(t, stateDir)
	l.abandon()
	for _, mode := range []os.FileMode{0o777, 0o700} {
		testenv.OK(t, os.Chmod(folderPath(stateDir), mode))
		sweep(t, stateDir)
		wantThere(t, dir, mode == 0o777)
	}
}

func TestAListForgetsFilesThatHaveGone(t *testing.T) {
	stateDir, shared := t.TempDir(), t.TempDir()
	l, dir := begin(t, stateDir)
	for i := range 2500 {
		file := testenv.Must(os.Create(shared + "/" + strconv.Itoa(i)))
		l.Add(file.Name(), int(file.Fd()))
		if file.Close(); i%1000 != 0 {
			testenv.OK(t, os.Remove(file.Name()))
		}
	}
	if lines := strings.Count(string(testenv.Must(os.ReadFile(folderPath(stateDir)+"/"+l.file.Name()))), "\n"); lines > 1100 {
		t.Errorf("the list has %d lines", lines)
	}
	l.abandon()
	sweep(t, stateDir)
	wantThere(t, dir, false)
	if left := testenv.Must(os.ReadDir(shared)); len(left) != 0 {
		t.Errorf("%v are left", left)
	}
}
