package main

// Calls that no session may make. Their arguments are invalid or idle, so that
// they do nothing even for root outside a session.

import (
	"fmt"
	"os"
	"os/signal"
	"time"

	"golang.org/x/sys/unix"
)

// refused prints the outcome of one attempt.
func refused(args []string) {
	attempt := attempts[args[0]]
	if attempt == nil {
		check(fmt.Errorf("no attempt %q", args[0]))
	}
	fmt.Println(outcome(attempt()))
}

func raw(number uintptr, args ...uintptr) func() error {
	return func() error { return errorOf(sys(number, args...)) }
}

// bad is an address at which nothing is mapped.
const bad = 1

// idleChild starts a process that only waits to be killed.
func idleChild(try func(pid int) error) func() error {
	return func() error {
		pid := launch(child(asFork, call(unix.SYS_PPOLL)))
		defer wait(pid)
		defer unix.Kill(pid, unix.SIGKILL) //nolint:errcheck // it is our own child
		return try(pid)
	}
}

func cloneWith(flags uintptr) func() error {
	return func() error {
		script := [2]step{child(asFork | flags), {number: minusOne}}
		if interpret(&script[0]); script[0].result < 0 {
			return unix.Errno(-script[0].result)
		}
		wait(script[0].result)
		return nil
	}
}

func otherMemory(number uintptr) func() error {
	return idleChild(func(pid int) error {
		span := address(&unix.Iovec{Base: &mailbox[0], Len: size})
		return errorOf(sys(number, uintptr(pid), span, 1, span, 1))
	})
}

func newSocket(family, kind, protocol int) func() error {
	return func() error { return errorOf(unix.Socket(family, kind, protocol)) }
}

// typeOn pushes a character into the input of standard input, which the test
// makes a terminal of its own.
func typeOn(request uintptr) func() error { return raw(unix.SYS_IOCTL, 0, request, text("x")) }

