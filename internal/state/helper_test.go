package state

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

const (
	roleVariable      = "IXLAB_TEST_ROLE"
	namespaceVariable = "IXLAB_TEST_NAMESPACE"
)

// TestMain lets the test binary stand in for another user of a state directory.
func TestMain(m *testing.M) {
	role := os.Getenv(roleVariable)
	if role == "" {
		os.Exit(m.Run())
	}
	if err := play(role, os.Args[1], os.Args[2:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func play(role, path string, args []string) error {
	d, err := OpenAt(path)
	if err != nil {
		return err
	}
	switch role {
	case "lock":
		err = d.Lock()
	case "session":
		_, err = d.Register()
	}
	if err != nil {
		return err
	}
	fmt.Println("ready")
	_, _ = os.Stdin.Read(make([]byte, 1)) // until the test closes it
	for i := 1; role == "raise" && i < len(args) && err == nil; i++ {
		fd, _ := unix.Open(args[i], unix.O_PATH, 0)
		var f *File
		if f, err = NewFile(fd, args[i]); err == nil {
			_, err = d.Raise(f, testenv.Full(args[0]).Label)
		}
	}
	return err
}

// start runs play in another process, and returns once that is ready. The
// function returned lets it go on.
func start(t *testing.T, role string, args ...string) (*exec.Cmd, func() error) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "/proc/self/exe", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), roleVariable+"="+role), os.Stderr
	in, err := cmd.StdinPipe()
	testenv.OK(t, err)
	out, err := cmd.StdoutPipe()
	testenv.OK(t, err)
	testenv.OK(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	_, err = out.Read(make([]byte, 8))
	testenv.OK(t, err)
	return cmd, in.Close
}

func kill(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	testenv.OK(t, cmd.Process.Kill())
	_ = cmd.Wait() // reports the signal
}

// mount returns a new file system of the given type. The test is run again in
// a mount namespace of its own, and outside that mount returns "".
func mount(t *testing.T, kind, options string) string {
	t.Helper()
	if os.Getenv(namespaceVariable) != "" {
		dir := t.TempDir()
		if err := unix.Mount("none", dir, kind, 0, options); err != nil {
			t.Skipf("cannot mount %s: %v", kind, err)
		}
		t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
		return dir
	}
	cmd := exec.Command("/proc/self/exe", "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), namespaceVariable+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: unix.CLONE_NEWNS}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags = unix.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	switch out, err := cmd.CombinedOutput(); {
	case cmd.ProcessState == nil || strings.Contains(string(out), "--- SKIP"):
		t.Skipf("no mount namespace to work in: %v\n%s", err, out)
	case err != nil || !strings.Contains(string(out), "--- PASS"):
		t.Fatalf("%v\n%s", err, out)
	}
	return ""
}

func wantError(t testing.TB, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got error %v, want one with %q", err, cause)
	}
}

func entry(s string) Entry { return Entry{Full: testenv.Full(s)} }

// openWith opens a new state directory that holds tables, given as name and contents.
func openWith(t testing.TB, tables ...string) (*Dir, error) {
	t.Helper()
	path := testenv.TempDir(t)
	for i := 0; i < len(tables); i += 2 {
		testenv.OK(t, os.WriteFile(filepath.Join(path, tables[i]), []byte(tables[i+1]), 0o600))
	}
	d, err := OpenAt(path)
	if err == nil {
		t.Cleanup(func() { testenv.OK(t, d.Close()) })
	}
	return d, err
}

func newDir(t testing.TB, tables ...string) *Dir {
	t.Helper()
	d, err := openWith(t, tables...)
	testenv.OK(t, err)
	return d
}

func reopen(t testing.TB, path string) *Dir {
	t.Helper()
	d, err := OpenAt(path)
	testenv.OK(t, err)
	t.Cleanup(func() { testenv.OK(t, d.Close()) })
	return d
}

func openPath(t testing.TB, path string) *File {
	t.Helper()
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	testenv.OK(t, err)
	f, err := NewFile(fd, path)
	testenv.OK(t, err)
	t.Cleanup(func() { release(f) })
	return f
}

func release(f *File) {
	unix.Close(f.FD)
	f.FD = -1
}

// create makes a file of any type that mknod can, with exactly that mode.
func create(t testing.TB, dir, name string, mode uint32) *File {
	t.Helper()
	path := filepath.Join(dir, name)
	if mode&unix.S_IFMT == unix.S_IFDIR {
		testenv.OK(t, unix.Mkdir(path, 0o700))
	} else {
		testenv.OK(t, unix.Mknod(path, mode, 0))
	}
	testenv.OK(t, unix.Chmod(path, mode&0o7777))
	return openPath(t, path)
}

func store(t testing.TB, d *Dir, f *File, e Entry) {
	t.Helper()
	testenv.OK(t, d.Relabel(func() error { return d.Store(f, e) }))
}

func wantEntry(t testing.TB, d *Dir, f *File, want Entry) Info {
	t.Helper()
	info := d.Describe(f)
	if info.Entry != want || info.Problem != nil {
		t.Errorf("%s is %q (problem: %v), want %q", f.Path, info.Encode(), info.Problem, want.Encode())
	}
	return info
}

// asOrdinaryUser runs fn on a thread that has an ordinary user's access to
// files, and that ends with fn.
func asOrdinaryUser(t *testing.T, fn func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		if err := errors.Join(unix.Setfsgid(testenv.OrdinaryUID), unix.Setfsuid(testenv.OrdinaryUID)); err != nil {
			t.Error(err)
			return
		}
		fn()
	}()
	<-done
}
