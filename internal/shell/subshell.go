package shell

import (
	"fmt"
	"maps"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/cli"
	"ixlab/internal/shell/parse"
	"ixlab/internal/shell/proc"
	"ixlab/pkg/ix"
)

// The first arguments by which the shell calls on this program.
const (
	subshellFlag = "--resume-subshell" // FD: read a handover from that descriptor
	scriptFlag   = "--resume-script"   // IGNORED FILE ARG...: run a file that the kernel cannot
)

// task is what a subshell is to do: run Stmts, unless it has one of the other errands.
type task struct {
	Stmts    []*syntax.Stmt
	Redirs   []*syntax.Redirect // for all of its life, the EXIT trap included
	Drop     *dropTask
	Complete *completeTask
	History  *historyTask
}

type handover struct {
	State   inherited
	Task    task
	Ignored proc.Signals // the Go runtime forgets most of those that a process inherits
	Closed  []int        // standard descriptors on which the Go runtime will have opened /dev/null
}

// subshellPlan returns the plan that starts a subshell. The caller releases the descriptor once it has.
func (sh *shell) subshellPlan(j *job, t task) (*proc.Plan, *descriptor, error) {
	if sh.Subshells >= maxSubshells {
		return nil, nil, fmt.Errorf("subshells are nested more than %d deep", maxSubshells)
	}
	if _, err := sh.frozen(); err != nil {
		return nil, nil, err
	}
	h := handover{State: sh.inherited, Task: t, Ignored: sh.ignoredByChildren() | sh.ignoredByJob(j)}
	if sh.user != nil {
		h.State.History = sh.user.editor.History
	}
	for fd := range 3 {
		if sh.table[fd] == nil && (fd > 0 || !j.detached()) {
			h.Closed = append(h.Closed, fd)
		}
	}
	d, err := sh.holding(parse.Encode(&h))
	if err != nil {
		return nil, nil, err
	}
	fd, err := sh.freeNumber(d.real)
	if err != nil {
		sh.release(d)
		return nil, nil, err
	}
	return &proc.Plan{
		Paths: []string{proc.Self}, Borrow: true,
		Args: []string{"labsh", subshellFlag, strconv.Itoa(fd)},
		// One thread is enough, and looking for a container's share of the processors takes many calls.
		Env:   []string{"GOMAXPROCS=1", "GODEBUG=containermaxprocs=0,updatemaxprocs=0"},
		Steps: []proc.Step{{Op: proc.Give, FD: fd, From: d.real}},
	}, d, nil
}

// maxSubshells stops a runaway recursion before it fills the machine with processes.
const maxSubshells = 1000

// Resume continues a shell's work, if that is why this process was started.
// A program that calls Run must call Resume before anything else.
func Resume() (status int, ok bool) {
	if len(os.Args) < 3 {
		return 0, false
	}
	switch os.Args[1] {
	case scriptFlag:
		ignored, err := strconv.ParseUint(os.Args[2], 10, 64)
		if err != nil || len(os.Args) < 4 {
			return 0, false
		}
		if err := dropLicenses(); err != nil {
			cli.Warn(os.Stderr, "labsh", err)
			return 126, true
		}
		return run(Options{Script: os.Args[3], Args: os.Args[4:]}, proc.Signals(ignored)), true
	case subshellFlag:
		return resumeSubshell(os.Args[2]), true
	}
	return 0, false
}

// dropLicenses keeps them from a script that was run as a program, which is not trusted code.
func dropLicenses() error {
	own, _, err := ix.Status()
	if err != nil || own.Lics == 0 {
		return err
	}
	own.Lics = 0
	return ix.Setplab(&own, nil)
}

func resumeSubshell(number string) int {
	proc.TakeOver()
	sh := newShell()
	h, err := sh.readHandover(number)
	if err != nil {
		sh.warn("cannot start a subshell: %v", err)
		return 126
	}
	sh.inherited = h.State
	sh.Subshells++
	sh.Opts &^= optMonitor
	for _, fd := range h.Closed {
		sh.release(sh.table[fd])
		sh.table[fd] = nil
	}
	if sh.Calls > 0 {
		sh.frames = []frame{{}}
	}
	for _, j := range sh.Jobs {
		j.Foreign = true
	}
	sh.parentTraps = maps.Clone(sh.Traps)
	maps.DeleteFunc(sh.Traps, func(sig unix.Signal, action string) bool {
		return action != "" && (sig != trapError || sh.Opts&optErrTrace == 0)
	})
	for sig := unix.Signal(1); sig <= proc.MaxSignal; sig++ {
		if h.Ignored.Has(sig) && !sh.Locked.Has(sig) {
			sh.Traps[sig] = ""
		}
	}
	sh.disposeSignals()
	return sh.main(func() { sh.perform(h.Task) })
}

func (sh *shell) readHandover(number string) (h handover, err error) {
	fd, err := strconv.Atoi(number)
	if err != nil {
		return h, err
	}
	data, err := sh.readAll(&descriptor{real: fd})
	if err != nil {
		return h, err
	}
	unix.Close(fd)
	err = parse.Decode(data, &h)
	return h, err
}

func (sh *shell) perform(t task) {
	switch {
	case t.Complete != nil:
		sh.Status = sh.listNames(t.Complete)
	case t.History != nil:
		sh.Status = sh.copyHistory(t.History)
	case t.Drop != nil:
		sh.dropAndExec(t.Drop)
	default:
		if err := sh.refreeze(); err != nil {
			sh.exit(sh.warn("cannot freeze a subshell: %v", err))
		}
		saved, ok := sh.redirect(t.Redirs)
		if sh.keep(saved); !ok {
			sh.exit(1)
		}
		sh.list(t.Stmts, true)
	}
}
