package guards

import (
	"runtime"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func TestRefusedCalls(t *testing.T) {
	refusals := map[string]string{
		"ENOSYS": `io_uring_setup io_uring_enter io_uring_register io_setup io_submit userfaultfd clone3 openat2
			setxattrat getxattrat add_key request_key keyctl landlock_create_ruleset memfd_secret`,
		"EPERM": `ptrace process_vm_readv process_vm_writev pidfd_getfd process_madvise process_mrelease move_pages migrate_pages renice_group perf_event_open bpf
			mount umount2 pivot_root chroot setns fsopen fsmount move_mount open_tree mount_setattr open_by_handle_at
			fanotify_init finit_module sethostname setdomainname clock_settime unshare_mounts unshare_user
			clone_user clone_pid clone_net clone_untraced clone_files clone_fs clone_thread_vfork
			mknod_device tiocsti tioclinux signal_owner`,
		"EACCES":          "map_files",
		"EBUSY":           "seccomp_listener",
		"EAFNOSUPPORT":    "packet_socket",
		"EPROTONOSUPPORT": "sock_diag user_netlink",
		"ENOPROTOOPT":     "zerocopy unlisted_option",
	}
	if runtime.GOARCH == "amd64" {
		refusals["ENOSYS"] += " i386 x32 modify_ldt iopl ioperm"
	}
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		for want, names := range refusals {
			for name := range strings.FieldsSeq(names) {
				t.Run(name, func(t *testing.T) { wantRefused(&lab{Env: e, t: t}, name, want) })
			}
		}
	})
}

func wantRefused(l *lab, name, want string) {
	cmd := l.session("refused", name)
	master := onTerminal(l.t, cmd)
	inside := l.run(cmd)
	if typed := screen(l.t, cmd, master); typed != "" {
		l.t.Errorf("the terminal echoed %q", typed)
	}
	cmd = l.Command("probe", "refused", name)
	onTerminal(l.t, cmd)
	outside := l.run(cmd)
	if name == "i386" && outside.Status != 0 {
		l.t.Skip("this kernel has no 32-bit calls")
	}
	if inside.Stdout != want+"\n" {
		l.t.Fatalf("got %q, want %s\n%s", inside.Stdout, want, inside.Stderr)
	}
	// Where the kernel too says EPERM, the message shows who refused.
	if want == "EPERM" && !strings.Contains(inside.Stderr, "may not") {
		l.t.Errorf("the refusal was not explained: %q", inside.Stderr)
	} else if want != "EPERM" && outside.Stdout == inside.Stdout {
		l.t.Logf("this kernel gives %s by itself", want)
	}
}

// The kernel would write a core file unchecked.
func TestNoCoreFiles(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		if e.Run("probe", "refused", "core_limit") != "ok\n" {
			t.Skip("core files are off here already")
		}
		if got := e.Run("labsh", "--exec", "probe", "refused", "core_limit"); got != "EPERM\n" {
			t.Errorf("raising the limit on core files: %q", got)
		}
	})
}
