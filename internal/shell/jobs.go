package shell

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/shell/format"
	"ixlab/internal/shell/parse"
)

type process struct {
	PID           int
	Wait          unix.WaitStatus
	Done, Stopped bool
}

func (p *process) status() int {
	switch {
	case p.Wait.Signaled():
		return 128 + int(p.Wait.Signal())
	case p.Wait.Stopped():
		return 128 + int(p.Wait.StopSignal())
	}
	return p.Wait.ExitStatus()
}

// job is the processes of one pipeline.
type job struct {
	ID, Group int
	Procs     []*process
	Text      string
	Used      int  // the shell's clock when it was last started or stopped
	Foreign   bool // a subshell lists its parent's jobs, but cannot wait for them

	async      bool
	controlled bool // it has a process group of its own
	reported   bool // the user knows that it has stopped
	modes      *unix.Termios
	// One of these becomes Text, if the job is ever shown.
	stmt *syntax.Stmt
	args []string
}

func (sh *shell) newJob(async bool) *job {
	return &job{async: async, controlled: sh.Opts&optMonitor != 0}
}

// detached reports whether the job must be kept from the terminal by other means than job control.
func (j *job) detached() bool { return j.async && !j.controlled }

func (j *job) done() bool {
	return !slices.ContainsFunc(j.Procs, func(p *process) bool { return !p.Done })
}

func (j *job) running() bool {
	return slices.ContainsFunc(j.Procs, func(p *process) bool { return !p.Done && !p.Stopped })
}

// decisive returns the process whose status is the job's.
func (sh *shell) decisive(j *job) *process {
	for _, p := range slices.Backward(j.Procs) {
		if p.Stopped || sh.Opts&optPipeFail != 0 && p.status() != 0 && j.done() {
			return p
		}
	}
	return j.Procs[len(j.Procs)-1]
}

func (j *job) describe() string {
	if j.Text == "" {
		words := make([]string, len(j.args))
		for i, arg := range j.args {
			words[i] = format.Quote(arg)
		}
		if j.stmt != nil {
			words = []string{parse.Print(j.stmt, true)}
		}
		j.Text = safetext.Line(strings.Join(words, " "))
	}
	return j.Text
}

// maxFinished is how many jobs a script may leave unwaited for before the oldest is forgotten.
const maxFinished = 4096

// remember puts j in the table, as the current job.
func (sh *shell) remember(j *job) {
	sh.clock++
	if j.Used = sh.clock; j.ID != 0 {
		return
	}
	j.describe()
	if len(sh.Jobs) > 0 && sh.Jobs[0].Foreign {
		sh.Jobs = nil
	}
	if j.ID = 1; len(sh.Jobs) > 0 {
		j.ID = sh.Jobs[len(sh.Jobs)-1].ID + 1
	}
	if len(sh.Jobs) >= maxFinished {
		if i := slices.IndexFunc(sh.Jobs, (*job).done); i >= 0 {
			sh.forget(sh.Jobs[i])
		}
	}
	sh.Jobs = append(sh.Jobs, j)
}

// forget takes j out of the table.
func (sh *shell) forget(j *job) {
	if !slices.Contains(sh.unlisted, j) {
		sh.unlisted = append(sh.unlisted[max(0, len(sh.unlisted)-maxFinished):], j)
	}
	sh.Jobs = slices.DeleteFunc(sh.Jobs, func(other *job) bool { return other == j })
}

// byRecency lists the jobs with the current one first, and the previous one second.
func (sh *shell) byRecency() []*job {
	rank := func(j *job) int { return statusOf(!j.running() && !j.done()) }
	return slices.SortedFunc(slices.Values(sh.Jobs), func(a, b *job) int {
		return cmp.Or(rank(a)-rank(b), b.Used-a.Used)
	})
}

// findJob interprets %1, %%, %-, %name and %?text.
func (sh *shell) findJob(spec string) (*job, error) {
	key, jobs := strings.TrimPrefix(spec, "%"), sh.byRecency()
	switch key {
	case "", "%", "+":
		jobs = jobs[:min(1, len(jobs))]
	case "-":
		jobs = jobs[min(1, max(0, len(jobs)-1)):min(2, len(jobs))]
	default:
		jobs = slices.DeleteFunc(jobs, func(j *job) bool {
			if id, err := strconv.Atoi(key); err == nil {
				return j.ID != id
			}
			if part, ok := strings.CutPrefix(key, "?"); ok {
				return !strings.Contains(j.Text, part)
			}
			return !strings.HasPrefix(j.Text, key)
		})
	}
	switch len(jobs) {
	case 0:
		return nil, fmt.Errorf("%s: no such job", spec)
	case 1:
		return jobs[0], nil
	}
	return nil, fmt.Errorf("%s: more than one job matches", spec)
}

func (j *job) signal(sig unix.Signal) (err error) {
	if j.Group != 0 {
		return unix.Kill(-j.Group, sig)
	}
	if j.done() {
		return unix.ESRCH
	}
	for _, p := range j.Procs {
		if !p.Done {
			err = errors.Join(err, unix.Kill(p.PID, sig))
		}
	}
	return err
}

func signalText(sig unix.Signal) string {
	s := sig.String()
	return strings.ToUpper(s[:1]) + s[1:]
}

// jobLine is a line of the jobs builtin.
func (sh *shell) jobLine(j *job, withPID bool) string {
	mark, pid, state, suffix := " ", " ", "Done", ""
	if i := slices.Index(sh.byRecency(), j); i == 0 || i == 1 {
		mark = "+-"[i : i+1]
	}
	if withPID {
		pid = " " + strconv.Itoa(j.Procs[0].PID)
	}
	switch p := sh.decisive(j); {
	case j.running():
		state, suffix = "Running", " &"
	case p.Stopped:
		state = "Stopped"
	case censored(p):
		state = "Terminated or failed"
	case p.Wait.Signaled():
		state = signalText(p.Wait.Signal())
	case p.status() != 0:
		state = "Exit " + strconv.Itoa(p.status())
	}
	return fmt.Sprintf("[%d]%s%s %-23s %s%s\n", j.ID, mark, pid, state, j.Text, suffix)
}

// announceJobs tells an interactive user of jobs that have ended or stopped.
func (sh *shell) announceJobs() {
	sh.reapAll()
	for _, j := range slices.Clone(sh.Jobs) {
		if j.done() || !j.running() && !j.reported {
			sh.tell(sh.jobLine(j, false))
			if j.reported = true; j.done() {
				sh.forget(j)
			}
		}
	}
}
