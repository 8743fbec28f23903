package monitor

import (
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
	"ixlab/test/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// withOpenFile returns a call on descriptor 0 of a frozen public process, where
// that is an unlabelled file, and the file.
func withOpenFile(t *testing.T) (*call, *state.File) {
	t.Helper()
	home := testenv.TempDir(t)
	dir, err := state.OpenAt(filepath.Join(home, "state"))
	must(t, err)
	m := &monitor{dir: dir, began: time.Now()}
	m.said = map[string]bool{}
	m.log, err = audit.Open(dir)
	must(t, err)
	m.session, err = dir.Register()
	must(t, err)
	t.Cleanup(m.close)

	path := filepath.Join(home, "file")
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC, 0o600)
	must(t, err)
	t.Cleanup(func() { unix.Close(fd) })
	f, err := state.NewFile(fd, path)
	must(t, err)
	d := m.opened(fd, f, m.onDisk(f), unix.O_RDWR)
	m.lent = nil // the test keeps the handle open
	p := &process{files: map[int]*entry{0: {description: d}}, space: new(space)}
	p.Process = check.Process{Full: label.Full{Fix: label.Frozen}, Ceiling: label.Top}
	return m.event(&thread{process: p, creds: &m.self}, p, "read"), f
}

func TestRepeatedReadAndWriteAllocateNothing(t *testing.T) {
	c, _ := withOpenFile(t)
	if n := testing.AllocsPerRun(100, func() {
		if c.t.land(); sysRead(c) != proceed || sysWrite(c) != proceed {
			t.Fatal("refused")
		}
	}); n != 0 {
		t.Errorf("%v allocations a call", n)
	}
}

func TestSafeBitDoesNotOutliveARaise(t *testing.T) {
	c, f := withOpenFile(t)
	dir := c.m.dir
	if a := sysRead(c); a != proceed {
		t.Fatalf("an unlabelled file: %v", a.err)
	}
	must(t, dir.Lock())
	if a := sysRead(c); a.err != errBusy {
		t.Errorf("while labels are being changed: %+v", a)
	}
	must(t, dir.Store(f, state.Entry{Full: label.Full{Label: label.Top}}))
	dir.Unlock()
	if a := sysRead(c); !isRefused(a.err) {
		t.Errorf("after the raise: %+v", a)
	}
}
