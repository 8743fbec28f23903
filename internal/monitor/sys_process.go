package monitor

// Calls that make processes or change their rights.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

const (
	newNamespaces = unix.CLONE_NEWNS | unix.CLONE_NEWCGROUP | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC |
		unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNET
	forbiddenInClone = newNamespaces | unix.CLONE_UNTRACED
	// A clone with just these of cloneMask makes a thread, and needs no trap.
	threadFlags = unix.CLONE_THREAD | unix.CLONE_FILES
	cloneMask   = threadFlags | forbiddenInClone | unix.CLONE_VFORK
)

// sysClone is fork and vfork too. The child is recorded at its parent's ptrace stop.
func sysClone(c *call) answer {
	flags := cloneFlags(c.number, c.args[0])
	switch {
	case flags&newNamespaces != 0:
		return done(c.forbid("make", thing("a namespace"), "the monitor could not follow it there"))
	case flags&(threadFlags|forbiddenInClone|unix.CLONE_FS) != 0:
		return done(c.forbid("make", thing("a process with those clone flags"),
			"only threads may share descriptors or a working directory, and all are traced"))
	}
	s := c.p.space
	c.m.recall(c.t, func(t *thread) bool { return t.process.space == s && t.flight.maps })
	c.recallSiblings(func(f *flight) bool { return f.closes != 0 }) // the table has already forgotten those
	c.t.flight.forks = true
	return proceed
}

func sysUnshare(c *call) answer {
	flags := c.args[0]
	if flags&^(unix.CLONE_FS|unix.CLONE_SYSVSEM|unix.CLONE_FILES) != 0 || flags&unix.CLONE_FILES != 0 && len(c.p.threads) > 1 {
		return done(c.forbid("make", thing("a namespace"), "the monitor could not follow it there"))
	}
	if flags&unix.CLONE_FS != 0 {
		c.t.fs = c.t.fs.copy()
	}
	return proceed
}

// setsID returns the handler of a call that takes n user or group IDs.
func setsID(n int, groups bool) handler {
	return func(c *call) answer {
		now := c.t.creds.User
		if groups {
			now = c.t.creds.Group
		}
		// posix_spawn sets the IDs that a process already has.
		same := n > 0 && now.Real == now.Effective && now.Real == now.Saved && now.Real == now.FS
		for i := range n {
			same = same && (c.int(i) == -1 || uint32(c.int(i)) == now.Real)
		}
		if same {
			return proceed
		}
		if err := c.verdict(check.SetID(&c.p.Process), "change", thing("its user or groups")); err != nil {
			return done(err)
		}
		class := audit.UArea
		if c.p.Caps.Has(label.UArea) {
			class |= audit.Privilege
		}
		if err := c.auditSelf(class); err != nil {
			return done(err)
		}
		return sysCapset(c)
	}
}

func sysCapset(c *call) answer {
	c.t.credsChanged, c.t.credsStale = true, true
	return sysTune(c)
}

// sysTune is for settings that outlive exec, and so would carry data through a drop.
func sysTune(c *call) answer {
	c.p.tune()
	c.t.flight.writes = c.m.public // its arguments may be in memory
	return proceed
}

func (p *process) tune() { p.tuned = p.tuned || p.Label != label.Bottom }

func sysSeccomp(c *call) answer {
	if c.args[1]&unix.SECCOMP_FILTER_FLAG_NEW_LISTENER != 0 { // which the kernel would allow as the monitor died
		return done(unix.EBUSY)
	}
	c.p.filtered = c.p.filtered || c.int(0) == unix.SECCOMP_SET_MODE_FILTER
	return sysTune(c)
}

// The options of prctl that are not trapped: they only ask, or exec undoes them.
var freePrctls = []uint32{
	unix.PR_SET_NAME, unix.PR_GET_NAME, unix.PR_SET_VMA, unix.PR_CAPBSET_READ, unix.PR_GET_PDEATHSIG,
	unix.PR_SET_KEEPCAPS, unix.PR_GET_KEEPCAPS, unix.PR_GET_SECCOMP, unix.PR_GET_SECUREBITS, unix.PR_GET_TIMERSLACK,
	unix.PR_SET_NO_NEW_PRIVS, unix.PR_GET_NO_NEW_PRIVS, unix.PR_GET_CHILD_SUBREAPER, unix.PR_GET_THP_DISABLE,
	unix.PR_GET_TID_ADDRESS, unix.PR_GET_AUXV, unix.PR_GET_SPECULATION_CTRL, unix.PR_GET_TAGGED_ADDR_CTRL, unix.PR_SVE_GET_VL,
}

func sysPrctl(c *call) answer {
	switch c.int(0) {
	case unix.PR_SET_DUMPABLE: // really doing it would hide the caller's memory from the monitor
		if c.args[1] > 1 {
			return done(unix.EINVAL)
		}
		c.p.undumpable = c.args[1] == 0
		return done(nil)
	case unix.PR_GET_DUMPABLE:
		if c.p.undumpable {
			return result(0, nil)
		}
		return proceed
	case unix.PR_SET_MM:
		return done(unix.EPERM)
	case unix.PR_SCHED_CORE: // it is shared with other processes
		return done(unix.EINVAL)
	case unix.PR_CAPBSET_DROP, unix.PR_SET_SECUREBITS, unix.PR_CAP_AMBIENT:
		return sysCapset(c)
	case unix.PR_SET_SECCOMP:
		c.p.filtered = true
	case unix.PR_SET_CHILD_SUBREAPER:
		c.m.subreaper = true
	}
	return sysTune(c)
}

// resourceLimits returns a process's limits in a form that is good for comparing.
func resourceLimits(pid int) (string, error) { return kernel.ReadFile(kernel.ProcPath(pid, "limits")) }

func sysSetrlimit(c *call) answer {
	if c.int(0) == unix.RLIMIT_CORE {
		return done(nil)
	}
	return unless(c.auditSelf(audit.UArea))
}

func sysPrlimit(c *call) answer {
	pid, resource, sets := c.int(0), c.int(1), c.args[2] != 0
	err := c.inspect(pid)
	if err == nil && sets {
		err = c.adjust(pid)
	}
	if err != nil {
		return done(err)
	}
	switch {
	case !sets:
		return proceed
	case resource != unix.RLIMIT_CORE:
		return unless(c.auditSelf(audit.UArea))
	case c.args[3] != 0:
		return done(c.store(c.args[3], bytesOf(new(unix.Rlimit))))
	}
	return done(nil)
}

// sysOwnMemory is for calls that reach the memory of the process in their first argument.
func sysOwnMemory(c *call) answer {
	if pid := c.int(0); pid == 0 || c.m.member(pid) == c.p {
		return proceed
	}
	return done(c.forbid("reach into", thing("another process"), "its memory is not a file"))
}
