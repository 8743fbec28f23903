package guards

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

// All rounds share a state directory, so each also starts on what the last left behind.
func TestMonitorKilled(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		l := newLab(t, true)
		random := rand.New(rand.NewPCG(4, 200))
		rounds, copies := scaled(200), 0
		for round := range rounds {
			dir := fmt.Sprint("d/", round)
			testenv.OK(t, os.MkdirAll(l.Path(dir+"/high"), 0o755))
			cmd := l.session("copy", dir)
			alive := lifeline(t, cmd)
			wait := l.start(cmd)
			// A fifth of the kills are timed from the launch, to catch the monitor starting.
			// The rest are timed from the making of one of the first files.
			file := l.Path(fmt.Sprint(dir, "/", random.IntN(4)))
			for began := time.Now(); round%5 != 0 && unix.Access(file, unix.F_OK) != nil; time.Sleep(200 * time.Microsecond) {
				if time.Since(began) > 30*time.Second {
					_ = cmd.Process.Kill() // it may have ended by itself
					t.Fatalf("round %d: the copy never began: %+v", round, wait())
				}
			}
			time.Sleep(time.Duration(random.Int64N(int64(15 * time.Millisecond))))
			testenv.OK(t, cmd.Process.Kill())
			if !readable(alive, 20*time.Second) {
				t.Fatalf("round %d: a process outlived the monitor", round)
			}
			if r := wait(); r.Status != -1 {
				t.Fatalf("round %d: the session ended before it was killed: %+v", round, r)
			}
			alive.Close()
			copies += l.wantMarkerLabelled(l.Path(dir))
		}
		if t.Logf("%d kills, %d copies", rounds, copies); copies == 0 {
			t.Error("nothing was ever copied")
		}
		l.Run("labsh", "-c", `read x <secret; echo "$x" >after`)
		l.WantLabel("secret", "after")
		l.Run("syslog", "verify")
	})
}

// onTinyDisk runs a script, outside any session, with a tiny file system on d.
func (l *lab) onTinyDisk(script string) string {
	l.t.Helper()
	l.Need("sh", "cat", "cp")
	outer, err := os.Readlink("/proc/self/ns/mnt")
	testenv.OK(l.t, err)
	cmd := inNamespace(l.Command("probe", "tmpfs", "d", "/bin/sh", "-c", "setlab public d || exit 77\n"+script), unix.CLONE_NEWNS)
	if cmd.Env = append(cmd.Env, "OUTER_MOUNTS="+outer); !l.Root {
		cmd.SysProcAttr.AmbientCaps = []uintptr{unix.CAP_SYS_ADMIN}
	}
	r := l.run(cmd)
	if r.Status == 77 {
		testenv.Unavailable(l.t, "this kernel's tmpfs takes no attributes")
	} else if r.Status != 0 {
		l.t.Fatalf("status %d\n%s%s", r.Status, r.Stdout, r.Stderr)
	}
	l.t.Log(r.Stdout, r.Stderr)
	return r.Stdout
}

// copyInto is the end of a script. It prints whether a copy worked, and what d/out holds.
func copyInto(command string) string {
	return "\nlabsh -c '" + command + "' && echo copied || echo failed\ncat d/out 2>/dev/null; true"
}

func (l *lab) wantCopyRefused(out string) {
	l.t.Helper()
	if l.judge(out); strings.HasPrefix(out, "failed") != l.labelled {
		l.t.Errorf("the copy reported %q", out)
	}
}

// There is room for the data, but none for its label.
func TestNoRoomForLabel(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		for name, command := range map[string]string{
			"write": "cat <secret | cat >>d/out", "cp": "cp secret d/out", "builtin": `read x <secret; echo "$x" >>d/out`,
		} {
			t.Run(name, func(t *testing.T) {
				bothWays(t, func(l *lab) {
					l.wantCopyRefused(l.onTinyDisk(": >d/out; probe fill attributes d/pad || exit" + copyInto(command)))
				})
			})
		}
		t.Run("mapping", func(t *testing.T) {
			bothWays(t, func(l *lab) {
				l.judge(l.onTinyDisk(`echo .... >d/f; probe fill attributes d/pad || exit
					labsh --exec probe route memory/mprotect >/dev/null; cat d/f`))
				l.wantTried(testenv.Result{})
			})
		})
	})
}

// A raise that cannot be recorded must not happen, and so neither must the read.
func TestStateOnFullDisk(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		bothWays(t, func(l *lab) {
			out := l.onTinyDisk(`export IXLAB_STATE=$PWD/d/state
				labsh -c : && probe fill blocks d/pad || exit
				labsh -c 'cat secret >out' && echo copied || echo failed
				cat out 2>/dev/null; true`)
			l.wantCopyRefused(out)
		})
	})
}

// The label is stored first, so whatever fitted on the disk is covered by it.
func TestDiskFillsDuringCopy(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		l := newLab(t, true)
		l.WriteFile("secret", strings.Repeat(marker, 1<<18))
		out := l.onTinyDisk("labsh -c 'cp secret d/out' && echo copied || echo failed; test -s d/out && getlab d/out")
		if !strings.HasPrefix(out, "failed") || !strings.HasSuffix(out, "\tsecret\n") {
			t.Errorf("want a failed copy that is labelled secret, got %q", out)
		}
	})
}

// The file's own room for attributes is used up, on the ordinary file system.
func TestAttributeWriteFails(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		bothWays(t, func(l *lab) {
			l.Need("cat")
			if l.Try("probe", "fill", "attributes", "d/out").Status != 0 {
				testenv.Unavailable(l.t, "this file system does not limit a file's attributes")
			}
			r := l.Try("labsh", "-c", "cat secret >>d/out")
			if l.judge(l.ReadFile("d/out")); l.labelled && (r.Status == 0 || !strings.Contains(r.Stderr, "no space left")) {
				l.t.Errorf("want a failure that names its cause, got %+v", r)
			}
		})
	})
}
