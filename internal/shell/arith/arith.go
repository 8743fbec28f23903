// Package arith evaluates the shell's arithmetic: C's operators on 64-bit integers.
package arith

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Variables is where names get and keep their values. A name may end in a [subscript].
type Variables interface {
	Get(name string) string
	Set(name, value string)
}

const maxDepth = 1000

var errTooDeep = fmt.Errorf("the expression is nested too deeply: more than %d levels", maxDepth)

// Eval evaluates text, in which the shell has already made its substitutions.
func Eval(text string, vars Variables) (int64, error) {
	e := evaluator{rest: text, vars: vars}
	n := e.whole()
	if e.err != nil {
		return 0, fmt.Errorf("%s: %w", excerpt(text), e.err)
	}
	return n, nil
}

// excerpt is as much of an expression as a message shows.
func excerpt(text string) string {
	if text = strings.TrimSpace(text); len(text) > 200 {
		return text[:200] + "..."
	}
	return text
}

type evaluator struct {
	rest  string
	vars  Variables
	skip  int // above zero in an operand that is parsed but not evaluated
	depth int
	err   error
}

func (e *evaluator) fail(err error) int64 {
	if e.err == nil {
		e.err = err
	}
	e.rest = ""
	e.skip++
	return 0
}

func (e *evaluator) unexpected() int64 {
	if e.rest == "" {
		return e.fail(errors.New("the expression is incomplete"))
	}
	return e.fail(fmt.Errorf("syntax error at %q", excerpt(e.rest)))
}

func (e *evaluator) space() { e.rest = strings.TrimLeft(e.rest, " \t\n") }

func (e *evaluator) accept(token string) (ok bool) {
	e.space()
	e.rest, ok = strings.CutPrefix(e.rest, token)
	return ok
}

func (e *evaluator) whole() int64 {
	if e.space(); e.rest == "" {
		return 0
	}
	n := e.list()
	if e.rest != "" {
		return e.unexpected()
	}
	return n
}

func (e *evaluator) list() int64 {
	n := e.assignment()
	for e.accept(",") {
		n = e.assignment()
	}
	return n
}

func (e *evaluator) assignment() int64 {
	start := e.rest
	if name := e.name(); name != "" {
		op, _ := e.operator()
		if after := e.rest[len(op):]; strings.HasPrefix(after, "=") && (op == "" || assignable(op)) {
			e.rest = after[1:]
			if op == "" {
				return e.store(name, e.nested(e.assignment))
			}
			return e.store(name, e.apply(op, e.load(name), e.nested(e.assignment)))
		}
	}
	if e.err != nil {
		return 0
	}
	e.rest = start
	n := e.binary(1)
	if !e.accept("?") {
		return n
	}
	yes := e.unless(n == 0, e.list)
	if !e.accept(":") {
		return e.unexpected()
	}
	if no := e.unless(n != 0, e.assignment); n == 0 {
		return no
	}
	return yes
}

// nested evaluates an operand one level down. Every recursion goes through it.
func (e *evaluator) nested(operand func() int64) int64 {
	if e.depth == maxDepth {
		return e.fail(errTooDeep)
	}
	e.depth++
	n := operand()
	e.depth--
	return n
}

func (e *evaluator) unless(skip bool, operand func() int64) int64 {
	if skip {
		e.skip++
		defer func() { e.skip-- }()
	}
	return e.nested(operand)
}

func (e *evaluator) binary(lowest int) int64 {
	n := e.unary()
	for {
		op, level := e.operator()
		if level < lowest {
			return n
		}
		e.rest = e.rest[len(op):]
		if op != "**" {
			level++
		}
		decided := op == "&&" && n == 0 || op == "||" && n != 0
		n = e.apply(op, n, e.unless(decided, func() int64 { return e.binary(level) }))
	}
}

func (e *evaluator) unary() int64 {
	start := e.rest
	if step := e.step(); step != 0 {
		if name := e.name(); name != "" {
			return e.store(name, e.load(name)+step)
		}
		e.rest = start
	}
	switch {
	case e.accept("-"):
		return -e.nested(e.unary)
	case e.accept("+"):
		return e.nested(e.unary)
	case e.accept("~"):
		return ^e.nested(e.unary)
	case e.accept("!"):
		return truth(e.nested(e.unary) == 0)
	case e.accept("("):
		n := e.nested(e.list)
		if !e.accept(")") {
			return e.unexpected()
		}
		return n
	}
	name := e.name()
	if name == "" {
		return e.number()
	}
	n := e.load(name)
	start = e.rest
	if step := e.step(); step != 0 && e.atOperand() {
		e.rest = start // a--1, as from a-$b
	} else if step != 0 {
		e.store(name, n+step)
	}
	return n
}

func (e *evaluator) atOperand() bool {
	e.space()
	return e.rest != "" && (e.rest[0] == '(' || e.rest[0] == '_' || unicode.In(rune(e.rest[0]), unicode.Letter, unicode.Digit))
}

func (e *evaluator) step() int64 {
	switch {
	case e.accept("++"):
		return 1
	case e.accept("--"):
		return -1
	}
	return 0
}

func (e *evaluator) load(name string) int64 {
	if e.skip > 0 {
		return 0
	}
	inner := evaluator{rest: e.vars.Get(name), vars: e.vars, depth: e.depth}
	n := inner.nested(inner.whole)
	if inner.err != nil {
		return e.fail(inner.err)
	}
	return n
}

func (e *evaluator) store(name string, n int64) int64 {
	if e.skip == 0 {
		e.vars.Set(name, strconv.FormatInt(n, 10))
	}
	return n
}
