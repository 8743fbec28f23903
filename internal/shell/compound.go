package shell

import (
	"slices"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/glob"
)

func (sh *shell) ifClause(c *syntax.IfClause, last bool) {
	for ; c != nil; c = c.Else {
		if len(c.Cond) == 0 || sh.condition(c.Cond) || sh.flow != flowOn {
			sh.list(c.Then, last)
			return
		}
	}
	sh.Status = 0
}

func (sh *shell) loop(again func() bool, body []*syntax.Stmt) {
	sh.loops++
	defer func() { sh.loops-- }()
	for status := 0; ; status = sh.Status {
		if !again() && sh.flow == flowOn {
			sh.Status = status
			return
		}
		sh.list(body, false)
		if sh.flow == flowOn {
			continue
		}
		if sh.levels--; sh.flow == flowReturn || sh.levels > 0 {
			return
		}
		leave := sh.flow == flowBreak
		if sh.flow = flowOn; leave {
			return
		}
	}
}

func (sh *shell) forClause(c *syntax.ForClause) {
	if c.Select {
		sh.unsupported("select")
	}
	switch l := c.Loop.(type) {
	case *syntax.WordIter:
		items := sh.Params
		if l.InPos.IsValid() {
			items = sh.fields(l.Items)
		}
		if v := sh.Vars[l.Name.Value]; v != nil && v.ReadOnly && len(items) > 0 {
			sh.conclude(sh.warn("%v", readOnlyError(l.Name.Value)))
			return
		}
		sh.loop(func() bool {
			if len(items) == 0 {
				return false
			}
			sh.mustSet(l.Name.Value, items[0])
			items = items[1:]
			return true
		}, c.Do)
	case *syntax.CStyleLoop:
		step := l.Init
		sh.loop(func() bool {
			sh.arithmetic(step)
			step = l.Post
			return l.Cond == nil || sh.arithmetic(l.Cond) != 0
		}, c.Do)
	}
}

func (sh *shell) caseClause(c *syntax.CaseClause, last bool) {
	word := sh.expand(c.Word)
	matches := func(w *syntax.Word) bool { return glob.Match(sh.pattern(w), word) }
	status, fall := 0, false
	for _, item := range c.Items {
		if !fall && !slices.ContainsFunc(item.Patterns, matches) {
			continue
		}
		if len(item.Stmts) > 0 {
			sh.list(item.Stmts, last && item.Op == syntax.Break)
			status = sh.Status
		}
		if fall = item.Op == syntax.Fallthrough; item.Op == syntax.Break || sh.flow != flowOn {
			break
		}
	}
	sh.Status = status
}
