package shell

import (
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// substitute returns the output of $(...). Reading it raises the shell to the label of what was written.
func (sh *shell) substitute(c *syntax.CmdSubst) string {
	sh.needProcess()
	if c.TempFile || c.ReplyVar {
		sh.unsupported("${ command; }")
	}
	output, status := sh.commandOutput(c.Stmts)
	sh.substStatus, sh.Status = status, status
	return strings.TrimRight(strings.ReplaceAll(output, "\x00", ""), "\n")
}

func (sh *shell) commandOutput(stmts []*syntax.Stmt) (string, int) {
	if len(stmts) == 0 {
		return "", 0
	}
	if s := stmts[0]; len(stmts) == 1 && s.Cmd == nil && len(s.Redirs) == 1 && s.Redirs[0].Op == syntax.RdrIn && s.Redirs[0].N == nil {
		return sh.fileContents(s.Redirs)
	}
	plan, redirs := sh.directPlan(stmts)
	if plan != nil && len(plan.Paths) == 0 && len(redirs) == 0 {
		return plan.Output, plan.Status
	}
	return sh.collect(func(j *job) {
		if plan != nil {
			sh.startPlan(j, plan, redirs)
			return
		}
		defer func(opts option) { sh.Opts = opts }(sh.Opts)
		if sh.Opts&optInheritErrExit == 0 {
			sh.Opts &^= optErrExit
		}
		if s := stmts[0]; len(stmts) == 1 && !s.Background && len(stages(s)) > 1 {
			sh.startPipeline(j, s) // its stages need no subshell over them
			j.stmt = nil
		} else {
			sh.startStmts(j, stmts...)
		}
	})
}

// collect returns the standard output and the status of the process that start adds to a job.
func (sh *shell) collect(start func(*job)) (string, int) {
	r, w, err := sh.pipe()
	if err != nil {
		sh.fail("cannot make a pipe: %v", err)
	}
	j := &job{}
	output, err := func() (string, error) {
		defer sh.release(r)
		saved := sh.bind(1, w)
		start(j)
		sh.restore([]binding{saved})
		return sh.readAll(r)
	}()
	status := sh.foreground(j)
	if err != nil {
		// Part of the output must not pass for the whole.
		sh.fail("cannot read a command's output: %v", err)
	}
	return output, status
}

// fileContents is $(<file).
func (sh *shell) fileContents(redirs []*syntax.Redirect) (string, int) {
	saved, ok := sh.redirect(redirs)
	defer sh.restore(saved)
	if !ok {
		return "", 1
	}
	contents, err := sh.readAll(sh.table[0])
	if err != nil {
		return "", sh.warn("read error: %v", err)
	}
	return contents, 0
}

// substituteProcess starts <(...) or >(...) and returns the name of the pipe to it.
func (sh *shell) substituteProcess(p *syntax.ProcSubst) string {
	sh.needProcess()
	fd, err := sh.freeNumber(63)
	if err != nil {
		sh.fail("process substitution: %v", err)
	}
	ours, theirs, err := sh.pipe()
	if err != nil {
		sh.fail("cannot make a pipe: %v", err)
	}
	side := 1
	if p.Op == syntax.CmdOut {
		ours, theirs, side = theirs, ours, 0
	}
	// It must not hold open the pipes of the substitutions before it.
	saved := []binding{sh.bind(side, theirs)}
	for _, earlier := range sh.substFDs {
		saved = append(saved, sh.bind(earlier, nil))
	}
	j := &job{}
	sh.startStmts(j, p.Stmts...)
	sh.restore(saved)
	sh.LastJob = j.Procs[0].PID
	sh.forget(j)
	sh.table[fd], sh.substFDs = ours, append(sh.substFDs, fd)
	return "/dev/fd/" + strconv.Itoa(fd)
}

// closeSubstitutions closes the pipes of all but the first n process substitutions.
func (sh *shell) closeSubstitutions(n int) {
	for _, fd := range sh.substFDs[n:] {
		sh.release(sh.table[fd])
		sh.table[fd] = nil
	}
	sh.substFDs = sh.substFDs[:n]
}
