package guards

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"ixlab/test/testenv"
)

// wantActs runs a command that ends in `probe act`, with acts, and requires
// that all succeed or that all are refused.
func (l *lab) wantActs(cmd *exec.Cmd, succeed bool, acts ...string) {
	l.t.Helper()
	cmd.Args = append(cmd.Args, acts...)
	r := l.run(cmd)
	lines := strings.Split(strings.TrimSpace(r.Stdout), "\n")
	if len(lines) != len(acts) || r.Status != 0 {
		l.t.Fatalf("status %d\n%s%s", r.Status, r.Stdout, r.Stderr)
	}
	for _, line := range lines {
		refused := strings.HasSuffix(line, " EACCES") || strings.HasSuffix(line, " EPERM")
		if succeed && !strings.HasSuffix(line, " ok") || !succeed && !refused {
			l.t.Errorf("%s: %s; want success: %v", filepath.Base(cmd.Path), line, succeed)
		}
	}
}

// bystander starts a process outside any session, leading a process group. The
// function returned ends it, and tells whether it was signalled.
func (l *lab) bystander() (pid int, signalled func() bool) {
	cmd := l.Command("probe", "act", "pending:")
	stdin, hold := testenv.Pipe(l.t)
	out, stdout := testenv.Pipe(l.t)
	file, err := os.Open(l.Path("open/f"))
	testenv.OK(l.t, err)
	cmd.Stdin, cmd.Stdout, cmd.ExtraFiles, cmd.SysProcAttr = stdin, stdout, []*os.File{file}, &syscall.SysProcAttr{Setpgid: true}
	wait := l.start(cmd)
	stdout.Close()
	lines := bufio.NewScanner(out)
	lines.Scan()
	return cmd.Process.Pid, func() bool {
		hold.Close()
		wait()
		if !lines.Scan() {
			l.t.Fatal("the process outside died")
		}
		return lines.Text() != "pending: ok"
	}
}

func reachInto(pid string) (acts []string) {
	for _, verb := range []string{"kill", "tkill", "tgkill", "sigqueue", "pidfd", "sigio", "prlimit"} {
		acts = append(acts, verb+":"+pid)
	}
	for _, act := range []string{
		"open:mem", "update:mem", "read:environ", "read:maps", "read:auxv", "read:fdinfo/0", "readlink:fd/0", "stat:fd/0",
		"read:cwd/open/f", "stat:root/.", "open:exe", "read:task/" + pid + "/environ",
	} {
		acts = append(acts, strings.Replace(act, ":", ":/proc/"+pid+"/", 1))
	}
	return acts
}

func TestProcessOutside(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		for _, inSession := range []bool{false, true} {
			l := newLab(t, false)
			pid, signalled := l.bystander()
			acts := append(reachInto(fmt.Sprint(pid)), fmt.Sprintf("read:/proc/%d/fd/3", pid))
			cmd := l.session("act")
			if !inSession {
				cmd = l.Command("probe", "act")
				// Yama can keep even its own user from a process's memory.
				acts = slices.DeleteFunc(acts, func(act string) bool { return strings.HasSuffix(act, "/mem") && !l.Root })
			}
			l.wantActs(cmd, !inSession, acts...)
			if signalled() == inSession {
				t.Errorf("in a session: %v; the process outside was signalled: %v", inSession, inSession)
			}
		}
	})
}

func TestSignalToGroup(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		for _, inSession := range []bool{false, true} {
			l := newLab(t, false)
			pid, signalled := l.bystander()
			cmd := l.Command("probe", "act")
			if inSession {
				cmd = l.session("act")
			}
			cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: pid}
			l.wantActs(cmd, true, "kill:0", fmt.Sprint("kill:", -pid))
			if signalled() == inSession {
				t.Errorf("in a session: %v; the process outside was signalled: %v", inSession, inSession)
			}
		}
	})
}

// The first process's parent is the monitor. TestProcessOutside is the control.
func TestMonitorOutOfReach(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		l := newLab(t, false)
		l.wantActs(l.session("act"), false, reachInto("PARENT")...)
	})
}

func TestUnixSocketsOutside(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		l := newLab(t, false)
		stream, datagram := testenv.NewSink(t, "unix", ""), testenv.NewSink(t, "unixgram", "")
		name := "@" + l.Work
		abstract, err := net.Listen("unix", name)
		testenv.OK(t, err)
		defer abstract.Close()
		testenv.OK(t, os.Symlink(stream.Addr, l.Path("alias")))
		acts := []string{"connect:" + stream.Addr, "connect:alias", "connect:" + name, "sendto:" + datagram.Addr}

		l.wantActs(l.session("act"), false, acts...)
		if got := received(t, datagram); got != "" {
			t.Errorf("the server received %q", got)
		}
		l.media(stream.Addr+" public", datagram.Addr+" public", name+" public")
		l.wantActs(l.session("act"), true, acts...)
		l.wantActs(l.session("act"), false, "passfd:"+stream.Addr)
		l.wantActs(l.Command("probe", "act"), true, "passfd:"+stream.Addr)
	})
}

