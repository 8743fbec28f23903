package shell

import (
	"fmt"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/proc"
)

func isPipe(c *syntax.BinaryCmd) bool { return c.Op == syntax.Pipe || c.Op == syntax.PipeAll }

// stages returns the commands of a pipeline, or s itself if it is not one.
func stages(s *syntax.Stmt) []*syntax.Stmt {
	c, ok := s.Cmd.(*syntax.BinaryCmd)
	if !ok || !isPipe(c) || s.Negated {
		return []*syntax.Stmt{s}
	}
	left := stages(c.X)
	if c.Op == syntax.PipeAll {
		end := *left[len(left)-1]
		end.Redirs = append(slices.Clone(end.Redirs), &syntax.Redirect{
			Op: syntax.DplOut, N: &syntax.Lit{Value: "2"},
			Word: &syntax.Word{Parts: []syntax.WordPart{&syntax.Lit{Value: "1"}}},
		})
		left[len(left)-1] = &end
	}
	return append(left, stages(c.Y)...)
}

// pipeline runs s in the foreground, with each stage in a process of its own.
func (sh *shell) pipeline(s *syntax.Stmt) {
	j := sh.newJob(false)
	sh.startPipeline(j, s)
	status := sh.foreground(j)
	statuses := make([]int, len(j.Procs))
	for i, p := range j.Procs {
		statuses[i] = p.status()
	}
	sh.conclude(status, statuses...)
}

func (sh *shell) background(s *syntax.Stmt) {
	sh.reapAll()
	plain := *s
	plain.Background = false
	j := sh.newJob(true)
	sh.startPipeline(j, &plain)
	sh.remember(j)
	sh.LastJob, sh.Status = j.Procs[len(j.Procs)-1].PID, 0
	if sh.user != nil {
		sh.tell(fmt.Sprintf("[%d] %d\n", j.ID, sh.LastJob))
	}
}

func (sh *shell) startPipeline(j *job, s *syntax.Stmt) {
	j.stmt = s
	var input *descriptor
	all := stages(s)
	for i, stage := range all {
		var saved []binding
		if input != nil {
			saved = append(saved, sh.bind(0, input))
		}
		if i < len(all)-1 {
			r, w, err := sh.pipe()
			if err != nil {
				sh.restore(saved)
				sh.notStarted(j, err)
				return
			}
			input, saved = r, append(saved, sh.bind(1, w))
		}
		sh.startStmts(j, stage)
		sh.restore(saved)
	}
}

// speculate runs body, which does a child's work, and reports whether it could.
// It is cut short, with nothing done, at the first act that would change the
// shell, print, or touch a file.
func (sh *shell) speculate(body func()) (ok bool) {
	defer func(old bool) {
		sh.speculating = old
		if r := recover(); r != nil && r != (needsProcess{}) {
			panic(r)
		}
	}(sh.speculating)
	sh.speculating = true
	body()
	return true
}

// needProcess precedes every act that speculation must not do.
func (sh *shell) needProcess() {
	if sh.speculating {
		panic(needsProcess{})
	}
}

// directPlan returns a plan that does what stmts would do in a subshell, at a
// fraction of the cost, or nil. That takes a program, or a builtin that only prints.
func (sh *shell) directPlan(stmts []*syntax.Stmt) (plan *proc.Plan, redirs []redirection) {
	if len(stmts) != 1 || stmts[0].Negated || stmts[0].Background || sh.Opts&(optTrace|optErrTrace) != 0 {
		return nil, nil
	}
	c, ok := stmts[0].Cmd.(*syntax.CallExpr)
	if !ok {
		return nil, nil
	}
	sh.speculate(func() {
		args := sh.fields(c.Args)
		if len(args) == 0 {
			return
		}
		redirs = sh.planRedirections(stmts[0].Redirs)
		temporary := frame{}
		defer sh.unwind(temporary)
		sh.assignFor(temporary, c.Assigns)
		switch inv := sh.resolve(args); {
		case inv.function != nil:
		case inv.builtin == nil:
			plan = sh.programPlan(inv)
		case onlyPrints(inv.args[0]):
			sh.captured = &strings.Builder{}
			defer func() { sh.captured = nil }()
			status := inv.builtin(sh, inv.args[1:])
			plan = &proc.Plan{Output: sh.captured.String(), Status: status}
		}
	})
	return plan, redirs
}

// startStmts adds to j a process that runs stmts.
func (sh *shell) startStmts(j *job, stmts ...*syntax.Stmt) {
	t := task{Stmts: stmts}
	if len(stmts) == 1 && !stmts[0].Negated && !stmts[0].Background {
		// The process about to start can be the subshell that the parentheses ask for.
		if sub, ok := stmts[0].Cmd.(*syntax.Subshell); ok {
			t = task{Stmts: sub.Stmts, Redirs: stmts[0].Redirs}
		}
	}
	if len(t.Redirs) == 0 {
		if plan, redirs := sh.directPlan(t.Stmts); plan != nil {
			sh.startPlan(j, plan, redirs)
			return
		}
	}
	sh.startTask(j, t)
}

func (sh *shell) startTask(j *job, t task) {
	plan, d, err := sh.subshellPlan(j, t)
	if err != nil {
		sh.notStarted(j, err)
		return
	}
	defer sh.release(d)
	sh.startPlan(j, plan, nil)
}

func (sh *shell) startPlan(j *job, plan *proc.Plan, redirs []redirection) {
	steps, documents, err := sh.childSteps(redirs)
	defer sh.release(documents...)
	if err != nil {
		sh.notStarted(j, err)
		return
	}
	plan.Steps = append(plan.Steps, steps...)
	plan.Ignored = sh.ignoredByJob(j)
	if j.detached() && len(j.Procs) == 0 {
		plan.Steps = slices.Insert(plan.Steps, 0, proc.Step{Op: proc.Open, FD: 0, Path: "/dev/null"})
	}
	if j.controlled {
		plan.SetGroup, plan.Group = true, j.Group
		if sh.terminal != nil && !j.async {
			plan.Foreground, plan.Terminal = true, sh.terminal.real
		}
	}
	pid, err := sh.equip(plan).Start()
	if err != nil {
		sh.notStarted(j, err)
		return
	}
	if j.controlled && j.Group == 0 {
		j.Group = pid
	}
	p := &process{PID: pid}
	j.Procs, sh.children[pid] = append(j.Procs, p), p
}

// notStarted adds to j a stage that failed before it had a process.
func (sh *shell) notStarted(j *job, err error) {
	sh.warn("cannot start a process: %v", err)
	j.Procs = append(j.Procs, &process{Done: true, Wait: 126 << 8})
}