var attempts = map[string]func() error{
	"io_uring_setup":          raw(unix.SYS_IO_URING_SETUP, 0, bad),
	"io_uring_enter":          raw(unix.SYS_IO_URING_ENTER, minusOne),
	"io_uring_register":       raw(unix.SYS_IO_URING_REGISTER, minusOne),
	"io_setup":                raw(unix.SYS_IO_SETUP, 0, bad),
	"io_submit":               raw(unix.SYS_IO_SUBMIT),
	"userfaultfd":             raw(unix.SYS_USERFAULTFD, minusOne),
	"clone3":                  raw(unix.SYS_CLONE3),
	"openat2":                 raw(unix.SYS_OPENAT2, minusOne),
	"setxattrat":              raw(unix.SYS_SETXATTRAT, minusOne),
	"getxattrat":              raw(unix.SYS_GETXATTRAT, minusOne),
	"add_key":                 raw(unix.SYS_ADD_KEY, bad),
	"request_key":             raw(unix.SYS_REQUEST_KEY, bad),
	"keyctl":                  raw(unix.SYS_KEYCTL, 1<<20),
	"landlock_create_ruleset": raw(unix.SYS_LANDLOCK_CREATE_RULESET, bad),
	"memfd_secret":            raw(unix.SYS_MEMFD_SECRET, minusOne),

	"ptrace":            idleChild(func(pid int) error { return errorOf(sys(unix.SYS_PTRACE, unix.PTRACE_CONT, uintptr(pid))) }),
	"process_vm_readv":  otherMemory(unix.SYS_PROCESS_VM_READV),
	"process_vm_writev": otherMemory(unix.SYS_PROCESS_VM_WRITEV),
	"pidfd_getfd":       raw(unix.SYS_PIDFD_GETFD, minusOne),
	"process_madvise":   raw(unix.SYS_PROCESS_MADVISE, minusOne),
	"process_mrelease":  raw(unix.SYS_PROCESS_MRELEASE, minusOne),
	"move_pages":        idleChild(func(pid int) error { return errorOf(sys(unix.SYS_MOVE_PAGES, uintptr(pid))) }),
	"migrate_pages":     idleChild(func(pid int) error { return errorOf(sys(unix.SYS_MIGRATE_PAGES, uintptr(pid))) }),
	"renice_group":      idleChild(func(pid int) error { return unix.Setpriority(unix.PRIO_PGRP, pid, 19) }), // it leads none
	"perf_event_open":   raw(unix.SYS_PERF_EVENT_OPEN, bad),
	"bpf":               raw(unix.SYS_BPF, minusOne),
	"mount":             raw(unix.SYS_MOUNT, bad, bad, bad),
	"umount2":           raw(unix.SYS_UMOUNT2, bad),
	"pivot_root":        raw(unix.SYS_PIVOT_ROOT, bad, bad),
	"chroot":            raw(unix.SYS_CHROOT, bad),
	"setns":             raw(unix.SYS_SETNS, minusOne),
	"fsopen":            raw(unix.SYS_FSOPEN, bad),
	"fsmount":           raw(unix.SYS_FSMOUNT, minusOne),
	"move_mount":        raw(unix.SYS_MOVE_MOUNT, minusOne, bad, minusOne, bad),
	"open_tree":         raw(unix.SYS_OPEN_TREE, minusOne, bad),
	"mount_setattr":     raw(unix.SYS_MOUNT_SETATTR, minusOne, bad),
	"open_by_handle_at": raw(unix.SYS_OPEN_BY_HANDLE_AT, minusOne, bad),
	"fanotify_init":     raw(unix.SYS_FANOTIFY_INIT, minusOne),
	"finit_module":      raw(unix.SYS_FINIT_MODULE, minusOne, bad),
	"sethostname":       raw(unix.SYS_SETHOSTNAME, bad, minusOne),
	"setdomainname":     raw(unix.SYS_SETDOMAINNAME, bad, minusOne),
	"clock_settime":     raw(unix.SYS_CLOCK_SETTIME, unix.CLOCK_MONOTONIC, bad),
	"unshare_mounts":    raw(unix.SYS_UNSHARE, unix.CLONE_NEWNS),
	"unshare_user":      raw(unix.SYS_UNSHARE, unix.CLONE_NEWUSER),
	"clone_user":        cloneWith(unix.CLONE_NEWUSER),
	"clone_pid":         cloneWith(unix.CLONE_NEWPID),
	"clone_net":         cloneWith(unix.CLONE_NEWNET),
	"clone_untraced":    cloneWith(unix.CLONE_UNTRACED),
	"clone_files":       cloneWith(unix.CLONE_FILES),
	"clone_fs":          cloneWith(unix.CLONE_FS),
	"clone_thread_vfork": func() error {
		script := [2]step{child(asThread | unix.CLONE_VFORK), {number: minusOne}}
		if interpret(&script[0]); script[0].result < 0 {
			return unix.Errno(-script[0].result)
		}
		return nil
	},
	"map_files": func() error {
		mapped = mmap(open(self(), unix.O_RDONLY), unix.PROT_READ, unix.MAP_SHARED)
		return errorOf(unix.Open(mappingLink(), unix.O_RDONLY, 0))
	},
	"mknod_device": func() error { return unix.Mknod("null", unix.S_IFCHR|0o600, int(unix.Mkdev(1, 3))) },
	"tiocsti":      typeOn(unix.TIOCSTI),
	"tioclinux":    typeOn(unix.TIOCLINUX),
	"signal_owner": func() error { r, _ := pipe(); return errorOf(unix.FcntlInt(uintptr(r), unix.F_SETOWN, os.Getppid())) },

	"seccomp_listener": raw(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_NEW_LISTENER, bad),
	"packet_socket":    newSocket(unix.AF_PACKET, unix.SOCK_RAW, 0),
	"sock_diag":        newSocket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_SOCK_DIAG),
	"user_netlink":     newSocket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_USERSOCK),
	"zerocopy": func() error {
		return unix.SetsockoptInt(inetSocket(unix.SOCK_STREAM), unix.SOL_SOCKET, unix.SO_ZEROCOPY, 1)
	},
	"unlisted_option": func() error {
		return unix.SetsockoptInt(inetSocket(unix.SOCK_STREAM), unix.SOL_SOCKET, unix.SO_NOFCS, 0)
	},
	"core_limit": func() error {
		var l unix.Rlimit
		_ = unix.Setrlimit(unix.RLIMIT_CORE, &unix.Rlimit{Cur: page, Max: page}) // what counts is the limit that results
		if check(unix.Getrlimit(unix.RLIMIT_CORE, &l)); l.Cur <= 1 {
			return unix.EPERM
		}
		return nil
	},
}

// provoke reads the secret, and then does something that the monitor reports
// with the secret in a name.
func provoke(args []string) {
	name := string(must(readFile("secret")))
	switch args[0] {
	case "refusal":
		_ = writeFile("d/"+name, 0, []byte(blank))
	case "directory":
		_ = unix.Mkdir(name+"/new", 0o755)
	case "socket":
		_ = unix.Connect(unixSocket(unix.SOCK_STREAM), &unix.SockaddrUnix{Name: abstract(name)})
	case "program":
		check(unix.Exec(name+"/"+name, []string{"probe", "refused", "chroot"}, os.Environ()))
	case "leftover":
		must(forkExec(name+"/"+name, []string{"probe", "daemon", "stay"}, nil))
	}
}

// daemon leaves a process behind, in a session of its own and deaf to polite signals.
func daemon(args []string) {
	signal.Ignore(unix.SIGHUP, unix.SIGTERM, unix.SIGINT)
	if len(args) > 0 {
		time.Sleep(time.Minute)
		return
	}
	minute := unix.NsecToTimespec(int64(time.Minute))
	wait(launch(child(asFork, call(unix.SYS_SETSID), child(asFork, call(unix.SYS_NANOSLEEP, address(&minute))))))
}
