package shell

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/proc"
)

// reap records one change in a child, and reports whether there was one.
func (sh *shell) reap(flags int) bool {
	if sh.Opts&optMonitor != 0 {
		flags |= unix.WUNTRACED | unix.WCONTINUED
	}
	var status unix.WaitStatus
	pid, err := unix.Wait4(-1, &status, flags, nil)
	if errors.Is(err, unix.EINTR) {
		return true
	}
	if err != nil {
		// No child is left, so nothing more will be heard of these.
		for _, p := range sh.children {
			p.Done, p.Stopped, p.Wait = true, false, 127<<8
		}
		clear(sh.children)
		return false
	}
	if p := sh.children[pid]; p != nil {
		p.Wait, p.Stopped, p.Done = status, status.Stopped(), status.Exited() || status.Signaled()
		if p.Done {
			delete(sh.children, pid)
		}
	}
	return pid > 0
}

func (sh *shell) reapAll() {
	for more := true; more; {
		more = len(sh.children) > 0 && sh.reap(unix.WNOHANG)
	}
}

// await waits until ready holds, and reports false if a signal in wake comes first.
func (sh *shell) await(ready func() bool, wake proc.Signals) bool {
	child := proc.SignalsOf(unix.SIGCHLD)
	if wake &^= child; wake == 0 {
		for !ready() {
			if !sh.reap(0) {
				break
			}
		}
		return true
	}
	old, arrived := proc.Set(unix.SIGCHLD, proc.Catch), false
	defer func() {
		proc.Set(unix.SIGCHLD, old)
		if proc.Take(unix.SIGCHLD) || arrived {
			proc.Note(unix.SIGCHLD) // for its trap, if it has one
		}
	}()
	for {
		arrived = proc.Take(unix.SIGCHLD) || arrived
		if sh.reapAll(); ready() || len(sh.children) == 0 {
			return true
		}
		if proc.Pending()&wake != 0 {
			return false
		}
		proc.Pause(-1, wake|child, noDeadline)
	}
}

// foreground waits for j to end or stop, and returns its status.
func (sh *shell) foreground(j *job) int {
	// A program may handle Ctrl-C. The shell heeds it only if the program died of it.
	interrupt := proc.SignalsOf(unix.SIGINT)
	borrowed := proc.Current(unix.SIGINT) == proc.Default
	if borrowed {
		proc.Set(unix.SIGINT, proc.Catch)
	}
	for !sh.await(func() bool { return !j.running() }, sh.fatal&^interrupt) {
		sh.reclaimTerminal(j)
		sh.obeyFatalSignals()
	}
	p := sh.decisive(j)
	killed := slices.ContainsFunc(j.Procs, func(p *process) bool { return p.Wait.Signal() == unix.SIGINT })
	if killed || censored(p) || sh.trappingSignals() {
		proc.Settle()
	}
	if borrowed {
		proc.Set(unix.SIGINT, proc.Default)
	}
	sh.reclaimTerminal(j)
	if !j.done() {
		sh.remember(j)
		j.reported = true
		sh.tell("\n" + sh.jobLine(j, false))
		if sh.loops > 0 {
			sh.abandon(abort{p.status(), true})
		}
		return p.status()
	}
	if j.ID != 0 {
		sh.forget(j)
	}
	// The censor hides what a higher process died of.
	if (borrowed || sh.fatal.Has(unix.SIGINT)) && proc.Take(unix.SIGINT) && (killed || censored(p)) ||
		killed && j.controlled && sh.user != nil {
		sh.sufferSignal(unix.SIGINT)
	}
	sh.reportDeath(j, p)
	return p.status()
}

func (sh *shell) reportDeath(j *job, p *process) {
	switch sig := p.Wait.Signal(); {
	case !p.Wait.Signaled(), sig == unix.SIGINT, sig == unix.SIGPIPE:
	case censored(p):
		if sh.user != nil && j.describe() != "" {
			sh.warn("%s: failed at a label above this shell's, which hides its status, or was terminated", j.Text)
		}
	case p.Wait.CoreDump():
		sh.tell(signalText(sig) + " (core dumped)\n")
	default:
		sh.tell(signalText(sig) + "\n")
	}
}

func (sh *shell) wait(args []string) int {
	opts, args, ok := sh.options("wait", args, "n")
	if !ok {
		return 2
	}
	own := slices.DeleteFunc(slices.Clone(sh.Jobs), func(j *job) bool { return j.Foreign })
	ended := func(j *job) bool { return !j.running() }
	switch {
	case opts.has('n') && len(args) > 0:
		return sh.misuse("wait: -n with operands %s", useBash)
	case opts.has('n') && len(own) == 0:
		return 127
	case opts.has('n'):
		if status := sh.waitUntil(func() bool { return slices.ContainsFunc(own, ended) }); status != 0 {
			return status
		}
		args = []string{"%" + strconv.Itoa(own[slices.IndexFunc(own, ended)].ID)}
	case len(args) == 0:
		status := sh.waitUntil(func() bool { return !slices.ContainsFunc(own, (*job).running) })
		if status == 0 && sh.user == nil {
			sh.Jobs, sh.unlisted = slices.DeleteFunc(sh.Jobs, (*job).done), nil
		}
		return status
	}
	status := 0
	for _, arg := range args {
		j, p := sh.waitedFor(arg)
		if j == nil {
			sh.warn("wait: %s is not a child of this shell", arg)
			status = 127
			continue
		}
		if status := sh.waitUntil(func() bool { return ended(j) }); status != 0 {
			return status
		}
		if p == nil || p == j.Procs[len(j.Procs)-1] {
			p = sh.decisive(j)
		}
		if status = p.status(); j.done() {
			sh.forget(j)
		}
	}
	return status
}

// waitedFor finds the job, and the process if one is named, that an operand of wait means.
func (sh *shell) waitedFor(arg string) (*job, *process) {
	if strings.HasPrefix(arg, "%") {
		if j, err := sh.findJob(arg); err == nil && !j.Foreign {
			return j, nil
		}
		return nil, nil
	}
	for _, j := range slices.Backward(slices.Concat(sh.unlisted, sh.Jobs)) {
		for _, p := range j.Procs {
			if !j.Foreign && strconv.Itoa(p.PID) == arg {
				return j, p
			}
		}
	}
	return nil, nil
}

// waitUntil returns 0 once ready holds, or the status for the caught signal that came first.
func (sh *shell) waitUntil(ready func() bool) int {
	var wake proc.Signals
	if proc.Catching() {
		wake = ^proc.SignalsOf(unix.SIGCHLD)
	}
	if sh.await(ready, wake) {
		return 0
	}
	sig := unix.Signal(1)
	for pending := proc.Pending() & wake; !pending.Has(sig); {
		sig++
	}
	return 128 + int(sig)
}
