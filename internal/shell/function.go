package shell

import (
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/parse"
)

// function keeps its body encoded too, so that a subshell decodes only those that it calls.
type function struct {
	Encoded  string
	Source   string
	LineBase int
	body     *syntax.Stmt
}

func (f *function) setBody(body *syntax.Stmt) { f.body, f.Encoded = body, parse.Encode(body) }

func (sh *shell) body(f *function) *syntax.Stmt {
	if f.body == nil {
		body := new(syntax.Stmt)
		if err := parse.Decode(f.Encoded, body); err != nil {
			sh.fail("%v", err)
		}
		f.body = body
	}
	return f.body
}

// enter adds a name to $FUNCNAME, and returns what takes it off.
func (sh *shell) enter(name string) (leave func()) {
	sh.Callers = append(sh.Callers, name)
	return func() { sh.Callers = sh.Callers[:len(sh.Callers)-1] }
}

// call runs a function. The first of args is its name.
func (sh *shell) call(f *function, args []string) int {
	defer sh.descend()()
	defer sh.enter(args[0])()
	params, loops, source, base := sh.Params, sh.loops, sh.Source, sh.LineBase
	sh.Params, sh.loops, sh.Source, sh.LineBase = args[1:], 0, f.Source, f.LineBase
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
