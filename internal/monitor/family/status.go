package family

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// wouldDump reports whether dying of sig would send p's registers and command line somewhere.
func wouldDump(p *object.Process, sig unix.Signal) bool {
	switch sig {
	case unix.SIGQUIT, unix.SIGILL, unix.SIGTRAP, unix.SIGABRT, unix.SIGBUS, unix.SIGFPE, unix.SIGSEGV,
		unix.SIGXCPU, unix.SIGXFSZ, unix.SIGSYS:
	default:
		return false
	}
	if p.Label == label.Bottom || p.TrueStatus != 0 {
		return false
	}
	var limit unix.Rlimit
	pattern, err := kernel.ReadFile("/proc/sys/kernel/core_pattern")
	piped := strings.HasPrefix(pattern, "|") && (unix.Getrlimit(unix.RLIMIT_CORE, &limit) != nil || limit.Cur != 1)
	return err != nil || piped || strings.HasPrefix(pattern, "@")
}

const censoredStatus = unix.WaitStatus(unix.SIGTERM)

// MayHide is a quick test of whether p's status can need hiding. That of the
// first process is seen only by the monitor.
func (fam *Tree) MayHide(p *object.Process) bool {
	return rule.Censors(fam.terms) && p != fam.world.Root && p.TrueStatus == 0 && check.Wait(label.Bottom, p.Label)
}

// Censor kills p, which is about to end with status, if its parent may not see that.
func (fam *Tree) Censor(p *object.Process, status unix.WaitStatus) bool {
	// A subreaper may inherit the zombie from a parent that could have seen it.
	if parent := fam.parentOfProcess(p); parent != nil && !fam.Subreaper && !check.Wait(parent.Label, p.Label) {
		return false
	}
	fam.killInstead(p, status)
	return true
}

func (fam *Tree) parentOfProcess(p *object.Process) *object.Process {
	if s, err := kernel.ReadStatus(p.PID); err == nil {
		return fam.world.Processes[s.Parent]
	}
	return nil
}

// killInstead kills p, and has its parent told of status as far as labels allow.
func (fam *Tree) killInstead(p *object.Process, status unix.WaitStatus) {
	parent := fam.parentOfProcess(p)
	p.TrueStatus = status
	if parent != nil {
		if parent.Censored == nil {
			parent.Censored = map[int]*object.Process{}
		}
		parent.Censored[p.PID] = p
		fam.world.Halt(parent.Threads)
	}
	p.Kill()
}

// fatal reports whether sig will end t's process.
func fatal(t *object.Thread, sig unix.Signal) bool {
	switch sig {
	case unix.SIGCHLD, unix.SIGURG, unix.SIGWINCH, unix.SIGCONT, unix.SIGSTOP, unix.SIGTSTP, unix.SIGTTIN, unix.SIGTTOU:
		return false
	}
	s, err := kernel.ReadStatus(t.ID())
	return err != nil || !(s.Caught | s.Ignored).Has(sig)
}

func statusOf(p *object.Process, child *object.Process) unix.WaitStatus {
	if check.Wait(p.Label, child.Label) && !child.StatusShown {
		return censoredStatus
	}
	return child.TrueStatus
}

func rewriteChildInfo(p *object.Process, info *kernel.ChildInfo) bool {
	child := p.Censored[int(info.PID)]
	if child == nil || info.Code != kernel.ChildKilled {
		return false
	}
	status := statusOf(p, child)
	info.Status = int32(status.Signal())
	if status.Exited() {
		info.Code, info.Status = kernel.ChildExited, int32(status.ExitStatus())
	}
	return true
}

// RewriteWait runs when t has just left a call. If its memory cannot be
// rewritten, it is left with SIGKILL, which tells it nothing.
func (fam *Tree) RewriteWait(t *object.Thread) {
	p := t.Process
	if len(p.Censored) == 0 {
		return
	}
	regs, err := t.Registers()
	if err != nil {
		return
	}
	args := regs.Args()
	switch regs.Call() {
	case unix.SYS_WAIT4:
		var status unix.WaitStatus
		child := p.Censored[int(regs.Result())]
		if child != nil && t.Memory().Read(args[1], kernel.Bytes(&status)) == nil && status == unix.WaitStatus(unix.SIGKILL) {
			status = statusOf(p, child)
			_ = t.Memory().Write(args[1], kernel.Bytes(&status))
		}
	case unix.SYS_WAITID:
		var info kernel.ChildInfo
		if regs.Result() == 0 && t.Memory().Read(args[2], kernel.Bytes(&info)) == nil && rewriteChildInfo(p, &info) {
			_ = t.Memory().Write(args[2], kernel.Bytes(&info))
		}
	}
	for pid, child := range p.Censored {
		// Another thread may have reaped it, and not have been seen to yet.
		if child.Gone && !Exists(pid) && fam.othersPastWait(t) {
			delete(p.Censored, pid)
		}
	}
}

// othersPastWait reports whether no other thread of t's process can still be
// on its way out of a wait.
func (fam *Tree) othersPastWait(t *object.Thread) bool {
	others := slices.DeleteFunc(slices.Clone(t.Process.Threads), func(u *object.Thread) bool { return u == t })
	fam.world.Halt(others)
	return !slices.ContainsFunc(others, func(u *object.Thread) bool {
		regs, err := u.Registers()
		return err == nil && regs.Result() >= 0 && (regs.Call() == unix.SYS_WAIT4 || regs.Call() == unix.SYS_WAITID)
	})
}

// VetSignal returns the signal that t is to be given in place of sig, or 0.
func (fam *Tree) VetSignal(t *object.Thread, sig unix.Signal) unix.Signal {
	p := t.Process
	if sig == unix.SIGCHLD && len(p.Censored) > 0 {
		_ = t.EditChildInfo(func(info *kernel.ChildInfo) bool { return rewriteChildInfo(p, info) }) // fails only if t has been killed
	}
	if fam.MayHide(p) && fatal(t, sig) && fam.Censor(p, unix.WaitStatus(sig)) {
		return 0
	}
	if wouldDump(p, sig) && fatal(t, sig) {
		p.StatusShown = !fam.MayHide(p)
		fam.killInstead(p, unix.WaitStatus(sig))
		return 0
	}
	return sig
}
