package shell

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/proc"
)

// terminal is the controlling terminal, which the shell lends to its foreground jobs.
type terminal struct {
	*descriptor
	group, formerGroup int
	modes              *unix.Termios // to restore after a job that had no chance to
}

// claimTerminal puts the shell in a process group of its own, in the foreground.
func (sh *shell) claimTerminal() error {
	d := sh.lookup(2)
	if d == nil {
		return unix.EBADF
	}
	// Started in the background, the shell waits its turn. An orphan's turn never comes.
	for try := 0; ; try++ {
		owner, err := unix.IoctlGetUint32(d.real, unix.TIOCGPGRP)
		if err != nil {
			return err
		}
		if int(owner) == unix.Getpgrp() {
			break
		}
		if try == 20 || sh.user == nil {
			return errors.New("the shell is in the background")
		}
		if err := unix.Kill(0, unix.SIGTTIN); err != nil {
			return err
		}
	}
	fd, err := unix.FcntlInt(uintptr(d.real), unix.F_DUPFD_CLOEXEC, proc.FirstSpare)
	if err != nil {
		return err
	}
	t := &terminal{descriptor: sh.adopt(fd), group: unix.Getpid(), formerGroup: unix.Getpgrp()}
	sh.terminal = t
	sh.disposeSignals()
	if t.formerGroup != t.group {
		err = unix.Setpgid(0, 0)
	}
	if err == nil {
		err = t.give(t.group)
	}
	if err != nil {
		sh.releaseTerminal()
		return err
	}
	t.modes, _ = unix.IoctlGetTermios(fd, unix.TCGETS)
	return nil
}

func (t *terminal) give(group int) error {
	return unix.IoctlSetPointerInt(t.real, unix.TIOCSPGRP, group)
}

// releaseTerminal gives the terminal back to whoever started the shell, if they are still there.
func (sh *shell) releaseTerminal() {
	t := sh.terminal
	if t == nil {
		return
	}
	if t.formerGroup != t.group {
		_ = t.give(t.formerGroup)
		_ = unix.Setpgid(0, t.formerGroup)
	}
	sh.release(t.descriptor)
	sh.terminal = nil
	sh.disposeSignals()
}

// reclaimTerminal takes the terminal back from a foreground job. If that fails
// the terminal is gone, and the next read will say so.
func (sh *shell) reclaimTerminal(j *job) {
	t := sh.terminal
	if t == nil || !j.controlled {
		return
	}
	_ = t.give(t.group)
	modes, _ := unix.IoctlGetTermios(t.real, unix.TCGETS)
	if !slices.ContainsFunc(j.Procs, func(p *process) bool { return !p.Wait.Exited() }) {
		t.modes = modes // stty's changes are meant to last
	} else if j.modes = modes; t.modes != nil {
		_ = unix.IoctlSetTermios(t.real, unix.TCSETSW, t.modes)
	}
}

// resume continues a job, in the foreground or the background.
func (sh *shell) resume(j *job, async bool) error {
	if t := sh.terminal; t != nil && !async {
		if j.modes != nil {
			_ = unix.IoctlSetTermios(t.real, unix.TCSETSW, j.modes)
		}
		_ = t.give(j.Group) // it may have just ended
	}
	for _, p := range j.Procs {
		p.Stopped = false
	}
	j.async, j.reported = async, false
	sh.remember(j)
	if err := j.signal(unix.SIGCONT); err != nil && !errors.Is(err, unix.ESRCH) {
		sh.reclaimTerminal(j)
		return err
	}
	return nil
}

// hangUp tells an interactive shell's jobs that their terminal is gone.
func (sh *shell) hangUp() {
	for _, j := range sh.Jobs {
		if !j.done() {
			_ = j.signal(unix.SIGHUP) // it may have just ended
			_ = j.signal(unix.SIGCONT)
		}
	}
}

// jobControlSignals stop a process that reads or writes the terminal out of turn.
func jobControlSignals() proc.Signals {
	return proc.SignalsOf(unix.SIGTSTP, unix.SIGTTIN, unix.SIGTTOU)
}
