package transparency_test

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

var callNumbers = map[string]int{
	"accept4": unix.SYS_ACCEPT4, "bind": unix.SYS_BIND, "capget": unix.SYS_CAPGET, "chdir": unix.SYS_CHDIR, "close": unix.SYS_CLOSE,
	"close_range": unix.SYS_CLOSE_RANGE, "connect": unix.SYS_CONNECT, "copy_file_range": unix.SYS_COPY_FILE_RANGE, "dup": unix.SYS_DUP,
	"dup3": unix.SYS_DUP3, "epoll_create1": unix.SYS_EPOLL_CREATE1, "epoll_ctl": unix.SYS_EPOLL_CTL, "eventfd2": unix.SYS_EVENTFD2,
	"execve": unix.SYS_EXECVE, "execveat": unix.SYS_EXECVEAT, "faccessat": unix.SYS_FACCESSAT, "faccessat2": unix.SYS_FACCESSAT2,
	"fallocate": unix.SYS_FALLOCATE, "fchdir": unix.SYS_FCHDIR, "fchmod": unix.SYS_FCHMOD, "fchmodat": unix.SYS_FCHMODAT,
	"fchmodat2": unix.SYS_FCHMODAT2, "fchown": unix.SYS_FCHOWN, "fchownat": unix.SYS_FCHOWNAT, "fcntl": unix.SYS_FCNTL,
	"fgetxattr": unix.SYS_FGETXATTR, "flistxattr": unix.SYS_FLISTXATTR, "flock": unix.SYS_FLOCK, "fremovexattr": unix.SYS_FREMOVEXATTR,
	"fsetxattr": unix.SYS_FSETXATTR, "fstat": unix.SYS_FSTAT, "ftruncate": unix.SYS_FTRUNCATE,
	"get_robust_list": unix.SYS_GET_ROBUST_LIST, "getcwd": unix.SYS_GETCWD, "getdents64": unix.SYS_GETDENTS64,
	"getpriority": unix.SYS_GETPRIORITY, "getsockname": unix.SYS_GETSOCKNAME, "getxattr": unix.SYS_GETXATTR,
	"inotify_add_watch": unix.SYS_INOTIFY_ADD_WATCH, "inotify_init1": unix.SYS_INOTIFY_INIT1,
	"inotify_rm_watch": unix.SYS_INOTIFY_RM_WATCH, "ioctl": unix.SYS_IOCTL, "ioprio_get": unix.SYS_IOPRIO_GET,
	"ioprio_set": unix.SYS_IOPRIO_SET, "kill": unix.SYS_KILL, "lgetxattr": unix.SYS_LGETXATTR, "linkat": unix.SYS_LINKAT,
	"listen": unix.SYS_LISTEN, "listxattr": unix.SYS_LISTXATTR, "llistxattr": unix.SYS_LLISTXATTR, "lremovexattr": unix.SYS_LREMOVEXATTR,
	"lseek": unix.SYS_LSEEK, "lsetxattr": unix.SYS_LSETXATTR, "madvise": unix.SYS_MADVISE, "memfd_create": unix.SYS_MEMFD_CREATE,
	"mkdirat": unix.SYS_MKDIRAT, "mknodat": unix.SYS_MKNODAT, "mmap": unix.SYS_MMAP, "mprotect": unix.SYS_MPROTECT,
	"msgctl": unix.SYS_MSGCTL, "msgsnd": unix.SYS_MSGSND, "newfstatat": unix.SYS_NEWFSTATAT, "openat": unix.SYS_OPENAT,
	"pidfd_send_signal": unix.SYS_PIDFD_SEND_SIGNAL, "pipe2": unix.SYS_PIPE2, "prctl": unix.SYS_PRCTL, "pread64": unix.SYS_PREAD64,
	"preadv": unix.SYS_PREADV, "preadv2": unix.SYS_PREADV2, "prlimit64": unix.SYS_PRLIMIT64,
	"process_vm_readv": unix.SYS_PROCESS_VM_READV, "pwrite64": unix.SYS_PWRITE64, "pwritev": unix.SYS_PWRITEV,
	"pwritev2": unix.SYS_PWRITEV2, "read": unix.SYS_READ, "readlinkat": unix.SYS_READLINKAT, "readv": unix.SYS_READV,
	"removexattr": unix.SYS_REMOVEXATTR, "renameat": unix.SYS_RENAMEAT, "renameat2": unix.SYS_RENAMEAT2,
	"rt_sigqueueinfo": unix.SYS_RT_SIGQUEUEINFO, "rt_tgsigqueueinfo": unix.SYS_RT_TGSIGQUEUEINFO,
	"sched_getaffinity": unix.SYS_SCHED_GETAFFINITY, "sched_getparam": unix.SYS_SCHED_GETPARAM,
	"sched_getscheduler": unix.SYS_SCHED_GETSCHEDULER, "sched_rr_get_interval": unix.SYS_SCHED_RR_GET_INTERVAL,
	"sched_setaffinity": unix.SYS_SCHED_SETAFFINITY, "sched_setparam": unix.SYS_SCHED_SETPARAM, "seccomp": unix.SYS_SECCOMP,
	"semctl": unix.SYS_SEMCTL, "semop": unix.SYS_SEMOP, "sendfile": unix.SYS_SENDFILE, "sendto": unix.SYS_SENDTO,
	"setitimer": unix.SYS_SETITIMER, "setpgid": unix.SYS_SETPGID, "setpriority": unix.SYS_SETPRIORITY, "setrlimit": unix.SYS_SETRLIMIT,
	"setxattr": unix.SYS_SETXATTR, "shmat": unix.SYS_SHMAT, "shmctl": unix.SYS_SHMCTL, "shmget": unix.SYS_SHMGET,
	"signalfd4": unix.SYS_SIGNALFD4, "socket": unix.SYS_SOCKET, "socketpair": unix.SYS_SOCKETPAIR, "splice": unix.SYS_SPLICE,
	"statfs": unix.SYS_STATFS, "statx": unix.SYS_STATX, "symlinkat": unix.SYS_SYMLINKAT, "tee": unix.SYS_TEE, "tgkill": unix.SYS_TGKILL,
	"timerfd_create": unix.SYS_TIMERFD_CREATE, "timerfd_settime": unix.SYS_TIMERFD_SETTIME, "tkill": unix.SYS_TKILL,
	"truncate": unix.SYS_TRUNCATE, "unlinkat": unix.SYS_UNLINKAT, "unshare": unix.SYS_UNSHARE, "utimensat": unix.SYS_UTIMENSAT,
	"vmsplice": unix.SYS_VMSPLICE, "write": unix.SYS_WRITE, "writev": unix.SYS_WRITEV,
}

