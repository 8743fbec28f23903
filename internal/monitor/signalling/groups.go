package signalling

// Process groups, which a terminal signals as a whole.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/rule"
)

// hasGroup reports whether a process group was made in the session. The only other
// group that the session's processes can be in is labsh's, which reaches outside.
func (g *Gate) hasGroup(id int) bool {
	if id == unix.Getpgrp() {
		return false
	}
	if g.family.Member(id) != nil {
		return true
	}
	for pid := range g.world.Processes { // a group outlives its leader
		if group, err := unix.Getpgid(pid); err == nil && group == id {
			return true
		}
	}
	return false
}

// isForeignGroup reports whether a process group is neither the session's nor labsh's.
func (g *Gate) isForeignGroup(id int) bool { return id != unix.Getpgrp() && !g.hasGroup(id) }

// groupExists reports whether any process is in a group.
func groupExists(id int) bool {
	_, err := unix.Getpriority(unix.PRIO_PGRP, id)
	return err != unix.ESRCH
}

// isOutside reports whether an open file's signals go to anyone outside the session.
func (g *Gate) isOutside(o kernel.Owner) bool {
	switch {
	case o.ID <= 0:
		return false
	case o.Kind == kernel.GroupOwner:
		return !g.hasGroup(int(o.ID))
	}
	p := g.family.Member(int(o.ID))
	return p == nil || p.Staff
}

// MayJoin checks setpgid. It keeps a process out of groups outside,
// because a terminal stops the whole group of a background reader.
func (g *Gate) MayJoin(a *flow.Act, pid, group int) error {
	switch {
	case group <= 0, pid != 0 && g.family.Member(pid) == nil, !g.isForeignGroup(group):
		return nil // the kernel moves only the caller and its children
	case !groupExists(group):
		return unix.EPERM
	}
	return a.Forbid(rule.JoinGroup, nil)
}

// MaySignalForeground checks TIOCSIG on the caller's fd. It passes if the terminal
// belongs to no Linux session, or to one that began inside labsh's.
func (g *Gate) MaySignalForeground(a *flow.Act, fd int) error {
	own, err := g.tracer.Borrow(a.T.Task, fd)
	if err != nil {
		return err
	}
	if _, err := unix.IoctlGetUint32(own, unix.TIOCGPTN); err != nil {
		return nil //nolint:nilerr // it is no master, so the kernel refuses it
	}
	if leader, err := unix.IoctlGetUint32(own, unix.TIOCGSID); err == nil && g.family.Member(int(leader)) == nil {
		return a.Forbid(rule.SignalForeground, nil)
	}
	return nil
}

// SetForeground is TIOCSPGRP on the caller's fd, with the group's ID at addr. The monitor cannot make
// the call for a caller in the background, who is to be stopped. So the kernel makes it, and because
// the ID in memory may have changed it is checked again. If it is not done, it needs no check.
func (g *Gate) SetForeground(a *flow.Act, call Call, fd int, addr uint64) (done bool, err error) {
	monitors, _ := unix.Getsid(0)
	if callers, _ := unix.Getsid(a.P.PID); callers != monitors {
		return false, nil // all the groups that it can name were made in the session
	}
	own, err := g.tracer.Borrow(a.T.Task, fd)
	if err != nil {
		return true, err
	}
	before, err := unix.IoctlGetUint32(own, unix.TIOCGPGRP)
	if err != nil {
		return true, unix.ENOTTY // it is not the controlling terminal
	}
	var asked int32
	if err := call.Load(addr, kernel.Bytes(&asked)); err != nil {
		return true, err
	}
	foreign := func(group uint32) bool {
		return group != before && g.isForeignGroup(int(group)) && groupExists(int(group))
	}
	if asked > 0 && foreign(uint32(asked)) {
		return true, a.Forbid(rule.GiveTerminal, nil)
	}
	if _, err := call.Run(); err != nil {
		return true, err
	}
	if now, err := unix.IoctlGetUint32(own, unix.TIOCGPGRP); err == nil && now != uint32(asked) && foreign(now) {
		_ = unix.IoctlSetPointerInt(own, unix.TIOCSPGRP, int(before)) // that group may have ended
		call.Abort(rule.GiveTerminal.Refusal())
	}
	return true, nil
}
