package calls

// A higher child's status is hidden in two steps. The child is killed with
// SIGKILL instead of being let exit, so that the kernel never holds anything
// to leak, by whatever call. Its parent is then stopped after each system call
// until it has reaped the child, and what wait reported is rewritten: to
// SIGTERM, or to the truth if the parent has risen far enough by then.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// sysExit is trapped with a status other than 0, and on an older kernel for any thread.
func sysExit(c *call) answer {
	if c.number == unix.SYS_EXIT && c.tracer.Linger(c.T.Task) {
		return done(kernel.RestartAlways)
	}
	if c.args[0]&0xff != 0 && c.family.MayHide(c.P) && c.family.Censor(c.P, unix.WaitStatus(c.args[0]&0xff)<<8) {
		return answered
	}
	return proceed
}

// sysClone is fork and vfork too. The child is recorded at its parent's ptrace stop.
func sysClone(c *call) answer {
	if g, refused := rule.CloneGuard(kernel.CloneFlags(c.number, c.args[0])); refused {
		return done(c.Forbid(g, nil))
	}
	s := c.P.Space
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Process.Space == s && t.Flight.Maps })
	c.fds.RecallSiblings(c.T, func(f *object.Flight) bool { return f.Closes != 0 }) // the table has already forgotten those
	c.T.Flight.Forks = true
	return proceed
}

func sysUnshare(c *call) answer {
	flags := c.args[0]
	if flags&^rule.UnshareFlags != 0 {
		return done(unix.EINVAL)
	}
	if !rule.MayUnshare(flags, len(c.P.Threads)) {
		return done(c.Forbid(rule.Namespace, nil))
	}
	if flags&unix.CLONE_FS != 0 {
		c.T.FS = c.T.FS.Copy()
	}
	return proceed
}

// setsID returns the handler of a call that takes n user or group IDs.
func setsID(n int, groups bool) handler {
	return func(c *call) answer {
		now := c.T.Creds.User
		if groups {
			now = c.T.Creds.Group
		}
		// posix_spawn sets the IDs that a process already has.
		same := n > 0 && now.Real == now.Effective && now.Real == now.Saved && now.Real == now.FS
		for i := range n {
			same = same && (c.int(i) == -1 || uint32(c.int(i)) == now.Real)
		}
		if same {
			return proceed
		}
		if err := c.Verdict(check.SetID(&c.P.Process), "change", object.Thing("its user or groups")); err != nil {
			return done(err)
		}
		class := audit.UArea
		if c.P.Caps.Has(label.UArea) {
			class |= audit.Privilege
		}
		if err := c.AuditSelf(class); err != nil {
			return done(err)
		}
		return sysCapset(c)
	}
}

func sysCapset(c *call) answer {
	c.T.MayChangeRights()
	return sysTune(c)
}

// sysTune is for settings that outlive exec, and so would carry data through a drop.
func sysTune(c *call) answer {
	c.P.Tune()
	c.tracer.Untie()
	c.T.Flight.Writes = c.world.Public // its arguments may be in memory
	return proceed
}

func sysSeccomp(c *call) answer {
	if c.T.Diverted() {
		return c.layTripwire()
	}
	if err := rule.Seccomp(c.args[1]); err != nil {
		return done(err)
	}
	c.P.Filtered = c.P.Filtered || c.int(0) == unix.SECCOMP_SET_MODE_FILTER
	return sysTune(c)
}

func sysPrctl(c *call) answer {
	if err := rule.Prctl(c.int(0)); err != nil {
		return done(err)
	}
	switch c.int(0) {
	case unix.PR_SET_DUMPABLE: // really doing it would hide the caller's memory from the monitor
		if c.args[1] > 1 {
			return done(unix.EINVAL)
		}
		c.P.Undumpable = c.args[1] == 0
		return done(nil)
	case unix.PR_GET_DUMPABLE:
		if c.P.Undumpable {
			return result(0, nil)
		}
		return proceed
	case unix.PR_CAPBSET_DROP, unix.PR_SET_SECUREBITS, unix.PR_CAP_AMBIENT:
		return sysCapset(c)
	case unix.PR_SET_SECCOMP:
		c.P.Filtered = true
	case unix.PR_SET_CHILD_SUBREAPER:
		c.family.Subreaper = true
	}
	return sysTune(c)
}

func sysSetrlimit(c *call) answer {
	if c.int(0) == unix.RLIMIT_CORE {
		return done(c.ignoreLimit(c.args[1]))
	}
	return unless(c.AuditSelf(audit.UArea))
}

// ignoreLimit checks a limit on core files as the kernel would. The session's own stays in force.
func (c *call) ignoreLimit(addr uint64) error {
	var l unix.Rlimit
	if err := c.load(addr, kernel.Bytes(&l)); err != nil {
		return err
	}
	if l.Cur > l.Max {
		return unix.EINVAL
	}
	return nil
}

func sysPrlimit(c *call) answer {
	pid, resource, sets := c.int(0), c.int(1), c.args[2] != 0
	err := c.inspect(pid)
	if err == nil && sets {
		err = c.adjust(pid)
	}
	if err == nil && sets && resource == unix.RLIMIT_CORE {
		err = c.ignoreLimit(c.args[2])
	}
	if err != nil {
		return done(err)
	}
	switch {
	case !sets:
		return proceed
	case resource != unix.RLIMIT_CORE:
		return unless(c.AuditSelf(audit.UArea))
	case c.args[3] != 0:
		return done(c.store(c.args[3], kernel.Bytes(new(unix.Rlimit))))
	}
	return done(nil)
}

// sysOwnMemory is for calls that reach the memory of the process in their first argument.
func sysOwnMemory(c *call) answer {
	if pid := c.int(0); pid == 0 || c.family.Member(pid) == c.P {
		return proceed
	}
	return done(c.Forbid(rule.OtherMemory, nil))
}

func sysSetTIDAddress(c *call) answer {
	c.T.ClearTID = c.args[0]
	return proceed
}
