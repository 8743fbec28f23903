package guards

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"ixlab/test/testenv"

	"golang.org/x/sys/unix"
)

// guest is a user and group with no entry in the password file.
const guest = 54321

// estate lays out files of several owners and modes, and returns acts on them.
func estate(t *testing.T) (*lab, []string) {
	l := newLab(t, false)
	testenv.OK(t, os.Chmod(l.Path("d"), 0o777))
	acts := []string{"rawsocket:", "claimroot:", "peer:", "passcred:"}
	var media []string
	for _, owner := range []int{0, guest, guest + 1} {
		for _, dirMode := range []uint32{0o700, 0o711, 0o755, 0o770, 0o1777, 0o2777} {
			dir := fmt.Sprintf("%d-%o", owner, dirMode)
			testenv.OK(t, os.Mkdir(l.Path(dir), 0o700))
			own := func(name string, mode uint32) {
				testenv.OK(t, errors.Join(os.Chown(l.Path(name), owner, owner), unix.Chmod(l.Path(name), mode)))
			}
			for _, mode := range []uint32{0, 0o600, 0o644, 0o660, 0o666} {
				file := fmt.Sprintf("%s/%o", dir, mode)
				l.WriteFile(file, "....")
				own(file, mode)
				acts = appendActs(acts, file, `open update noatime stat statfs access eaccess append truncate creat touch utimes
					getxattr setxattr trusted watch exec link chmod chown owner rename`)
				acts = append(acts, "unlink:"+file+".moved")
			}
			listener, err := net.Listen("unix", l.Path(dir+"/socket"))
			testenv.OK(t, err)
			t.Cleanup(func() { listener.Close() })
			own(dir+"/socket", 0o660)
			media = append(media, l.Path(dir+"/socket")+" public")
			testenv.OK(t, os.Symlink("644", l.Path(dir+"/link")))
			own(dir, dirMode)
			acts = append(appendActs(acts, dir, "open chdir tmpfile watch"), "connect:"+dir+"/socket", "readlink:"+dir+"/link")
			for _, verb := range []string{"creat", "mkdir", "mkfifo", "symlink", "bind"} {
				acts = appendActs(acts, dir+"/new-"+verb, verb+" owner")
			}
		}
	}
	l.media(media...)
	return l, acts
}

func appendActs(acts []string, object, verbs string) []string {
	for verb := range strings.FieldsSeq(verbs) {
		acts = append(acts, verb+":"+object)
	}
	return acts
}

// The monitor makes many calls itself, as root. Each must end as it does when
// the kernel judges the same process outside a session.
func TestRightsAreTheCallers(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("only root has rights to give up")
	}
	id := fmt.Sprint(guest)
	t.Run("user_option", func(t *testing.T) {
		wantSameAccess(t, func(l *lab) *exec.Cmd {
			cmd := l.Command("probe", "act")
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: guest, Gid: guest}}
			return cmd
		}, func(l *lab) *exec.Cmd { return l.sessionWith([]string{"--user", id}, "act") })
	})
	for _, way := range []string{"setuid", "setuid_exec", "groups", "seteuid", "setfsuid", "capset", "noroot_exec"} {
		t.Run(way, func(t *testing.T) {
			wantSameAccess(t, func(l *lab) *exec.Cmd { return l.Command("probe", "as", way, id) },
				func(l *lab) *exec.Cmd { return l.session("as", way, id) })
		})
	}
}

func wantSameAccess(t *testing.T, outside, inside func(*lab) *exec.Cmd) {
	outcomes := func(prepare func(*lab) *exec.Cmd) []string {
		l, acts := estate(t)
		cmd := prepare(l)
		cmd.Args = append(cmd.Args, acts...)
		r := l.run(cmd)
		lines := strings.Split(strings.TrimSpace(r.Stdout), "\n")
		if len(lines) != len(acts) {
			t.Fatalf("%d outcomes of %d acts\n%s", len(lines), len(acts), r.Stderr)
		}
		return lines
	}
	want, got := outcomes(outside), outcomes(inside)
	denied, wrong := 0, 0
	for i := range want {
		if strings.HasSuffix(want[i], " EACCES") {
			denied++
		}
		if got[i] != want[i] {
			if wrong++; wrong <= 10 {
				t.Errorf("in a session %s, but outside %s", got[i], want[i])
			}
		}
	}
	if t.Logf("%d acts, %d denied, %d differ", len(want), denied, wrong); denied == 0 {
		t.Error("no rights were given up")
	}
}

// A high process must not have the monitor label a file that its user cannot change.
func TestGuestCannotRaiseOthersFiles(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("only root can use --user")
	}
	l := newLab(t, true)
	l.WriteFile(l.State+"/clearances", fmt.Sprintln(guest, "secret"))
	l.WriteFile("mine", "....")
	testenv.OK(t, os.Chown(l.Path("mine"), guest, guest))
	options := []string{"--user", fmt.Sprint(guest), "--label", "secret", "--output", "secret"}
	l.wantActs(l.sessionWith(options, "act"), true, "append:mine")
	l.WantLabel("secret", "mine")
	acts := appendActs(nil, "open/f", "append truncate creat chmod touch utimes setxattr link rename unlink")
	l.wantActs(l.sessionWith(options, "act"), false, append(acts, "mkdir:open/new", "creat:open/new")...)
	l.WantLabel("public", "open", "open/f", "d")
}
