package main

import (
	"errors"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These operands of raw stand for a value that is known only when the step runs.
const (
	text   = -1000 - iota // the step's next argument, as a C string
	num                   // the step's next argument, as a number
	fd                    // the current descriptor
	buf                   // the address of size zero bytes
	empty                 // ""
	attr                  // the name of an ordinary attribute
	ownUID                // the process's user
)

const (
	cwd     = unix.AT_FDCWD
	size    = 4096
	nowhere = 1 // an address that is never mapped
	create  = unix.O_CREAT | unix.O_WRONLY | unix.O_CLOEXEC
)

// memory holds what a call's operands point to. Unlike a stack, it never moves.
var memory [6][size]byte

// raw returns a step that makes exactly one system call.
func raw(call uintptr, operands ...int) step {
	return func(args []string) (string, error) {
		var a [6]uintptr
		for i, operand := range operands {
			point := func(s string) int {
				clear(memory[i][:])
				copy(memory[i][:], s)
				return int(uintptr(unsafe.Pointer(&memory[i])))
			}
			switch operand {
			case text:
				operand, args = point(args[0]), args[1:]
			case num:
				operand, args = number(args[0]), args[1:]
			case fd:
				operand = current
			case buf, empty:
				operand = point("")
			case attr:
				operand = point("user.note")
			case ownUID:
				operand = unix.Getuid()
			}
			a[i] = uintptr(operand)
		}
		result, _, errno := unix.Syscall6(call, a[0], a[1], a[2], a[3], a[4], a[5])
		if errno != 0 {
			return "", errno
		}
		return strconv.Itoa(int(result)), nil
	}
}

// opens makes the result of s the current descriptor.
func opens(s step) step {
	return func(args []string) (string, error) {
		result, err := s(args)
		if err == nil {
			current, other = number(result), current
		}
		return result, err
	}
}

// calls are named as Linux names them, with a suffix for a variant.
var calls = map[string]step{
	"openat":        opens(raw(unix.SYS_OPENAT, cwd, text, unix.O_CLOEXEC)),
	"openat-rw":     opens(raw(unix.SYS_OPENAT, cwd, text, unix.O_RDWR|unix.O_CLOEXEC)),
	"openat-write":  opens(raw(unix.SYS_OPENAT, cwd, text, unix.O_WRONLY|unix.O_CLOEXEC)),
	"openat-path":   opens(raw(unix.SYS_OPENAT, cwd, text, unix.O_PATH|unix.O_CLOEXEC)),
	"openat-creat":  opens(raw(unix.SYS_OPENAT, cwd, text, create|unix.O_TRUNC, 0o644)),
	"openat-excl":   opens(raw(unix.SYS_OPENAT, cwd, text, create|unix.O_EXCL, 0o444)),
	"openat-within": opens(raw(unix.SYS_OPENAT, fd, text, unix.O_CLOEXEC)),
	"memfd_create":  opens(raw(unix.SYS_MEMFD_CREATE, empty, unix.MFD_CLOEXEC)),
	"dup":           opens(raw(unix.SYS_DUP, fd)),
	"dup3":          opens(raw(unix.SYS_DUP3, fd, num, 0)),
	"fcntl-dupfd":   opens(raw(unix.SYS_FCNTL, fd, unix.F_DUPFD, 20)),
	"fcntl-setfl":   raw(unix.SYS_FCNTL, fd, unix.F_SETFL, 0),
	"close":         raw(unix.SYS_CLOSE, fd),
	"getdents64":    raw(unix.SYS_GETDENTS64, fd, buf, size),
	"lseek-set":     raw(unix.SYS_LSEEK, fd, num, unix.SEEK_SET),
	"lseek-cur":     raw(unix.SYS_LSEEK, fd, num, unix.SEEK_CUR),
	"lseek-end":     raw(unix.SYS_LSEEK, fd, num, unix.SEEK_END),
	"pread64":       raw(unix.SYS_PREAD64, fd, buf, 1, 0),
	"pwrite64":      raw(unix.SYS_PWRITE64, fd, text, 1, 0),
	"ftruncate":     raw(unix.SYS_FTRUNCATE, fd, 1),
	"fallocate":     raw(unix.SYS_FALLOCATE, fd, unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, 0, 1),
	"mmap-shared":   raw(unix.SYS_MMAP, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED, fd, 0),

	"ioctl-fionread": raw(unix.SYS_IOCTL, fd, unix.TIOCINQ, buf),
	"ioctl-getflags": raw(unix.SYS_IOCTL, fd, unix.FS_IOC_GETFLAGS, buf),
	"ioctl-setwinsz": raw(unix.SYS_IOCTL, fd, unix.TIOCSWINSZ, buf),
	"ioctl-getwinsz": raw(unix.SYS_IOCTL, fd, unix.TIOCGWINSZ, buf),

	"faccessat":  raw(unix.SYS_FACCESSAT, cwd, text, unix.R_OK),
	"faccessat2": raw(unix.SYS_FACCESSAT2, cwd, text, unix.R_OK, unix.AT_EACCESS),
	"statfs":     raw(unix.SYS_STATFS, text, buf),
	"chdir":      raw(unix.SYS_CHDIR, text),
	"fchdir":     raw(unix.SYS_FCHDIR, fd),
	"getcwd":     raw(unix.SYS_GETCWD, buf, size),
	"readlinkat": raw(unix.SYS_READLINKAT, cwd, text, buf, size),

	"mkdirat":        raw(unix.SYS_MKDIRAT, cwd, text, 0o755),
	"mknodat":        raw(unix.SYS_MKNODAT, cwd, text, unix.S_IFREG|0o644, 0),
	"mknodat-fifo":   raw(unix.SYS_MKNODAT, cwd, text, unix.S_IFIFO|0o644, 0),
	"mknodat-device": raw(unix.SYS_MKNODAT, cwd, text, unix.S_IFCHR, 0),
	"symlinkat":      raw(unix.SYS_SYMLINKAT, text, cwd, text),
	"linkat":         raw(unix.SYS_LINKAT, cwd, text, cwd, text, 0),
	"renameat":       raw(unix.SYS_RENAMEAT, cwd, text, cwd, text),
	"renameat2":      raw(unix.SYS_RENAMEAT2, cwd, text, cwd, text, unix.RENAME_NOREPLACE),
	"renameat2-swap": raw(unix.SYS_RENAMEAT2, cwd, text, cwd, text, unix.RENAME_EXCHANGE),
	"unlinkat":       raw(unix.SYS_UNLINKAT, cwd, text, 0),
	"unlinkat-dir":   raw(unix.SYS_UNLINKAT, cwd, text, unix.AT_REMOVEDIR),

	"fstat":         raw(unix.SYS_FSTAT, fd, buf),
	"newfstatat":    raw(unix.SYS_NEWFSTATAT, cwd, text, buf, 0),
	"newfstatat-fd": raw(unix.SYS_NEWFSTATAT, fd, empty, buf, unix.AT_EMPTY_PATH),
	"statx":         raw(unix.SYS_STATX, cwd, text, 0, unix.STATX_BASIC_STATS, buf),
	"statx-link":    raw(unix.SYS_STATX, cwd, text, unix.AT_SYMLINK_NOFOLLOW, unix.STATX_BASIC_STATS, buf),
	"statx-fd":      raw(unix.SYS_STATX, fd, empty, unix.AT_EMPTY_PATH, unix.STATX_BASIC_STATS, buf),
	"fchmod":        raw(unix.SYS_FCHMOD, fd, 0o600),
	"fchmodat":      raw(unix.SYS_FCHMODAT, cwd, text, 0o600),
	"fchmodat2":     raw(unix.SYS_FCHMODAT2, cwd, text, 0o600, 0),
	"fchown":        raw(unix.SYS_FCHOWN, fd, ownUID, -1),
	"fchownat":      raw(unix.SYS_FCHOWNAT, cwd, text, ownUID, -1, 0),
	"fchownat-to":   raw(unix.SYS_FCHOWNAT, cwd, text, num, num, 0),
	"utimensat":     raw(unix.SYS_UTIMENSAT, cwd, text, buf, 0),
	"utimensat-fd":  raw(unix.SYS_UTIMENSAT, fd, 0, buf, 0),
	"truncate":      raw(unix.SYS_TRUNCATE, text, 1),

	"getxattr":     raw(unix.SYS_GETXATTR, text, attr, buf, size),
	"lgetxattr":    raw(unix.SYS_LGETXATTR, text, attr, buf, size),
	"fgetxattr":    raw(unix.SYS_FGETXATTR, fd, attr, buf, size),
	"listxattr":    raw(unix.SYS_LISTXATTR, text, buf, size),
	"llistxattr":   raw(unix.SYS_LLISTXATTR, text, buf, size),
	"flistxattr":   raw(unix.SYS_FLISTXATTR, fd, buf, size),
	"setxattr":     raw(unix.SYS_SETXATTR, text, attr, buf, 1, 0),
	"lsetxattr":    raw(unix.SYS_LSETXATTR, text, attr, buf, 1, 0),
	"fsetxattr":    raw(unix.SYS_FSETXATTR, fd, attr, buf, 1, 0),
	"removexattr":  raw(unix.SYS_REMOVEXATTR, text, attr),
	"lremovexattr": raw(unix.SYS_LREMOVEXATTR, text, attr),
	"fremovexattr": raw(unix.SYS_FREMOVEXATTR, fd, attr),

	// These change one thread, the one that makes all the steps.
	"setuid":    raw(unix.SYS_SETUID, num),
	"setreuid":  raw(unix.SYS_SETREUID, num, -1),
	"setresuid": raw(unix.SYS_SETRESUID, num, -1, -1),
	"setgid":    raw(unix.SYS_SETGID, num),
	"setregid":  raw(unix.SYS_SETREGID, num, -1),
	"setresgid": raw(unix.SYS_SETRESGID, num, -1, -1),
	"setgroups": raw(unix.SYS_SETGROUPS, 0, 0),

	"getuid":        raw(unix.SYS_GETUID),
	"geteuid":       raw(unix.SYS_GETEUID),
	"getgid":        raw(unix.SYS_GETGID),
	"getegid":       raw(unix.SYS_GETEGID),
	"getgroups":     raw(unix.SYS_GETGROUPS, size/4, buf),
	"getpid":        raw(unix.SYS_GETPID),
	"getppid":       raw(unix.SYS_GETPPID),
	"getpgid":       raw(unix.SYS_GETPGID, 0),
	"setpgid":       raw(unix.SYS_SETPGID, 0, 0),
	"umask":         raw(unix.SYS_UMASK, num),
	"brk":           raw(unix.SYS_BRK, 0),
	"setitimer":     raw(unix.SYS_SETITIMER, unix.ITIMER_REAL, buf, 0),
	"gettimeofday":  raw(unix.SYS_GETTIMEOFDAY, buf, 0),
	"clock_gettime": raw(unix.SYS_CLOCK_GETTIME, unix.CLOCK_REALTIME, buf),
	"nanosleep":     sleeps(raw(unix.SYS_NANOSLEEP, buf, 0)),
	"ppoll":         sleeps(raw(unix.SYS_PPOLL, 0, 0, buf, 0)),
	"pselect6":      sleeps(raw(unix.SYS_PSELECT6, 0, 0, 0, 0, buf, 0)),
	"munlockall":    raw(unix.SYS_MUNLOCKALL),
	"madvise":       raw(unix.SYS_MADVISE, 0, 0, unix.MADV_NORMAL),
	"setpriority":   raw(unix.SYS_SETPRIORITY, unix.PRIO_PROCESS, 0, 19),
	"fsync":         raw(unix.SYS_FSYNC, fd),
	"times":         raw(unix.SYS_TIMES, buf),
	"getrusage":     raw(unix.SYS_GETRUSAGE, unix.RUSAGE_CHILDREN, buf),
	"prlimit-zero":  raw(unix.SYS_PRLIMIT64, 0, unix.RLIMIT_MSGQUEUE, buf, 0),

	// With these operands the kernel itself would fail, and change nothing.
	"acct":          raw(unix.SYS_ACCT, nowhere),
	"adjtimex":      raw(unix.SYS_ADJTIMEX, nowhere),
	"chroot":        raw(unix.SYS_CHROOT, nowhere),
	"clock_settime": raw(unix.SYS_CLOCK_SETTIME, unix.CLOCK_MONOTONIC, nowhere),
	"mount":         raw(unix.SYS_MOUNT, nowhere, nowhere, nowhere),
	"reboot":        raw(unix.SYS_REBOOT, 0, 0, -1),
	"settimeofday":  raw(unix.SYS_SETTIMEOFDAY, nowhere, 0),
	"swapon":        raw(unix.SYS_SWAPON, nowhere, 0),
	"umount2":       raw(unix.SYS_UMOUNT2, nowhere, 0),
}

// sleeps repeats a call that the Go runtime's own signals can interrupt, in a session or not.
func sleeps(call step) step {
	return func(args []string) (string, error) {
		for {
			if got, err := call(args); !errors.Is(err, unix.EINTR) {
				return got, err
			}
		}
	}
}
