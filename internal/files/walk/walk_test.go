package walk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

// plant makes the files in a fresh working directory.
func plant(t *testing.T, files ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, file := range files {
		testenv.OK(t, os.MkdirAll(filepath.Dir(file), 0o700))
		testenv.OK(t, os.WriteFile(file, nil, 0o600))
	}
}

func openFiles(t *testing.T) int {
	t.Helper()
	fds, err := os.ReadDir("/proc/self/fd")
	testenv.OK(t, err)
	return len(fds)
}

func describe(batch []Entry, _ Turn) (lines []string) {
	for _, e := range batch {
		line := fmt.Sprint(e.Path(), " ", e.Depth())
		if e.Err != nil {
			line += " " + e.Err.Error()
		}
		lines = append(lines, line)
	}
	return lines
}

func TestOrderLinksAndErrors(t *testing.T) {
	plant(t, "t/b", "t/a/z", "t/a.x", "t/B", "out/private")
	testenv.OK(t, os.Symlink("../out", "t/dirlink"))
	testenv.OK(t, os.Symlink("../out/private", "t/filelink"))
	testenv.OK(t, os.Symlink("t/a", "named"))
	want := []string{"t/ 0", "t/B 1", "t/a 1", "t/a/z 2", "t/a.x 1", "t/b 1",
		"gone 0 no such file or directory", "named 0", "named/z 1", "t/b 0"}
	before := openFiles(t)
	for _, pace := range []Pace{InTurn, {Batch: 2, Workers: 4}, Parallel()} {
		var got []string
		testenv.OK(t, Process(Walker{Recursive: true}.Walk([]string{"t/", "gone", "named", "t/b"}), pace, describe,
			func(_ []Entry, lines []string) error { got = append(got, lines...); return nil }))
		if !slices.Equal(got, want) {
			t.Errorf("%+v: got %q", pace, got)
		}
	}
	if after := openFiles(t); after != before {
		t.Errorf("%d files open, %d before", after, before)
	}
}

func TestLinkSwappedInDuringTheWalk(t *testing.T) {
	plant(t, "t/a", "t/d/inside", "out/private")
	var got []string
	for e := range (Walker{Recursive: true}).Walk([]string{"t"}) {
		if e.Rel() == "a" { // t has been listed, and d not yet opened
			testenv.OK(t, os.Rename("t/d", "moved"))
			testenv.OK(t, os.Symlink("../out", "t/d"))
		}
		got = append(got, describe([]Entry{e}, Turn{})...)
		e.Release()
	}
	if want := []string{"t 0", "t/a 1", "t/d 1 not a directory"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestLargeDirectoryAndEarlyStop(t *testing.T) {
	var files []string
	for i := range 1000 { // several buffers of names
		files = append(files, fmt.Sprintf("t/%04d%s", i, strings.Repeat("x", 200)))
	}
	plant(t, files...)
	before, stop := openFiles(t), errors.New("stop")
	var got []string
	err := Process(Walker{Recursive: true}.Walk([]string{"t"}), Pace{Batch: 1, Workers: 3}, describe, func(batch []Entry, _ []string) error {
		if got = append(got, batch[0].Path()); len(got) == 901 {
			return stop
		}
		return nil
	})
	if !errors.Is(err, stop) || !slices.Equal(got[1:], files[:900]) {
		t.Errorf("%d paths, sorted: %t, %v", len(got), slices.IsSorted(got), err)
	}
	if after := openFiles(t); after != before {
		t.Errorf("%d files open, %d before", after, before)
	}
}

func TestDeeperThanPathMax(t *testing.T) {
	plant(t)
	name := strings.Repeat("d", 200)
	fd, err := unix.Open(".", unix.O_PATH, 0)
	testenv.OK(t, err)
	for range 30 {
		testenv.OK(t, unix.Mkdirat(fd, name, 0o700))
		parent := fd
		fd, err = unix.Openat(parent, name, unix.O_PATH, 0)
		testenv.OK(t, err)
		unix.Close(parent)
	}
	unix.Close(fd)
	count := 0
	for e := range (Walker{Recursive: true}).Walk([]string{"."}) {
		again := Walker{}.Find(e.Path(), e.Depth())
		testenv.OK(t, errors.Join(e.Err, again.Err))
		again.Release()
		e.Release()
		count++
	}
	if count != 31 {
		t.Errorf("found %d directories, want 31", count)
	}
}

func TestFindFollowsLinksOnlyAboveTheTree(t *testing.T) {
	plant(t, "t/f")
	testenv.OK(t, os.Symlink("t", "link"))
	for depth, want := range []error{nil, nil, ErrLink} {
		e := Walker{Canonical: true}.Find("link/f", depth)
		if !errors.Is(e.Err, want) || want == nil && !strings.HasSuffix(e.Canonical(), "/t/f") {
			t.Errorf("depth %d: %q, %v", depth, e.Canonical(), e.Err)
		}
		e.Release()
	}
}
