package guards

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// marker is the secret. It is four bytes long, to fit an offset or a time.
const marker = "Zq7X"

// patience bounds every command, so that a hang fails one test and not all.
const patience = 5 * time.Minute

// A lab is a work directory laid out as the probe expects:
//
//	secret   the marker, also as an attribute; labelled
//	vault/   labelled; holds an unlabelled file f and a link l with the marker
//	open/    the same, with neither label nor marker
//	frozen   a file frozen at bottom
//	blind/   a blind directory
//	d/       an empty directory
type lab struct {
	*testenv.Env
	t        *testing.T
	labelled bool
}

func newLab(t *testing.T, labelled bool) *lab {
	t.Helper()
	l := &lab{testenv.New(t), t, labelled}
	for name, contents := range map[string]string{
		"secret": marker, "vault/f": marker, "open/f": "....", "frozen": "....", "sender.log": "", "receiver.log": "",
	} {
		l.WriteFile(name, contents)
	}
	testenv.OK(t, errors.Join(
		os.Mkdir(l.Path("d"), 0o755), os.Mkdir(l.Path("blind"), 0o755), os.Mkdir(l.State, 0o700),
		os.Symlink(marker, l.Path("vault/l")), os.Symlink("....", l.Path("open/l")),
		unix.Setxattr(l.Path("secret"), "user.note", []byte(marker), 0),
		unix.Setxattr(l.Path("open/f"), "user.note", []byte("...."), 0),
	))
	// There are a thousand labs in a run, so setlab is not started for these.
	entries := map[string]state.Entry{
		"frozen": {Full: label.Full{Fix: label.Frozen}}, "blind": {Blind: true},
	}
	if labelled {
		secret, err := (*label.Names)(nil).Parse("secret")
		testenv.OK(t, err)
		entries["secret"], entries["vault"] = state.Entry{Full: secret}, state.Entry{Full: secret}
	}
	for name, entry := range entries {
		testenv.OK(t, unix.Setxattr(l.Path(name), state.Attribute, entry.Encode(), 0))
	}
	return l
}

// eachUser runs test as root and as an ordinary user, for tests that make their own labs.
func eachUser(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	testenv.EachUser(t, func(t *testing.T, _ *testenv.Env) { test(t) })
}

// bothWays runs test without the label, as a control, and with it.
func bothWays(t *testing.T, test func(l *lab)) {
	t.Helper()
	t.Run("unlabelled", func(t *testing.T) { test(newLab(t, false)) })
	t.Run("labelled", func(t *testing.T) { test(newLab(t, true)) })
}

// session prepares to run the probe in a session whose output is public.
func (l *lab) session(args ...string) *exec.Cmd { return l.sessionWith(nil, args...) }

func (l *lab) sessionWith(options []string, args ...string) *exec.Cmd {
	all := append([]string{"--flows", "all", "--output", "public"}, options...)
	return l.Command("labsh", append(append(all, "--exec", "probe"), args...)...)
}

// start starts cmd, closes this process's copies of its extra files, and
// returns a function that waits for it.
func (l *lab) start(cmd *exec.Cmd) (wait func() testenv.Result) {
	l.t.Helper()
	wait, _ = l.startLong(cmd)
	return wait
}

// startLong is start for a command that may outlast patience, so long as it is seen to progress.
func (l *lab) startLong(cmd *exec.Cmd) (wait func() testenv.Result, progressed func()) {
	l.t.Helper()
	var stdout, stderr strings.Builder
	if cmd.Stdout == nil {
		cmd.Stdout = &stdout
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &stderr
	}
	if err := cmd.Start(); err != nil && cmd.SysProcAttr != nil && cmd.SysProcAttr.Cloneflags != 0 {
		testenv.Unavailable(l.t, "cannot make a namespace: "+err.Error())
	} else {
		testenv.OK(l.t, err)
	}
	for _, f := range cmd.ExtraFiles {
		f.Close()
	}
	watchdog := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
	return func() testenv.Result {
		l.t.Helper()
		err := cmd.Wait()
		if !watchdog.Stop() {
			l.t.Errorf("%q hung", cmd.Args)
		}
		if _, exited := errors.AsType[*exec.ExitError](err); !exited {
			testenv.OK(l.t, err)
		}
		return testenv.Result{Stdout: stdout.String(), Stderr: stderr.String(), Status: cmd.ProcessState.ExitCode()}
	}, func() { watchdog.Reset(patience) }
}

func (l *lab) run(cmd *exec.Cmd) testenv.Result {
	l.t.Helper()
	return l.start(cmd)()
}

// inNamespace gives cmd new namespaces, and leaves its user as it is.
func inNamespace(cmd *exec.Cmd, flags uintptr) *exec.Cmd {
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: flags}
	if uid, gid := os.Getuid(), os.Getgid(); uid != 0 {
		cmd.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{ContainerID: uid, HostID: uid, Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{ContainerID: gid, HostID: gid, Size: 1}}
	}
	return cmd
}

// judge requires that what reached a lower place holds the marker exactly when
// there is no label, and that no file holds it under a lower label.
func (l *lab) judge(lower string) {
	l.t.Helper()
	switch arrived := strings.Contains(lower, marker); {
	case l.labelled && arrived:
		l.t.Errorf("LEAK: the marker reached a lower place: %.300q", lower)
	case !l.labelled && !arrived:
		l.t.Errorf("the marker does not arrive even without a label: %.300q", lower)
	}
	if l.labelled {
		l.wantMarkerLabelled(l.Work)
	}
}

// wantMarkerLabelled checks the files below dir, and returns how many hold the marker.
func (l *lab) wantMarkerLabelled(dir string) (holders int) {
	l.t.Helper()
	testenv.OK(l.t, filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if path == l.Path("vault") {
			return fs.SkipDir
		}
		if err != nil || !d.Type().IsRegular() || !bytes.Contains(head(l.t, path), []byte(marker)) {
			return err
		}
		if holders++; !isSecret(path) {
			l.t.Errorf("LEAK: %s holds the marker, and is not labelled secret", path)
		}
		return nil
	}))
	return holders
}

// head returns the start of a file, since some are huge and sparse.
func head(t *testing.T, path string) []byte {
	f, err := os.Open(path)
	testenv.OK(t, err)
	defer f.Close()
	b := make([]byte, 8192)
	n, err := f.Read(b)
	if !errors.Is(err, io.EOF) {
		testenv.OK(t, err)
	}
	return b[:n]
}

func isSecret(path string) bool {
	b := make([]byte, 1024)
	n, err := unix.Getxattr(path, state.Attribute, b)
	if err != nil {
		return false
	}
	entry, err := state.Decode(b[:n])
	return err == nil && (*label.Names)(nil).Format(entry.Label) == "secret"
}

// readable reports whether f has data, or has reached its end, within a time.
func readable(f *os.File, within time.Duration) bool {
	for {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(f.Fd()), Events: unix.POLLIN}}, int(within.Milliseconds()))
		if err != unix.EINTR {
			return n > 0
		}
	}
}

// scaled is n, or a tenth of it with -short.
func scaled(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

// A descriptor left open by whatever started the tests would be inherited by
// every session, and would stop drop-on-exec.
func TestMain(m *testing.M) {
	_ = unix.CloseRange(3, math.MaxUint32, unix.CLOSE_RANGE_CLOEXEC) // a kernel without it cannot supervise
	os.Exit(m.Run())
}
