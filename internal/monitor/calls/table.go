package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/wire"
)

// commonCalls is the table of system calls, from which the filter is made. With
// harmless and its part for this architecture, it lists all that a session may
// use. Any other call gets ENOSYS, on which programs fall back to older ones:
//
//   - io_uring, AIO and userfaultfd move data after the call has returned;
//   - clone3, openat2 and the *xattrat calls keep their flags in memory;
//   - keyrings are a store that outlives the session;
//   - Landlock would not bind the calls that the monitor makes for a program.
func commonCalls() []row {
	const all, ioprioProcess = ^uint32(0), 1
	return []row{
		{wire.Syscall, "ix", trap(sysIX).once()},

		// READ and WRITE.
		{unix.SYS_READ, "read", trap(withholding(sysRead)).sleeps().free(untrapped.Read())},
		{unix.SYS_READV, "readv", trap(withholding(sysRead)).sleeps().free(untrapped.Read())},
		{unix.SYS_GETDENTS64, "getdents64", trap(sysGetdents).sleeps().free(untrapped.Read())},
		{unix.SYS_PREAD64, "pread64", trap(sysPread).sleeps().free(untrapped.Read())},
		{unix.SYS_PREADV, "preadv", trap(sysPread).sleeps().free(untrapped.Read())},
		{unix.SYS_PREADV2, "preadv2", trap(withholding(sysPreadv2)).sleeps()},
		{unix.SYS_WRITE, "write", trap(sysWrite).sleeps().free(untrapped.Write())},
		{unix.SYS_WRITEV, "writev", trap(sysWrite).sleeps().free(untrapped.WriteVector())},
		{unix.SYS_PWRITE64, "pwrite64", trap(sysPwrite).sleeps().free(untrapped.WriteAt())},
		{unix.SYS_PWRITEV, "pwritev", trap(sysPwrite).sleeps().free(untrapped.WriteAt())},
		{unix.SYS_PWRITEV2, "pwritev2", trap(sysPwritev2).sleeps()},
		{unix.SYS_SENDFILE, "sendfile", trap(sysSendfile).sleeps().once()},
		{unix.SYS_SPLICE, "splice", trap(sysSplice).sleeps().once()},
		{unix.SYS_VMSPLICE, "vmsplice", trap(sysVmsplice).once()},
		{unix.SYS_TEE, "tee", trap(sysTee)},
		{unix.SYS_COPY_FILE_RANGE, "copy_file_range", trap(sysCopyFileRange).sleeps()},
		{unix.SYS_FTRUNCATE, "ftruncate", trap(sysResize)},
		{unix.SYS_FALLOCATE, "fallocate", trap(sysResize)},
		{unix.SYS_LSEEK, "lseek", trap(sysLseek).onlyAll()},
		{unix.SYS_IOCTL, "ioctl", trap(sysIoctl).sleeps().unless(1, all, freeIoctls...)},

		// Descriptors.
		{unix.SYS_OPENAT, "openat", trap(opens(byPathAt(0)))},
		{unix.SYS_CLOSE, "close", trap(sysClose).free(untrapped.Close())},
		{unix.SYS_CLOSE_RANGE, "close_range", trap(sysCloseRange)},
		{unix.SYS_DUP, "dup", trap(sysDup)},
		{unix.SYS_DUP3, "dup3", trap(sysDup3)},
		{unix.SYS_FCNTL, "fcntl", trap(sysFcntl).unless(1, all, freeFcntls...)},
		{unix.SYS_FLOCK, "flock", trap(sysFlock)},
		{unix.SYS_PIPE2, "pipe2", trap(sysPipe2).once()},
		{unix.SYS_MEMFD_CREATE, "memfd_create", trap(sysMemfdCreate)},
		{unix.SYS_EVENTFD2, "eventfd2", trap(makes(object.EventfdName, false))},
		{unix.SYS_EPOLL_CREATE1, "epoll_create1", trap(makes("an epoll set", true)).onlyAll()},
		{unix.SYS_TIMERFD_CREATE, "timerfd_create", trap(makes("a timerfd", true)).onlyAll()},
		{unix.SYS_SIGNALFD4, "signalfd4", trap(sysSignalfd).onlyAll()},
		{unix.SYS_EPOLL_CTL, "epoll_ctl", trap(sysConfigure).onlyAll()},
		{unix.SYS_TIMERFD_SETTIME, "timerfd_settime", trap(sysConfigure).onlyAll()},
		{unix.SYS_INOTIFY_INIT1, "inotify_init1", trap(sysInotifyInit)},
		{unix.SYS_INOTIFY_ADD_WATCH, "inotify_add_watch", trap(sysInotifyAddWatch)},
		{unix.SYS_INOTIFY_RM_WATCH, "inotify_rm_watch", trap(sysConfigure).onlyAll()},

		// Names: RD and WRD.
		{unix.SYS_MKDIRAT, "mkdirat", trap(mkdirs(byPathAt(0))).once()},
		{unix.SYS_MKNODAT, "mknodat", trap(mknods(byPathAt(0))).once()},
		{unix.SYS_SYMLINKAT, "symlinkat", trap(symlinks(byPathAt(1))).once()},
		{unix.SYS_UNLINKAT, "unlinkat", trap(sysUnlinkat).once()},
		{unix.SYS_LINKAT, "linkat", trap(links(byPathAt(0).flagged(4), byPathAt(2))).once()},
		{unix.SYS_RENAMEAT, "renameat", trap(renames(byPathAt(0), byPathAt(2))).once()},
		{unix.SYS_RENAMEAT2, "renameat2", trap(renames(byPathAt(0), byPathAt(2).flagged(4))).once()},
		{unix.SYS_CHDIR, "chdir", trap(sysChdir)},
		{unix.SYS_FCHDIR, "fchdir", trap(sysFchdir)},
		{unix.SYS_GETCWD, "getcwd", trap(sysGetcwd)},
		{unix.SYS_FACCESSAT, "faccessat", trap(accesses(byPathAt(0))).lookup(untrapped.Access(2))},
		{unix.SYS_FACCESSAT2, "faccessat2", trap(accesses(byPathAt(0).flagged(3))).lookup(untrapped.Access(2))},
		{unix.SYS_STATFS, "statfs", trap(on(byPath(0), 0, doStatfs)).lookup(untrapped.Lookup())},

		// Inodes: R and W.
		{unix.SYS_FSTAT, "fstat", trap(sysFstat).onlyAll()},
		{unix.SYS_NEWFSTATAT, "newfstatat", trap(on(byPathAt(0).flagged(3), statFlags, doStat)).dataByPath().lookup(untrapped.Lookup())},
		{unix.SYS_STATX, "statx", trap(on(byPathAt(0).flagged(2), statFlags, doStatx)).dataByPath().lookup(untrapped.Lookup())},
		{unix.SYS_READLINKAT, "readlinkat", trap(readlinks(byPathAt(0))).lookup(untrapped.Lookup())},
		{unix.SYS_FCHMOD, "fchmod", trap(on(byFD(0), 0, doChmod))},
		{unix.SYS_FCHMODAT, "fchmodat", trap(on(byPathAt(0), 0, doChmod))},
		{unix.SYS_FCHMODAT2, "fchmodat2", trap(on(byPathAt(0).flagged(3), 0, doChmod))},
		{unix.SYS_FCHOWN, "fchown", trap(on(byFD(0), 0, doChown))},
		{unix.SYS_FCHOWNAT, "fchownat", trap(on(byPathAt(0).flagged(4), 0, doChown))},
		{unix.SYS_UTIMENSAT, "utimensat", trap(setsTimes(byPathAt(0).flagged(3), readTimespecs))},
		{unix.SYS_TRUNCATE, "truncate", trap(on(byPath(0), 0, doTruncate))},
		{unix.SYS_GETXATTR, "getxattr", trap(on(byPath(0), 0, doGetxattr))},
		{unix.SYS_LGETXATTR, "lgetxattr", trap(on(byPath(0).ending(resolve.NoFollow), 0, doGetxattr))},
		{unix.SYS_FGETXATTR, "fgetxattr", trap(on(byFD(0), 0, doGetxattr))},
		{unix.SYS_LISTXATTR, "listxattr", trap(on(byPath(0), 0, doListxattr))},
		{unix.SYS_LLISTXATTR, "llistxattr", trap(on(byPath(0).ending(resolve.NoFollow), 0, doListxattr))},
		{unix.SYS_FLISTXATTR, "flistxattr", trap(on(byFD(0), 0, doListxattr))},
		{unix.SYS_SETXATTR, "setxattr", trap(on(byPath(0), 0, doSetxattr)).once()},
		{unix.SYS_LSETXATTR, "lsetxattr", trap(on(byPath(0).ending(resolve.NoFollow), 0, doSetxattr)).once()},
		{unix.SYS_FSETXATTR, "fsetxattr", trap(on(byFD(0), 0, doSetxattr)).once()},
		{unix.SYS_REMOVEXATTR, "removexattr", trap(on(byPath(0), 0, doRemovexattr)).once()},
		{unix.SYS_LREMOVEXATTR, "lremovexattr", trap(on(byPath(0).ending(resolve.NoFollow), 0, doRemovexattr)).once()},
		{unix.SYS_FREMOVEXATTR, "fremovexattr", trap(on(byFD(0), 0, doRemovexattr)).once()},

		// Memory and IPC.
		{unix.SYS_MMAP, "mmap", trap(sysMmap).unless(3, unix.MAP_ANONYMOUS|unix.MAP_SHARED, unix.MAP_ANONYMOUS).free(untrapped.Map())},
		{unix.SYS_MPROTECT, "mprotect", trap(sysMprotect).unless(2, unix.PROT_WRITE, 0)},
		{unix.SYS_PKEY_MPROTECT, "pkey_mprotect", trap(sysMprotect).unless(2, unix.PROT_WRITE, 0)},
		{unix.SYS_MADVISE, "madvise", trap(sysMprotect).when(2, all, unix.MADV_REMOVE)},
		{unix.SYS_MBIND, "mbind", trap(sysPlaceMemory).onlyAll()},
		{unix.SYS_SET_MEMPOLICY_HOME_NODE, "set_mempolicy_home_node", trap(sysPlaceMemory).onlyAll()},
		{unix.SYS_SHMAT, "shmat", trap(sysShmat)},
		{unix.SYS_SHMGET, "shmget", trap(sysShmget).once()},
		{unix.SYS_SHMCTL, "shmctl", trap(sysShmctl).once()},
		{unix.SYS_MSGGET, "msgget", trap(sysPublicIPC)},
		{unix.SYS_MSGSND, "msgsnd", trap(sysPublicIPC)},
		{unix.SYS_MSGCTL, "msgctl", trap(sysPublicIPC)},
		{unix.SYS_SEMGET, "semget", trap(sysPublicIPC)},
		{unix.SYS_SEMCTL, "semctl", trap(sysPublicIPC)},
		{unix.SYS_MQ_OPEN, "mq_open", trap(sysMqOpen)},
		{unix.SYS_MQ_UNLINK, "mq_unlink", trap(sysPublicIPC)},
		{unix.SYS_MQ_TIMEDSEND, "mq_timedsend", trap(sysPublicIPC)},
		{unix.SYS_MQ_NOTIFY, "mq_notify", trap(sysPublicIPC)},
		{unix.SYS_MSGRCV, "msgrcv", trap(sysPublicIPC).onlyAll()},
		{unix.SYS_MQ_TIMEDRECEIVE, "mq_timedreceive", trap(sysPublicIPC).onlyAll()},
		{unix.SYS_SEMOP, "semop", trap(sysPublicIPC).sleeps()},
		{unix.SYS_SEMTIMEDOP, "semtimedop", trap(sysPublicIPC).sleeps()},

		// Sockets.
		{unix.SYS_SOCKET, "socket", trap(sysSocket)},
		{unix.SYS_SOCKETPAIR, "socketpair", trap(sysSocketpair).once()},
		{unix.SYS_BIND, "bind", trap(sysBind).once()},
		{unix.SYS_LISTEN, "listen", trap(sysListen)},
		{unix.SYS_CONNECT, "connect", trap(sysConnect).once()},
		{unix.SYS_ACCEPT, "accept", trap(sysAccept).sleeps().once()},
		{unix.SYS_ACCEPT4, "accept4", trap(sysAccept).sleeps().once()},
		{unix.SYS_SENDTO, "sendto", trap(sends(3, doSendto)).sleeps().once()},
		{unix.SYS_SENDMSG, "sendmsg", trap(sends(2, doSendmsg)).sleeps().once()},
		{unix.SYS_SENDMMSG, "sendmmsg", trap(sends(3, doSendmmsg)).sleeps().once()},
		{unix.SYS_RECVFROM, "recvfrom", trap(withholding(receives(3))).sleeps()},
		{unix.SYS_RECVMMSG, "recvmmsg", trap(withholding(receives(3))).sleeps()},
		{unix.SYS_RECVMSG, "recvmsg", trap(withholding(receives(2))).sleeps().withControl()},
		{unix.SYS_SETSOCKOPT, "setsockopt", trap(sysSetsockopt)},
		{unix.SYS_GETSOCKOPT, "getsockopt", trap(sysGetsockopt)},
		{unix.SYS_GETSOCKNAME, "getsockname", trap(sysGetsockname).onlyAll()},
		{unix.SYS_GETPEERNAME, "getpeername", trap(sysGetpeername).onlyAll()},

		// Processes and signals.
		{unix.SYS_CLONE, "clone", trap(sysClone).unless(0, rule.CloneMask, rule.ThreadFlags)},
		{unix.SYS_UNSHARE, "unshare", trap(sysUnshare)},
		{unix.SYS_EXECVE, "execve", trap(executes(byPath(0)))},
		{unix.SYS_EXECVEAT, "execveat", trap(executes(byPathAt(0).flagged(4)))},
		{unix.SYS_EXIT, "exit", trap(sysExit).unless(0, 0xff, 0).onlyAll().before69(sysExit)},
		{unix.SYS_SET_TID_ADDRESS, "set_tid_address", allow().before69(sysSetTIDAddress)},
		{unix.SYS_EXIT_GROUP, "exit_group", trap(sysExit).unless(0, 0xff, 0).onlyAll()},
		{unix.SYS_KILL, "kill", trap(sysKill).once()},
		{unix.SYS_TKILL, "tkill", trap(signals(0, 1, false))},
		{unix.SYS_TGKILL, "tgkill", trap(signals(1, 2, false))},
		{unix.SYS_RT_SIGQUEUEINFO, "rt_sigqueueinfo", trap(signals(0, 1, true)).once()},
		{unix.SYS_RT_TGSIGQUEUEINFO, "rt_tgsigqueueinfo", trap(signals(1, 2, true)).once()},
		{unix.SYS_PIDFD_SEND_SIGNAL, "pidfd_send_signal", trap(sysPidfdSendSignal).once()},
		{unix.SYS_SETPGID, "setpgid", trap(sysSetpgid).unless(1, all, 0)},
		{unix.SYS_UMASK, "umask", trap(sysUmask).once()},
		{unix.SYS_SETUID, "setuid", trap(setsID(1, false))},
		{unix.SYS_SETFSUID, "setfsuid", trap(setsID(1, false))},
		{unix.SYS_SETREUID, "setreuid", trap(setsID(2, false))},
		{unix.SYS_SETRESUID, "setresuid", trap(setsID(3, false))},
		{unix.SYS_SETGID, "setgid", trap(setsID(1, true))},
		{unix.SYS_SETFSGID, "setfsgid", trap(setsID(1, true))},
		{unix.SYS_SETREGID, "setregid", trap(setsID(2, true))},
		{unix.SYS_SETRESGID, "setresgid", trap(setsID(3, true))},
		{unix.SYS_SETGROUPS, "setgroups", trap(setsID(0, true))},
		{unix.SYS_CAPSET, "capset", trap(sysCapset)},
		{unix.SYS_PRCTL, "prctl", trap(sysPrctl).unless(0, all, rule.FreePrctls...)},
		{unix.SYS_SETRLIMIT, "setrlimit", trap(sysSetrlimit)},
		{unix.SYS_PRLIMIT64, "prlimit64", trap(sysPrlimit).unlessZero(0, 2)},
		{unix.SYS_PROCESS_VM_READV, "process_vm_readv", trap(sysOwnMemory)},
		{unix.SYS_PROCESS_VM_WRITEV, "process_vm_writev", trap(sysOwnMemory)},
		{unix.SYS_GET_ROBUST_LIST, "get_robust_list", trap(sysOwnMemory)},
		{unix.SYS_MOVE_PAGES, "move_pages", trap(sysOwnMemory)},
		{unix.SYS_MIGRATE_PAGES, "migrate_pages", trap(sysOwnMemory)},
		{unix.SYS_SECCOMP, "seccomp", trap(sysSeccomp)},
		{unix.SYS_SETITIMER, "setitimer", trap(sysTune).onlyAll()},
		{unix.SYS_PERSONALITY, "personality", trap(sysTune).onlyAll()},
		{unix.SYS_SET_MEMPOLICY, "set_mempolicy", trap(sysTune).onlyAll()},
		{unix.SYS_SCHED_SETAFFINITY, "sched_setaffinity", trap(affinity(sysSetSchedule))},
		{unix.SYS_SCHED_SETATTR, "sched_setattr", trap(affinity(sysSetSchedule))},
		{unix.SYS_SCHED_SETPARAM, "sched_setparam", trap(sysSetSchedule).onlyAll()},
		{unix.SYS_SCHED_SETSCHEDULER, "sched_setscheduler", trap(sysSetSchedule).onlyAll()},
		{unix.SYS_SCHED_GETAFFINITY, "sched_getaffinity", trap(affinity(sysGetSchedule))},
		{unix.SYS_SCHED_GETATTR, "sched_getattr", trap(sysGetSchedule).unless(0, all, 0).onlyAll()},
		{unix.SYS_SCHED_GETPARAM, "sched_getparam", trap(sysGetSchedule).unless(0, all, 0).onlyAll()},
		{unix.SYS_SCHED_GETSCHEDULER, "sched_getscheduler", trap(sysGetSchedule).unless(0, all, 0).onlyAll()},
		{unix.SYS_SCHED_RR_GET_INTERVAL, "sched_rr_get_interval", trap(sysGetSchedule).unless(0, all, 0).onlyAll()},
		{unix.SYS_SETPRIORITY, "setpriority", trap(priorities(unix.PRIO_PROCESS, true)).onlyAll()},
		{unix.SYS_GETPRIORITY, "getpriority", trap(priorities(unix.PRIO_PROCESS, false)).onlyAll()},
		{unix.SYS_IOPRIO_SET, "ioprio_set", trap(priorities(ioprioProcess, true)).onlyAll()},
		{unix.SYS_IOPRIO_GET, "ioprio_get", trap(priorities(ioprioProcess, false)).onlyAll()},
		{unix.SYS_CAPGET, "capget", trap(sysCapget).onlyAll()},

		// Never refused, but resumed after a wake-up.
		{unix.SYS_EPOLL_PWAIT, "epoll_pwait", pollsInMillis()},
		{unix.SYS_EPOLL_PWAIT2, "epoll_pwait2", sleepsUntil(3)},
		{unix.SYS_RT_SIGTIMEDWAIT, "rt_sigtimedwait", sleepsUntil(2)},
		{unix.SYS_GETRANDOM, "getrandom", fillsAtRandom()},

		// Refused, with a message.
		{unix.SYS_PTRACE, "ptrace", forbidden(rule.OtherProcesses)},
		{unix.SYS_PIDFD_GETFD, "pidfd_getfd", forbidden(rule.OtherProcesses)},
		{unix.SYS_PROCESS_MADVISE, "process_madvise", forbidden(rule.OtherProcesses)},
		{unix.SYS_PROCESS_MRELEASE, "process_mrelease", forbidden(rule.OtherProcesses)},
		{unix.SYS_PERF_EVENT_OPEN, "perf_event_open", forbidden(rule.OtherProcesses)},
		{unix.SYS_BPF, "bpf", forbidden(rule.OtherProcesses)},
		{unix.SYS_MOUNT, "mount", forbidden(rule.Mounts)},
		{unix.SYS_UMOUNT2, "umount2", forbidden(rule.Mounts)},
		{unix.SYS_PIVOT_ROOT, "pivot_root", forbidden(rule.Mounts)},
		{unix.SYS_CHROOT, "chroot", forbidden(rule.Mounts)},
		{unix.SYS_SETNS, "setns", forbidden(rule.Mounts)},
		{unix.SYS_FSOPEN, "fsopen", forbidden(rule.Mounts)},
		{unix.SYS_FSCONFIG, "fsconfig", forbidden(rule.Mounts)},
		{unix.SYS_FSMOUNT, "fsmount", forbidden(rule.Mounts)},
		{unix.SYS_FSPICK, "fspick", forbidden(rule.Mounts)},
		{unix.SYS_MOVE_MOUNT, "move_mount", forbidden(rule.Mounts)},
		{unix.SYS_OPEN_TREE, "open_tree", forbidden(rule.Mounts)},
		{unix.SYS_OPEN_TREE_ATTR, "open_tree_attr", forbidden(rule.Mounts)},
		{unix.SYS_MOUNT_SETATTR, "mount_setattr", forbidden(rule.Mounts)},
		{unix.SYS_OPEN_BY_HANDLE_AT, "open_by_handle_at", forbidden(rule.Handles)},
		{unix.SYS_FANOTIFY_INIT, "fanotify_init", forbidden(rule.Handles)},
		{unix.SYS_FANOTIFY_MARK, "fanotify_mark", forbidden(rule.Handles)},
		{unix.SYS_INIT_MODULE, "init_module", forbidden(rule.Machine)},
		{unix.SYS_FINIT_MODULE, "finit_module", forbidden(rule.Machine)},
		{unix.SYS_DELETE_MODULE, "delete_module", forbidden(rule.Machine)},
		{unix.SYS_KEXEC_LOAD, "kexec_load", forbidden(rule.Machine)},
		{unix.SYS_KEXEC_FILE_LOAD, "kexec_file_load", forbidden(rule.Machine)},
		{unix.SYS_REBOOT, "reboot", forbidden(rule.Machine)},
		{unix.SYS_SWAPON, "swapon", forbidden(rule.Machine)},
		{unix.SYS_SWAPOFF, "swapoff", forbidden(rule.Machine)},
		{unix.SYS_ACCT, "acct", forbidden(rule.Machine)},
		{unix.SYS_QUOTACTL, "quotactl", forbidden(rule.Machine)},
		{unix.SYS_QUOTACTL_FD, "quotactl_fd", forbidden(rule.Machine)},
		{unix.SYS_SYSLOG, "syslog", forbidden(rule.Machine)},
		{unix.SYS_VHANGUP, "vhangup", forbidden(rule.Machine)},
		{unix.SYS_SETHOSTNAME, "sethostname", forbidden(rule.Machine)},
		{unix.SYS_SETDOMAINNAME, "setdomainname", forbidden(rule.Machine)},
		{unix.SYS_SETTIMEOFDAY, "settimeofday", forbidden(rule.Machine)},
		{unix.SYS_CLOCK_SETTIME, "clock_settime", forbidden(rule.Machine)},
		{unix.SYS_CLOCK_ADJTIME, "clock_adjtime", forbidden(rule.Machine)},
		{unix.SYS_ADJTIMEX, "adjtimex", forbidden(rule.Machine)},

		// Programs do without this on some file systems.
		{unix.SYS_NAME_TO_HANDLE_AT, "name_to_handle_at", fail(unix.EOPNOTSUPP)},
	}
}

