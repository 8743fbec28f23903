package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/arith"
)

// arithmeticText makes the substitutions in an expression, and returns it as
// text with gap around its operators. In sh a substitution may supply operators
// too, so the parser's tree is not the one to evaluate.
func (sh *shell) arithmeticText(expr syntax.ArithmExpr, gap string) string {
	x := expansion{sh: sh}
	x.expression(expr, gap)
	return string(x.text)
}

func (x *expansion) expression(expr syntax.ArithmExpr, gap string) {
	switch e := expr.(type) {
	case *syntax.BinaryArithm:
		x.expression(e.X, gap)
		x.add(gap+e.Op.String()+gap, true)
		x.expression(e.Y, gap)
	case *syntax.UnaryArithm:
		if !e.Post {
			x.add(e.Op.String()+gap, true)
		}
		if x.expression(e.X, gap); e.Post {
			x.add(e.Op.String(), true)
		}
	case *syntax.ParenArithm:
		x.add("(", true)
		x.expression(e.X, gap)
		x.add(")", true)
	case *syntax.Word:
		for _, part := range e.Parts {
			if p, ok := part.(*syntax.ParamExp); ok && p.Index != nil && !p.Dollar.IsValid() {
				x.add(p.Param.Value+"["+x.sh.subscriptText(p.Param.Value, p.Index)+"]", true)
			} else {
				x.part(part, unquoted)
			}
		}
	}
}

func (sh *shell) subscriptText(array string, index syntax.ArithmExpr) string {
	if v := sh.Vars[array]; v != nil && v.Kind == associative {
		return sh.arithmeticText(index, "")
	}
	return sh.arithmeticText(index, " ")
}

func (sh *shell) arithmetic(expr syntax.ArithmExpr) int64 {
	return sh.calculate(sh.arithmeticText(expr, " "))
}

func (sh *shell) calculate(text string) int64 {
	defer sh.descend()() // a subscript may refer to its own array
	n, err := arith.Eval(text, operands{sh})
	if err != nil {
		sh.fail("%v", err)
	}
	return n
}

// arithmeticCommand is (( )) and let.
func (sh *shell) arithmeticCommand(exprs ...syntax.ArithmExpr) int {
	texts := make([]string, len(exprs))
	for i, expr := range exprs {
		texts[i] = sh.arithmeticText(expr, " ")
	}
	return sh.let(texts)
}

func (sh *shell) let(texts []string) int {
	var n int64
	for _, text := range texts {
		sh.traceLine("(( " + strings.TrimSpace(text) + " ))")
		var err error
		if n, err = arith.Eval(text, operands{sh}); err != nil {
			return sh.warn("%v", err)
		}
	}
	return statusOf(n != 0)
}

// operands gives package arith the shell's variables.
type operands struct{ sh *shell }

func (o operands) Get(name string) string {
	s, set := o.sh.referred(name)
	if !set && o.sh.Opts&optNoUnset != 0 && syntax.ValidName(name) {
		o.sh.unbound(name, "unbound variable")
	}
	return s
}

func (o operands) Set(name, value string) { o.sh.mustSet(name, value) }

// referred returns the value of name or name[subscript], and whether it is set.
func (sh *shell) referred(name string) (string, bool) {
	a, err := reference(name)
	if err != nil {
		return sh.value(name)
	}
	v := sh.variable(a.name)
	return v.item(sh.key(v, a.subscript))
}
