package transparency_test

import "golang.org/x/sys/unix"

// olderCalls are the forms that only amd64 keeps.
var olderCalls = map[string]int{
	"access": unix.SYS_ACCESS, "chmod": unix.SYS_CHMOD, "chown": unix.SYS_CHOWN, "creat": unix.SYS_CREAT, "dup2": unix.SYS_DUP2,
	"epoll_create": unix.SYS_EPOLL_CREATE, "futimesat": unix.SYS_FUTIMESAT, "getdents": unix.SYS_GETDENTS, "lchown": unix.SYS_LCHOWN,
	"link": unix.SYS_LINK, "lstat": unix.SYS_LSTAT, "mkdir": unix.SYS_MKDIR, "mknod": unix.SYS_MKNOD, "open": unix.SYS_OPEN,
	"pipe": unix.SYS_PIPE, "readlink": unix.SYS_READLINK, "rename": unix.SYS_RENAME, "rmdir": unix.SYS_RMDIR, "stat": unix.SYS_STAT,
	"symlink": unix.SYS_SYMLINK, "unlink": unix.SYS_UNLINK, "utime": unix.SYS_UTIME, "utimes": unix.SYS_UTIMES,
}
