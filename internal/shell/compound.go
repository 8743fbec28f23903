package shell

import (
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/glob"
	"ixlab/internal/shell/tree"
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

// function keeps its body encoded too, so that a subshell decodes only those that it calls.
type function struct {
	Encoded  string
	Source   string
	LineBase int
	body     *syntax.Stmt
}

func (f *function) setBody(body *syntax.Stmt) { f.body, f.Encoded = body, tree.Encode(body) }

func (sh *shell) body(f *function) *syntax.Stmt {
	if f.body == nil {
		body := new(syntax.Stmt)
		if err := tree.Decode(f.Encoded, body); err != nil {
			sh.fail("%v", err)
		}
		f.body = body
	}
	return f.body
}

func (sh *shell) call(f *function, args []string) int {
	defer sh.descend()()
	params, loops, source, base := sh.Params, sh.loops, sh.Source, sh.LineBase
	sh.Params, sh.loops, sh.Source, sh.LineBase = args, 0, f.Source, f.LineBase
	sh.frames = append(sh.frames, frame{})
	sh.Calls++
	defer func() {
		sh.Calls--
		sh.unwind(sh.frames[len(sh.frames)-1])
		sh.frames = sh.frames[:len(sh.frames)-1]
		sh.Params, sh.loops, sh.Source, sh.LineBase = params, loops, source, base
	}()
	sh.stmt(sh.body(f), false)
	sh.flow = flowOn
	return sh.Status
}

// cpuTime returns the user and system time of the shell or of its children.
func cpuTime(who int) (user, system time.Duration) {
	var usage unix.Rusage
	_ = unix.Getrusage(who, &usage) // fails only for a bad argument
	return time.Duration(usage.Utime.Nano()), time.Duration(usage.Stime.Nano())
}

func minutes(d time.Duration) string {
	return fmt.Sprintf("%dm%.3fs", d/time.Minute, (d % time.Minute).Seconds())
}

func (sh *shell) timeClause(c *syntax.TimeClause) {
	total := func() (user, system time.Duration) {
		user, system = cpuTime(unix.RUSAGE_SELF)
		u, s := cpuTime(unix.RUSAGE_CHILDREN)
		return user + u, system + s
	}
	began := time.Now()
	user0, system0 := total()
	if sh.Status = 0; c.Stmt != nil {
		sh.stmt(c.Stmt, false)
	}
	user, system := total()
	elapsed, user, system := time.Since(began), user-user0, system-system0
	if c.PosixFormat {
		sh.tell(fmt.Sprintf("real %.2f\nuser %.2f\nsys %.2f\n", elapsed.Seconds(), user.Seconds(), system.Seconds()))
	} else {
		sh.tell(fmt.Sprintf("\nreal\t%s\nuser\t%s\nsys\t%s\n", minutes(elapsed), minutes(user), minutes(system)))
	}
}