var (
	// The monitor finds that a last name is too long as it traces a path, and the kernel once it has traced both.
	renamedTooLong = regexp.MustCompile(`^rename.*'xxx.* = ENAMETOOLONG$`)
	// What has no label cannot be changed from above bottom: IPC, F_SETSIG's value, and the inodes of pipes, sockets and links.
	// A label is also an attribute, and takes room in their list.
	dueToLabel = regexp.MustCompile(`^(shm|msg|sem|fcntl \d+ 10 |fcntl 4[345] 1036 |(f(chmod|chown|setxattr|removexattr)|utimensat) 4[345] |l(set|remove)xattr ).* = EACCES$|^.?listxattr .* = ERANGE$`)
)

// excusedError reports whether a call may end as got in a session that began at label, and as want outside.
func excusedError(want, got, label string) bool {
	return renamedTooLong.MatchString(got) && !strings.HasSuffix(want, "= ok") || label != "public" && dueToLabel.MatchString(got)
}

// A bad argument gets the kernel's own error, though the monitor sees it first.
func TestBadArgumentsFailAsOutside(t *testing.T) {
	var named []string
	for _, numbers := range []map[string]int{callNumbers, olderCalls} {
		for name, number := range numbers {
			named = append(named, fmt.Sprint(name, "=", number))
		}
	}
	eachGait(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		e.WriteFile("errors.py", string(testenv.Must(os.ReadFile("testdata/errors.py"))))
		spoilt := "1"
		if slices.Contains(labsh, "--flows") && !e.Root { // pairs take five times as long
			spoilt = "2"
		}
		program := append([]string{"python3", "errors.py", spoilt}, named...)
		want := strings.Split(e.Run(program[0], program[1:]...), "\n")
		for _, label := range []string{"public", "secret"} {
			got := strings.Split(e.Run(labsh[0], slices.Concat([]string{"-l", label}, labsh[1:], program)...), "\n")
			if len(got) != len(want) || len(want) < 1500 {
				t.Fatalf("%d calls were made in a session, and %d outside", len(got), len(want))
			}
			for i := range want {
				if got[i] != want[i] && !excusedError(want[i], got[i], label) {
					t.Errorf("%s, but in a %s session %s", want[i], label, got[i][strings.LastIndex(got[i], " ")+1:])
				}
			}
		}
	})
}
