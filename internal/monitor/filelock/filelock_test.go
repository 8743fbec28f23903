package filelock_test

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/filelock"
	"ixlab/internal/monitor/object"
	"ixlab/test/testenv"
	"ixlab/test/testenv/imagined"
)

func TestARangeIsShownOnlyToThoseWhoDominateItsHolder(t *testing.T) {
	s := imagined.New(t, object.Terms{})
	f := testenv.Must(os.Create(t.TempDir() + "/file"))
	defer f.Close()
	testenv.OK(t, unix.FcntlFlock(f.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: 17, Len: 5}))
	s.Call(os.Getpid(), "secret")
	for name, want := range map[string][2]int64{"secret": {17, 5}, "public": {0, 100}} {
		asker := new(object.Process)
		asker.Label = testenv.Label(name)
		found := testenv.Must(filelock.Test(s.Paths, asker, int(f.Fd()), unix.F_OFD_GETLK, unix.Flock_t{Type: unix.F_RDLCK, Len: 100}))
		if found.Type != unix.F_WRLCK || [2]int64{found.Start, found.Len} != want {
			t.Errorf("%s is told %+v, want the range %v", name, found, want)
		}
	}
}
