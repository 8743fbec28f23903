// Package rule has the decisions that are the monitor's own and not IX's, as plain
// functions and tables: what no session may do, which socket options exist,
// when an exec is bare, and what --permissive lets through.
package rule

import (
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Guard is something that no session may do, whatever the labels.
type Guard struct {
	Verb string
	What string // unless that is an object
	why  string
}

// Refusal returns the guard as pkg/check would.
func (g Guard) Refusal() error { return check.Forbid(g.why) }

// The fixed guards.
var (
	RemovedSegment   = Guard{"attach", "a removed segment from outside", "it may hold another session's labelled data"}
	guardUntraced    = Guard{"make", "an untraced process", "all are traced; for a program built with -fsanitize=address, set ASAN_OPTIONS=detect_leaks=0"}
	Reconnect        = Guard{"reconnect", "", "the socket came from outside, and others who hold it would not know"}
	SendOutside      = Guard{"send a descriptor to", "", "it would be used unsupervised"}
	SendShared       = Guard{"send", "", "it cannot be followed into another process"}
	Unreadable       = Guard{"run", "", "the kernel hides the memory of a program that its user cannot read"}
	IOSignals        = Guard{"direct I/O signals to", "a process outside the session", "they would pass no check"}
	WatchReaders     = Guard{"watch the readers of", "", "they may be higher; leave out DN_ACCESS, or use --flows data"}
	WatchForOther    = Guard{"have another process signalled of changes to", "", "only a watcher rises with them; let each process open the directory and watch it, or use --flows data"}
	JoinGroup        = Guard{"join", "a process group outside the session", "the terminal would signal that group for what the session does"}
	GiveTerminal     = Guard{"give the terminal to", "a process group outside the session", "that group would get the terminal's signals"}
	SignalForeground = Guard{"signal", "a terminal's foreground group", "it is outside the session"}
	UnshareFiles     = Guard{"unshare", "its descriptors", "threads must share one table"}
	TypeOn           = Guard{"type on or take over", "", "whatever reads it would act unsupervised"}
	RelabelStream    = Guard{"relabel", "", "it cannot hold a label of its own"}
	Claim            = Guard{"claim", "", "directories and external devices accept no exclusive access"}
	DeviceFile       = Guard{"make", "a device file", "devices are labelled by their paths"}
	KernelFile       = Guard{"open", "", "it controls the kernel"}
	Namespace        = Guard{"make", "a namespace", "the monitor could not follow it there"}
	guardCloneFlags  = Guard{"make", "a process with those clone flags", "only threads may share descriptors or a working directory, and all are traced"}
	OtherMemory      = Guard{"reach into", "another process", "its memory is not a file"}
	GroupPriority    = Guard{"change the priority of", "a group of processes", "some may be outside the session; name each one"}
	SignalOutside    = Guard{"signal", "", "it is outside the session"}
	Anchored         = Guard{"move", "", "ixlab's state, tools or tables depend on where it is"}
	Tool             = Guard{"relabel", "", "it is one of ixlab's own programs"}
	OutsideProcess   = Guard{"write to", "", "it belongs to a process outside the session"}
	FormerProgram    = Guard{"write to", "", "it was opened before its process began another program"}
	WiderProcess     = Guard{"open", "", "its process is not under the same path rules"}
	OtherProcesses   = Guard{"call", "", "it reaches into other processes"}
	Mounts           = Guard{"call", "", "it changes where paths lead"}
	Handles          = Guard{"call", "", "it reaches files without their directories"}
	Machine          = Guard{"call", "", "it concerns the whole machine"}
)

const (
	newNamespaces = unix.CLONE_NEWNS | unix.CLONE_NEWCGROUP | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC |
		unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNET
	forbiddenInClone = newNamespaces | unix.CLONE_UNTRACED
	// A clone with just these of cloneMask makes a thread, and needs no trap.
	ThreadFlags = unix.CLONE_THREAD | unix.CLONE_FILES
	// UnshareFlags are all that unshare knows.
	UnshareFlags = newNamespaces | unix.CLONE_NEWTIME | unix.CLONE_FS | unix.CLONE_FILES | unix.CLONE_SYSVSEM | unix.CLONE_THREAD | unix.CLONE_SIGHAND | unix.CLONE_VM
	CloneMask    = ThreadFlags | forbiddenInClone | unix.CLONE_VFORK
)

// CloneGuard returns the guard, if any, against a trapped clone with these flags.
func CloneGuard(flags uint64) (g Guard, refused bool) {
	if flags&newNamespaces != 0 {
		return Namespace, true
	}
	if flags&unix.CLONE_UNTRACED != 0 {
		return guardUntraced, true
	}
	return guardCloneFlags, flags&(ThreadFlags|forbiddenInClone|unix.CLONE_FS) != 0
}

// MayUnshare admits unshare in a process with that many threads.
func MayUnshare(flags uint64, threads int) bool {
	return flags&^(unix.CLONE_FS|unix.CLONE_SYSVSEM|unix.CLONE_FILES) == 0 && (flags&unix.CLONE_FILES == 0 || threads == 1)
}

// ToolPrivileges gives each tool the capabilities that it needs. The rest have
// a license that cannot be self-licensed: that makes them trusted, so that
// nobody can change them and labsh passes licenses on, but gives them nothing.
func ToolPrivileges(name string) label.Full {
	switch name {
	case "setlab":
		return label.Full{Caps: label.Extern | label.SetPriv}
	case "syslog":
		return label.Full{Caps: label.Log}
	}
	return label.Full{Lics: label.SetLic}
}

// ControlsKernel reports whether writing a file would change how the kernel
// runs programs or whom it stops, as core_pattern and cgroup.freeze do.
func ControlsKernel(f *state.File, inode *object.Object) bool {
	if inode.Proc != nil {
		return filepath.Base(f.Path) == "coredump_filter" || filepath.Base(f.Path) == "autogroup"
	}
	return strings.HasPrefix(f.Path, "/proc/") || strings.HasPrefix(f.Path, "/sys/")
}

// TracesKernel reports whether reading a file can show any process's data.
func TracesKernel(f *state.File) bool {
	return strings.HasPrefix(f.Path, "/sys/kernel/debug/") || strings.HasPrefix(f.Path, "/sys/kernel/tracing/")
}

// DescribesOnly lists what ps and the like may see of a process outside.
func DescribesOnly(name string) bool {
	switch name {
	case "", "task", "stat", "statm", "status", "cmdline", "comm", "cgroup", "limits", "wchan", "loginuid",
		"sessionid", "oom_score", "oom_score_adj", "oom_adj", "schedstat", "cpuset":
		return true
	}
	return false
}

// Supported admits the kinds of socket whose data goes only where their address says.
func Supported(family, kind, protocol int) error {
	switch family {
	case unix.AF_UNIX:
		return nil
	case unix.AF_NETLINK:
		if protocol == unix.NETLINK_ROUTE {
			return nil
		}
	case unix.AF_INET, unix.AF_INET6:
		icmp := protocol == unix.IPPROTO_ICMP || protocol == unix.IPPROTO_ICMPV6
		if kind == unix.SOCK_STREAM && (protocol == 0 || protocol == unix.IPPROTO_TCP) ||
			kind == unix.SOCK_DGRAM && (protocol == 0 || protocol == unix.IPPROTO_UDP || icmp) || kind == unix.SOCK_RAW {
			return nil
		}
	default:
		return unix.EAFNOSUPPORT
	}
	return unix.EPROTONOSUPPORT
}
