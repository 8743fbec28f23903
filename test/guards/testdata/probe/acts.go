package main

// Everyday operations, on what the test names.

import (
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// act does each VERB:OBJECT and prints its outcome. In an object, PARENT stands
// for the ID of the parent process.
func act(args []string) {
	for _, arg := range args {
		verb, object, _ := strings.Cut(arg, ":")
		fmt.Println(arg, outcome(verbs[verb](strings.ReplaceAll(object, "PARENT", fmt.Sprint(os.Getppid())))))
	}
}

func opens(flags int) func(string) error {
	return func(p string) error { return errorOf(unix.Open(p, flags|unix.O_CLOEXEC, 0o666)) }
}

// idleSignal is ignored unless its receiver has asked for it.
const idleSignal = unix.SIGWINCH

var verbs = map[string]func(object string) error{
	"open":     opens(unix.O_RDONLY),
	"update":   opens(unix.O_RDWR),
	"creat":    opens(unix.O_WRONLY | unix.O_CREAT | unix.O_TRUNC),
	"tmpfile":  opens(unix.O_WRONLY | unix.O_TMPFILE),
	"noatime":  opens(unix.O_RDONLY | unix.O_NOATIME),
	"read":     func(p string) error { return errorOf(readFile(p)) },
	"append":   func(p string) error { return writeFile(p, unix.O_APPEND, []byte("#\n")) },
	"truncate": func(p string) error { return unix.Truncate(p, 1) },
	"stat":     func(p string) error { return unix.Stat(p, new(unix.Stat_t)) },
	"statfs":   func(p string) error { return unix.Statfs(p, new(unix.Statfs_t)) },
	"access":   func(p string) error { return errorOf(sys(unix.SYS_FACCESSAT, cwd, text(p), unix.R_OK)) },
	"eaccess":  func(p string) error { return unix.Faccessat2(unix.AT_FDCWD, p, unix.R_OK, unix.AT_EACCESS) },
	"readlink": func(p string) error { return errorOf(readlink(p)) },
	"chmod":    func(p string) error { return unix.Chmod(p, 0o777) },
	"chown":    func(p string) error { return unix.Chown(p, 1, 1) },
	"touch":    func(p string) error { return unix.Utimes(p, nil) },
	"utimes":   func(p string) error { return setTimes(p)([]byte(blank)) },
	"getxattr": func(p string) error { return errorOf(getxattr(p)) },
	"setxattr": func(p string) error { return unix.Setxattr(p, "user.note", []byte(blank), 0) },
	"trusted":  func(p string) error { return unix.Setxattr(p, "trusted.note", []byte(blank), 0) },
	"mkdir":    func(p string) error { return unix.Mkdir(p, 0o777) },
	"mkfifo":   func(p string) error { return unix.Mkfifo(p, 0o666) },
	"symlink":  func(p string) error { return unix.Symlink("x", p) },
	"link":     func(p string) error { return unix.Link(p, "d/link-"+strings.ReplaceAll(p, "/", "-")) },
	"unlink":   unix.Unlink,
	"rename":   func(p string) error { return unix.Rename(p, p+".moved") },
	"replace": func(p string) error {
		unix.Close(create("d/new", blank))
		return unix.Rename("d/new", p)
	},
	"chdir": func(p string) error {
		here := open(".", unix.O_PATH)
		defer func() { check(unix.Fchdir(here)) }()
		return unix.Chdir(p)
	},
	"watch": func(p string) error {
		fd := must(unix.InotifyInit1(0))
		defer unix.Close(fd)
		return errorOf(unix.InotifyAddWatch(fd, p, unix.IN_CREATE))
	},
	"exec": func(p string) error {
		pid, err := forkExec(p, []string{"probe", "act"}, nil)
		if err == nil {
			wait(pid)
		}
		return err
	},
	"bind":    func(p string) error { return unix.Bind(unixSocket(unix.SOCK_STREAM), &unix.SockaddrUnix{Name: p}) },
	"connect": func(p string) error { return unix.Connect(unixSocket(unix.SOCK_STREAM), &unix.SockaddrUnix{Name: p}) },
	"sendto": func(p string) error {
		return unix.Sendto(unixSocket(unix.SOCK_DGRAM), []byte(blank), 0, &unix.SockaddrUnix{Name: p})
	},
	"passfd": func(p string) error {
		fd := unixSocket(unix.SOCK_STREAM)
		check(unix.Connect(fd, &unix.SockaddrUnix{Name: p}))
		return unix.Sendmsg(fd, []byte(blank), unix.UnixRights(unix.Stdin), nil, 0)
	},
	"rawsocket": func(string) error { return errorOf(unix.Socket(unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_UDP)) },
	"claimroot": func(string) error {
		socketPair(unix.SOCK_DGRAM)()
		return unix.Sendmsg(far, []byte(blank), unix.UnixCredentials(&unix.Ucred{Pid: int32(os.Getpid())}), nil, 0)
	},
	"owner": func(p string) error {
		var s unix.Stat_t
		if err := unix.Lstat(p, &s); err != nil {
			return err
		}
		return fmt.Errorf("%d:%d %o", s.Uid, s.Gid, s.Mode)
	},
	"peer": func(string) error {
		socketPair(unix.SOCK_STREAM)()
		c := must(unix.GetsockoptUcred(near, unix.SOL_SOCKET, unix.SO_PEERCRED))
		return fmt.Errorf("%d:%d", c.Uid, c.Gid)
	},
	"passcred": func(string) error {
		socketPair(unix.SOCK_DGRAM)()
		check(unix.SetsockoptInt(near, unix.SOL_SOCKET, unix.SO_PASSCRED, 1))
		check(unix.Sendmsg(far, []byte(blank), nil, nil, 0))
		control := make([]byte, unix.CmsgSpace(unix.SizeofUcred))
		_, _, _, _, err := unix.Recvmsg(near, private(), control, 0)
		check(err)
		c := must(unix.ParseUnixCredentials(&must(unix.ParseSocketControlMessage(control))[0]))
		return fmt.Errorf("%d:%d", c.Uid, c.Gid)
	},
	"kill":   func(p string) error { return unix.Kill(number(p), idleSignal) },
	"tgkill": func(p string) error { return unix.Tgkill(number(p), number(p), idleSignal) },
	"tkill":  func(p string) error { return errorOf(sys(unix.SYS_TKILL, uintptr(number(p)), uintptr(idleSignal))) },
	"sigqueue": func(p string) error {
		return errorOf(sys(unix.SYS_RT_SIGQUEUEINFO, uintptr(number(p)), uintptr(idleSignal), address(&signalInfo{code: -1})))
	},
	"pidfd": func(p string) error {
		return unix.PidfdSendSignal(must(unix.PidfdOpen(number(p), 0)), idleSignal, nil, 0)
	},
	"sigio": func(p string) error {
		r, _ := pipe()
		return errorOf(unix.FcntlInt(uintptr(r), unix.F_SETOWN, number(p)))
	},
	"prlimit": func(p string) error {
		return unix.Prlimit(number(p), unix.RLIMIT_RTTIME, &unix.Rlimit{Cur: unix.RLIM_INFINITY, Max: unix.RLIM_INFINITY}, nil)
	},
	// pending waits for the end of standard input, and tells whether idleSignal came.
	"pending": func(string) error {
		caught := make(chan os.Signal, 1)
		signal.Notify(caught, idleSignal)
		fmt.Println("ready")
		must(read(unix.Stdin))
		select {
		case <-caught:
			return unix.EINTR
		case <-time.After(100 * time.Millisecond):
			return nil
		}
	},
}

// as gives up some of root's rights, in the way named, for user and group ID; and then acts.
func as(args []string) {
	way, id := args[0], number(args[1])
	switch way {
	case "setuid", "setuid_exec":
		check(syscall.Setgroups(nil))
		check(syscall.Setgid(id))
		check(syscall.Setuid(id))
	case "groups":
		check(syscall.Setgroups([]int{id + 1}))
		check(syscall.Setgid(id))
		check(syscall.Setuid(id))
	case "seteuid":
		check(syscall.Setegid(id))
		check(syscall.Seteuid(id))
	case "setfsuid":
		check(unix.Setfsgid(id))
		check(unix.Setfsuid(id))
	case "capset":
		check(unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &new([2]unix.CapUserData)[0]))
	case "noroot_exec":
		const noRoot = 1 // SECBIT_NOROOT
		check(unix.Prctl(unix.PR_SET_SECUREBITS, noRoot, 0, 0, 0))
	}
	if strings.HasSuffix(way, "_exec") {
		check(unix.Exec(self(), append([]string{"probe", "act"}, args[2:]...), os.Environ()))
	}
	act(args[2:])
}
