package monitor

// A higher child's status is hidden in two steps. The child is killed with
// SIGKILL instead of being let exit, so that the kernel never holds anything
// to leak, by whatever call. Its parent is then stopped after each system call
// until it has reaped the child, and what wait reported is rewritten: to
// SIGTERM, or to the truth if the parent has risen far enough by then.

import (
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

const censoredStatus = unix.WaitStatus(unix.SIGTERM)

// mayHide is a quick test of whether p's status can need hiding. That of the
// first process is seen only by the monitor.
func (m *monitor) mayHide(p *process) bool {
	return !m.DataOnly && !m.Permissive && p != m.root && p.trueStatus == 0 && check.Wait(label.Bottom, p.Label)
}

// censor kills p, which is about to end with status, if its parent may not see that.
func (m *monitor) censor(p *process, status unix.WaitStatus) bool {
	// A subreaper may inherit the zombie from a parent that could have seen it.
	if parent := m.parentOfProcess(p); parent != nil && !m.subreaper && !check.Wait(parent.Label, p.Label) {
		return false
	}
	m.killInstead(p, status)
	return true
}

func (m *monitor) parentOfProcess(p *process) *process {
	if s, err := kernel.ReadStatus(p.pid); err == nil {
		return m.processes[s.Parent]
	}
	return nil
}

// killInstead kills p, and has its parent told of status as far as labels allow.
func (m *monitor) killInstead(p *process, status unix.WaitStatus) {
	parent := m.parentOfProcess(p)
	p.trueStatus = status
	if parent != nil {
		if parent.censored == nil {
			parent.censored = map[int]*process{}
		}
		parent.censored[p.pid] = p
		m.halt(slices.Clone(parent.threads))
	}
	p.kill()
}

// fatal reports whether sig will end t's process.
func fatal(t *thread, sig unix.Signal) bool {
	switch sig {
	case unix.SIGCHLD, unix.SIGURG, unix.SIGWINCH, unix.SIGCONT, unix.SIGSTOP, unix.SIGTSTP, unix.SIGTTIN, unix.SIGTTOU:
		return false
	}
	s, err := kernel.ReadStatus(t.id())
	return err != nil || !(s.Caught | s.Ignored).Has(sig)
}

// sysExit is trapped only with a status other than 0.
func sysExit(c *call) answer {
	if c.m.mayHide(c.p) && c.m.censor(c.p, unix.WaitStatus(c.args[0]&0xff)<<8) {
		return answered
	}
	return proceed
}

func (p *process) statusOf(child *process) unix.WaitStatus {
	if check.Wait(p.Label, child.Label) && !child.statusShown {
		return censoredStatus
	}
	return child.trueStatus
}

func (p *process) rewriteChildInfo(info *kernel.ChildInfo) bool {
	child := p.censored[int(info.PID)]
	if child == nil || info.Code != kernel.ChildKilled {
		return false
	}
	status := p.statusOf(child)
	if info.Status = int32(status.Signal()); status.Exited() {
		info.Code, info.Status = kernel.ChildExited, int32(status.ExitStatus())
	}
	return true
}

// rewriteWait runs when t has just left a call. If its memory cannot be
// rewritten, it is left with SIGKILL, which tells it nothing.
func (m *monitor) rewriteWait(t *thread) {
	p := t.process
	if len(p.censored) == 0 {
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
		child := p.censored[int(regs.Result())]
		if child != nil && t.memory().Read(args[1], kernel.Bytes(&status)) == nil && status == unix.WaitStatus(unix.SIGKILL) {
			status = p.statusOf(child)
			_ = t.memory().Write(args[1], kernel.Bytes(&status))
		}
	case unix.SYS_WAITID:
		var info kernel.ChildInfo
		if regs.Result() == 0 && t.memory().Read(args[2], kernel.Bytes(&info)) == nil && p.rewriteChildInfo(&info) {
			_ = t.memory().Write(args[2], kernel.Bytes(&info))
		}
	}
	for pid, child := range p.censored {
		// Another thread may have reaped it, and not have been seen to yet.
		if child.gone && !exists(pid) && m.othersPastWait(t) {
			delete(p.censored, pid)
		}
	}
}

// othersPastWait reports whether no other thread of t's process can still be
// on its way out of a wait.
func (m *monitor) othersPastWait(t *thread) bool {
	others := slices.DeleteFunc(slices.Clone(t.process.threads), func(u *thread) bool { return u == t })
	m.halt(slices.Clone(others))
	return !slices.ContainsFunc(others, func(u *thread) bool {
		regs, err := u.Registers()
		return err == nil && regs.Result() >= 0 && (regs.Call() == unix.SYS_WAIT4 || regs.Call() == unix.SYS_WAITID)
	})
}

func (m *monitor) recordExit(p *process, status unix.WaitStatus) {
	if !m.audits(p, audit.Processes) {
		return
	}
	if p.trueStatus != 0 {
		status = p.trueStatus
	}
	r := m.recordOf(p, audit.Processes, "exit", m.processNode(p))
	if r.Detail = fmt.Sprint("status ", status.ExitStatus()); status.Signaled() {
		r.Detail = fmt.Sprint("signal ", int(status.Signal()))
	}
	_ = m.record(p, r) // it has been reported, and an exit cannot be refused
}