// harmless are the calls that carry no data between labels, or only by one of
// the channels that docs/security.md lists.
var harmless = []int{
	// The caller's own memory. Exec leaves nothing of what these set.
	unix.SYS_BRK, unix.SYS_MUNMAP, unix.SYS_MREMAP, unix.SYS_MSYNC, unix.SYS_REMAP_FILE_PAGES,
	unix.SYS_MLOCK, unix.SYS_MLOCK2, unix.SYS_MUNLOCK, unix.SYS_MLOCKALL, unix.SYS_MUNLOCKALL, unix.SYS_GET_MEMPOLICY,
	unix.SYS_MEMBARRIER, unix.SYS_MSEAL, unix.SYS_MAP_SHADOW_STACK, unix.SYS_PKEY_ALLOC, unix.SYS_PKEY_FREE, unix.SYS_SHMDT,
	unix.SYS_SET_ROBUST_LIST, unix.SYS_RSEQ, unix.SYS_RESTART_SYSCALL,

	// Its own signals and timers. What exec leaves of them is looked at before a drop.
	unix.SYS_RT_SIGACTION, unix.SYS_RT_SIGPROCMASK, unix.SYS_RT_SIGPENDING, unix.SYS_RT_SIGRETURN,
	unix.SYS_RT_SIGSUSPEND, unix.SYS_SIGALTSTACK, unix.SYS_GETITIMER,
	unix.SYS_TIMER_CREATE, unix.SYS_TIMER_SETTIME, unix.SYS_TIMER_GETTIME, unix.SYS_TIMER_GETOVERRUN, unix.SYS_TIMER_DELETE,
	unix.SYS_TIMERFD_GETTIME, // whoever holds a timer rises with it

	// Facts about itself, and about the machine.
	unix.SYS_GETPID, unix.SYS_GETPPID, unix.SYS_GETTID, unix.SYS_GETUID, unix.SYS_GETEUID, unix.SYS_GETGID,
	unix.SYS_GETEGID, unix.SYS_GETRESUID, unix.SYS_GETRESGID, unix.SYS_GETGROUPS, unix.SYS_GETRLIMIT,
	unix.SYS_SCHED_GET_PRIORITY_MAX, unix.SYS_SCHED_GET_PRIORITY_MIN, unix.SYS_UNAME,

	// Timing, and the page cache.
	unix.SYS_NANOSLEEP, unix.SYS_CLOCK_NANOSLEEP, unix.SYS_CLOCK_GETTIME, unix.SYS_CLOCK_GETRES, unix.SYS_GETTIMEOFDAY,
	unix.SYS_SCHED_YIELD, unix.SYS_GETCPU, unix.SYS_MINCORE, unix.SYS_FADVISE64, unix.SYS_READAHEAD,
	unix.SYS_FSYNC, unix.SYS_FDATASYNC, unix.SYS_SYNC, unix.SYS_SYNCFS, unix.SYS_SYNC_FILE_RANGE,

	// Readiness, and futexes.
	unix.SYS_PPOLL, unix.SYS_PSELECT6, unix.SYS_SHUTDOWN, unix.SYS_MQ_GETSETATTR,
	unix.SYS_FUTEX, unix.SYS_FUTEX_WAITV, unix.SYS_FUTEX_WAKE, unix.SYS_FUTEX_WAIT, unix.SYS_FUTEX_REQUEUE,

	// Counters and process IDs. A higher child's status never reaches the kernel.
	unix.SYS_WAIT4, unix.SYS_WAITID, unix.SYS_GETRUSAGE, unix.SYS_TIMES, unix.SYS_SYSINFO, unix.SYS_FSTATFS,
	unix.SYS_PIDFD_OPEN, unix.SYS_GETPGID, unix.SYS_GETSID, unix.SYS_SETSID,
}
