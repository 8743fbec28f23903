package shell

import (
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/arith"
)

// arithmeticText makes the substitutions in an expression, and returns it as
// text with gap around its operators. In sh a substitution may supply operators
// too, so the parser's tree is not the one to evaluate.
func (sh *shell) arithmeticText(expr syntax.ArithmExpr, gap string) string {
	switch e := expr.(type) {
	case *syntax.BinaryArithm:
		return sh.arithmeticText(e.X, gap) + gap + e.Op.String() + gap + sh.arithmeticText(e.Y, gap)
	case *syntax.UnaryArithm:
		if e.Post {
			return sh.arithmeticText(e.X, gap) + e.Op.String()
		}
		return e.Op.String() + gap + sh.arithmeticText(e.X, gap)
	case *syntax.ParenArithm:
		return "(" + sh.arithmeticText(e.X, gap) + ")"
	case *syntax.Word:
		x := expansion{sh: sh}
		for _, part := range e.Parts {
			if p, ok := part.(*syntax.ParamExp); ok && p.Index != nil && !p.Dollar.IsValid() {
				x.add(p.Param.Value+"["+sh.subscriptText(p.Param.Value, p.Index)+"]", true)
			} else {
				x.part(part, unquoted)
			}
		}
		return string(x.text)
	}
	return ""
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
		sh.traceLine("(( " + text + " ))")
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
