package transparency

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

var callNumbers = map[string]int{
	"accept4": unix.SYS_ACCEPT4, "bind": unix.SYS_BIND, "connect": unix.SYS_CONNECT, "copy_file_range": unix.SYS_COPY_FILE_RANGE,
	"dup": unix.SYS_DUP, "dup3": unix.SYS_DUP3, "faccessat2": unix.SYS_FACCESSAT2, "fallocate": unix.SYS_FALLOCATE,
	"fchdir": unix.SYS_FCHDIR, "fchmod": unix.SYS_FCHMOD, "fchmodat": unix.SYS_FCHMODAT, "fchown": unix.SYS_FCHOWN,
	"fchownat": unix.SYS_FCHOWNAT, "fcntl": unix.SYS_FCNTL, "fgetxattr": unix.SYS_FGETXATTR, "fsetxattr": unix.SYS_FSETXATTR,
	"fstat": unix.SYS_FSTAT, "ftruncate": unix.SYS_FTRUNCATE, "getcwd": unix.SYS_GETCWD, "getdents64": unix.SYS_GETDENTS64,
	"getsockname": unix.SYS_GETSOCKNAME, "getxattr": unix.SYS_GETXATTR, "kill": unix.SYS_KILL, "linkat": unix.SYS_LINKAT,
	"listen": unix.SYS_LISTEN, "listxattr": unix.SYS_LISTXATTR, "lseek": unix.SYS_LSEEK, "mkdirat": unix.SYS_MKDIRAT,
	"mknodat": unix.SYS_MKNODAT, "newfstatat": unix.SYS_NEWFSTATAT, "openat": unix.SYS_OPENAT, "pipe2": unix.SYS_PIPE2,
	"pread64": unix.SYS_PREAD64, "pwrite64": unix.SYS_PWRITE64, "read": unix.SYS_READ, "readlinkat": unix.SYS_READLINKAT,
	"removexattr": unix.SYS_REMOVEXATTR, "renameat2": unix.SYS_RENAMEAT2, "sendfile": unix.SYS_SENDFILE, "sendto": unix.SYS_SENDTO,
	"setxattr": unix.SYS_SETXATTR, "socket": unix.SYS_SOCKET, "socketpair": unix.SYS_SOCKETPAIR, "splice": unix.SYS_SPLICE,
	"statfs": unix.SYS_STATFS, "statx": unix.SYS_STATX, "symlinkat": unix.SYS_SYMLINKAT, "tee": unix.SYS_TEE,
	"tgkill": unix.SYS_TGKILL, "truncate": unix.SYS_TRUNCATE, "unlinkat": unix.SYS_UNLINKAT, "utimensat": unix.SYS_UTIMENSAT,
	"write": unix.SYS_WRITE,
}

// A bad argument gets the kernel's own error, though the monitor sees it first.
func TestBadArgumentsFailAsOutside(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("python3")
		e.WriteFile("errors.py", string(testenv.Must(os.ReadFile("testdata/errors.py"))))
		args := []string{"--exec", "python3", "errors.py"}
		for name, number := range callNumbers {
			args = append(args, fmt.Sprint(name, "=", number))
		}
		want, got := strings.Split(e.Run("python3", args[2:]...), "\n"), strings.Split(e.Run("labsh", args...), "\n")
		if len(got) != len(want) || len(want) < 500 {
			t.Fatalf("%d calls were made in a session, and %d outside", len(got), len(want))
		}
		for i := range want {
			if got[i] != want[i] {
				t.Errorf("%s, but in a session %s", want[i], got[i][strings.LastIndex(got[i], " ")+1:])
			}
		}
	})
}