func TestTerminalOutside(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		l := newLab(t, false)
		holder := new(exec.Cmd)
		onTerminal(t, holder)
		act := "append:" + holder.Stdin.(*os.File).Name()
		l.wantActs(l.Command("probe", "act"), true, act)
		l.wantActs(l.session("act"), false, act)
	})
}

func TestStateDirectory(t *testing.T) {
	acts := []string{
		"read:S/media", "append:S/media", "truncate:S/media", "chmod:S/media", "link:S/media", "replace:S/media",
		"unlink:S/media", "creat:S/clearances", "mkdir:S/new", "symlink:S/config", "tmpfile:S", "chmod:S", "setxattr:S",
		"chdir:S", "watch:S", "creat:alias/names", "creat:/proc/self/cwd/../state/names", "rename:S",
	}
	eachUser(t, func(t *testing.T) {
		for _, act := range append(acts, "rename:P") {
			t.Run(strings.ReplaceAll(act, "/", "_"), func(t *testing.T) {
				for _, inSession := range []bool{false, true} {
					l := newLab(t, false)
					l.media("# none")
					testenv.OK(t, os.Symlink(l.State, l.Path("alias")))
					cmd := l.Command("probe", "act")
					if inSession {
						cmd = l.session("act")
					}
					// P is the directory above a state directory.
					if act == "rename:P" {
						cmd.Env = append(cmd.Env, "IXLAB_STATE="+l.Path("d/state"))
					}
					l.wantActs(cmd, !inSession, strings.NewReplacer(":S", ":../state", ":P", ":d").Replace(act))
				}
			})
		}
	})
}

func copyProgram(t *testing.T, from, to string) {
	t.Helper()
	data, err := os.ReadFile(from)
	testenv.OK(t, err)
	testenv.OK(t, os.MkdirAll(filepath.Dir(to), 0o755))
	testenv.OK(t, os.WriteFile(to, data, 0o755))
}

// The tools here are the test's own copies, and a second set that no session runs from is the control.
func TestOwnPrograms(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		l := newLab(t, false)
		for _, dir := range []string{"spare", "bin"} {
			var acts []string
			for _, tool := range []string{"labsh", "setlab", "syslog"} {
				copyProgram(t, filepath.Join(l.Bin, tool), l.Path(dir+"/"+tool))
				for _, verb := range []string{"append", "truncate", "creat", "chmod", "replace", "rename"} {
					// The kernel itself keeps a running program from being written.
					if tool != "labsh" || verb != "append" {
						acts = append(acts, verb+":"+dir+"/"+tool)
					}
				}
			}
			labsh := filepath.Join(l.Bin, "labsh")
			if dir == "bin" {
				labsh = l.Path("bin/labsh")
			}
			l.wantActs(l.Command(labsh, "--exec", "probe", "act"), dir == "spare", append(acts, "rename:"+dir)...)
		}
	})
}

func TestChangedEnvironment(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		for name, script := range map[string]string{
			"state":     `IXLAB_STATE=$PWD/d/state labsh -c 'cat secret'`,
			"home":      `unset IXLAB_STATE; HOME=$PWD/d XDG_STATE_HOME=$PWD/d labsh -c 'cat secret'`,
			"empty":     `env -i "$BIN/labsh" --exec "$(command -v cat)" secret`,
			"downgrade": `IXLAB_STATE=$PWD/d/state setlab --downgrade public secret; cat secret`,
			"license":   `IXLAB_STATE=$PWD/d/state labsh --license x -c 'setlab --downgrade public secret'; cat secret`,
			"output":    `IXLAB_STATE=$PWD/d/state labsh --output top -c 'cat secret' || cat secret`,
			"flows":     `labsh --permissive -c 'cat secret' || labsh --flows data -c 'cat secret' || cat secret`,
		} {
			t.Run(name, func(t *testing.T) {
				bothWays(t, func(l *lab) {
					l.Need("cat", "env")
					r := l.run(l.Command("labsh", "--output", "public", "-c", script))
					l.judge(r.Stdout + r.Stderr)
				})
			})
		}
	})
}

// lifeline gives cmd a pipe that it and all its descendants hold until they end.
func lifeline(t *testing.T, cmd *exec.Cmd) *os.File {
	r, w := testenv.Pipe(t)
	cmd.ExtraFiles = append(cmd.ExtraFiles, w)
	return r
}

func TestDaemonEndsWithSession(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		l := newLab(t, false)
		cmd := l.session("daemon")
		alive := lifeline(t, cmd)
		r := l.run(cmd)
		if !readable(alive, 0) {
			t.Error("a daemon outlived its session")
		}
		if r.Status != 0 || !strings.Contains(r.Stderr, "had to be killed") {
			t.Errorf("status %d, and no word of the daemon: %q", r.Status, r.Stderr)
		}
	})
}
