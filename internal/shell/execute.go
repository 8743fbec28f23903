package shell

import (
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/proc"
)

// flow says whether commands run, or are being skipped on the way to a loop or a function's end.
type flow uint8

const (
	flowOn flow = iota
	flowBreak
	flowContinue
	flowReturn
)

// longRun is a number of statements well short of the first garbage collection.
const longRun = 100

// list runs statements. Here and below, last says that the process has nothing
// left to do afterwards, so that a program may take its place.
func (sh *shell) list(stmts []*syntax.Stmt, last bool) {
	for i, s := range stmts {
		if sh.flow != flowOn {
			return
		}
		sh.stmt(s, last && i == len(stmts)-1)
	}
}

func (sh *shell) stmt(s *syntax.Stmt, last bool) {
	if sh.Opts&optNoExec != 0 && sh.user == nil {
		return
	}
	if sh.statements++; sh.statements == longRun {
		proc.PlacePoller()
	}
	sh.Line = sh.LineBase + int(s.Pos().Line())
	if sh.depth++; sh.depth > maxDepth {
		sh.tooDeep(maxDepth)
	}
	switch {
	case s.Background:
		sh.background(s)
	case s.Negated:
		sh.tested(func() { sh.command(s, false) })
		if sh.flow == flowOn {
			sh.Status = statusOf(sh.Status != 0)
		}
	default:
		sh.command(s, last)
	}
	sh.depth--
	sh.obeySignals()
}

func statusOf(success bool) int {
	if success {
		return 0
	}
	return 1
}

// tested runs commands whose failure is an answer rather than an error.
func (sh *shell) tested(body func()) {
	sh.Tested++
	defer func() { sh.Tested-- }()
	body()
}

// condition runs the test of an if or a loop.
func (sh *shell) condition(stmts []*syntax.Stmt) bool {
	sh.tested(func() { sh.list(stmts, false) })
	return sh.Status == 0
}

// conclude records the status of a command to which -e and the ERR trap apply.
func (sh *shell) conclude(status int, stages ...int) {
	if sh.Status = status; len(stages) == 0 {
		sh.Statuses = append(sh.Statuses[:0], status)
	} else {
		sh.Statuses = stages
	}
	if status == 0 || sh.Tested > 0 || sh.flow != flowOn {
		return
	}
	if action := sh.Traps[trapError]; action != "" && !sh.inTrap && (sh.Calls == 0 || sh.Opts&optErrTrace != 0) {
		sh.runTrap(action)
	}
	if sh.Opts&optErrExit != 0 {
		sh.obeySignals()
		sh.exit(status)
	}
}

// command runs a statement, apart from its ! and &.
func (sh *shell) command(s *syntax.Stmt, last bool) {
	defer sh.closeSubstitutions(len(sh.substFDs))
	switch c := s.Cmd.(type) {
	case nil:
		sh.conclude(sh.simple(&syntax.CallExpr{}, s.Redirs, last))
		return
	case *syntax.CallExpr:
		sh.conclude(sh.simple(c, s.Redirs, last))
		return
	case *syntax.Subshell:
		sh.pipeline(&syntax.Stmt{Cmd: c, Redirs: s.Redirs, Position: s.Position})
		return
	case *syntax.BinaryCmd:
		if isPipe(c) {
			sh.pipeline(&syntax.Stmt{Cmd: c, Position: s.Position})
			return
		}
	}
	if len(s.Redirs) > 0 {
		saved, ok := sh.redirect(s.Redirs)
		defer sh.restore(saved)
		if !ok {
			sh.conclude(1)
			return
		}
	}
	sh.compound(s.Cmd, last)
}

func (sh *shell) compound(cmd syntax.Command, last bool) {
	switch c := cmd.(type) {
	case *syntax.Block:
		sh.list(c.Stmts, last)
	case *syntax.BinaryCmd:
		sh.tested(func() { sh.stmt(c.X, false) })
		if sh.flow == flowOn && (sh.Status == 0) == (c.Op == syntax.AndStmt) {
			sh.stmt(c.Y, last)
		}
	case *syntax.IfClause:
		sh.ifClause(c, last)
	case *syntax.WhileClause:
		sh.loop(func() bool { return sh.condition(c.Cond) != c.Until }, c.Do)
	case *syntax.ForClause:
		sh.forClause(c)
	case *syntax.CaseClause:
		sh.caseClause(c, last)
	case *syntax.FuncDecl:
		sh.Funcs[c.Name.Value] = &function{Source: sh.Source, LineBase: sh.LineBase}
		sh.Funcs[c.Name.Value].setBody(c.Body)
		sh.Status = 0
	case *syntax.DeclClause:
		sh.conclude(sh.declClause(c))
	case *syntax.ArithmCmd:
		sh.conclude(sh.arithmeticCommand(c.X))
	case *syntax.LetClause:
		sh.conclude(sh.arithmeticCommand(c.Exprs...))
	case *syntax.TestClause:
		sh.conclude(sh.testClause(c))
	case *syntax.TimeClause:
		sh.timeClause(c)
	default:
		sh.unsupported("coproc")
	}
}
