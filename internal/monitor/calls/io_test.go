package calls

import (
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// withOpenFile returns a call on descriptor 0 of a frozen public process, where
// that is an unlabelled file, and the file.
func withOpenFile(t *testing.T) (*call, *state.File) {
	t.Helper()
	home := testenv.TempDir(t)
	dir := testenv.Must(state.OpenAt(filepath.Join(home, "state")))
	r, err := Furnish(dir, testenv.Must(audit.Open(dir)), object.Terms{}, new(Table))
	testenv.OK(t, err)
	t.Cleanup(func() { testenv.OK(t, r.Log.Close()) })

	path := filepath.Join(home, "file")
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC, 0o600)
	testenv.OK(t, err)
	t.Cleanup(func() { unix.Close(fd) })
	f := testenv.Must(state.NewFile(fd, path))
	file := &object.Object{Kind: object.KindFile, Name: path, Disk: &object.DiskFile{File: *f, ID: f.ID()}} // the test keeps its handle open
	p := &object.Process{Files: map[int]*object.Entry{0: {Description: r.Tables.Opened(fd, f, file, unix.O_RDWR)}}, Space: new(object.Space)}
	p.Process = check.Process{Full: label.Full{Fix: label.Frozen}, Ceiling: label.Top}
	thread := &object.Thread{Task: &tracee.Task{Creds: r.Tracer.Own()}, Process: p}
	return &call{Server: New(r, nil, -1, Beginning{}, nil), Act: r.Engine.NewAct(thread, p, "read")}, f
}

func TestRepeatedReadAndWriteAllocateNothing(t *testing.T) {
	c, _ := withOpenFile(t)
	if n := testing.AllocsPerRun(100, func() {
		if c.T.Land(); sysRead(c) != proceed || sysWrite(c) != proceed {
			t.Fatal("refused")
		}
	}); n != 0 {
		t.Errorf("%v allocations a call", n)
	}
}

func TestSafeBitDoesNotOutliveARaise(t *testing.T) {
	c, f := withOpenFile(t)
	dir := c.dir
	if a := sysRead(c); a != proceed {
		t.Fatalf("an unlabelled file: %v", a.err)
	}
	testenv.OK(t, dir.Lock())
	if a := sysRead(c); a.err != hold.ErrBusy {
		t.Errorf("while labels are being changed: %+v", a)
	}
	testenv.OK(t, dir.Store(f, state.Entry{Full: label.Full{Label: label.Top}}))
	dir.Unlock()
	if a := sysRead(c); !explain.IsRefused(a.err) {
		t.Errorf("after the raise: %+v", a)
	}
}
