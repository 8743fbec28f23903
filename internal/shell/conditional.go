package shell

import (
	"cmp"
	"regexp"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/glob"
)

// testClause is [[ ]].
func (sh *shell) testClause(c *syntax.TestClause) int {
	t := tester{sh: sh}
	result := t.conditional(c.X)
	if t.err != nil {
		return sh.misuse("[[: %v", t.err)
	}
	return statusOf(result)
}

func (t *tester) conditional(expr syntax.TestExpr) bool {
	sh := t.sh
	switch e := expr.(type) {
	case *syntax.ParenTest:
		return t.conditional(e.X)
	case *syntax.UnaryTest:
		if e.Op == syntax.TsNot && chain(e) != nil {
			return t.logic(e)
		}
		if e.Op == syntax.TsNot {
			return !t.conditional(e.X)
		}
		return sh.unaryTest(e.Op.String()[1], sh.expand(t.word(e.X)))
	case *syntax.BinaryTest:
		switch e.Op {
		case syntax.AndTest, syntax.OrTest:
			return t.logic(e)
		case syntax.TsMatch, syntax.TsMatchShort, syntax.TsNoMatch:
			s := sh.expand(t.word(e.X))
			return glob.Match(sh.pattern(t.word(e.Y)), s) != (e.Op == syntax.TsNoMatch)
		case syntax.TsReMatch:
			return t.matchRegexp(sh.expand(t.word(e.X)), sh.patternWith(t.word(e.Y), regexp.QuoteMeta))
		}
		return sh.binaryTest(sh.expand(t.word(e.X)), e.Op.String(), sh.expand(t.word(e.Y)), sh.calculate)
	}
	return sh.expand(t.word(expr)) != ""
}

// logic evaluates a chain of && and ||, which the parser nests to the right without regard to precedence.
func (t *tester) logic(expr syntax.TestExpr) bool {
	for all := true; ; {
		e := chain(expr)
		if e == nil {
			return all && t.conditional(expr)
		}
		if all = all && t.conditional(e.X); e.Op == syntax.OrTest {
			if all {
				return true
			}
			all = true
		}
		expr = e.Y
	}
}

// chain returns expr if it is an && or an ||, with any ! moved from the whole to the first operand, where it was written.
func chain(expr syntax.TestExpr) *syntax.BinaryTest {
	if not, ok := expr.(*syntax.UnaryTest); ok && not.Op == syntax.TsNot {
		if e := chain(not.X); e != nil {
			return &syntax.BinaryTest{Op: e.Op, X: &syntax.UnaryTest{Op: syntax.TsNot, X: e.X}, Y: e.Y}
		}
	}
	if e, ok := expr.(*syntax.BinaryTest); ok && (e.Op == syntax.AndTest || e.Op == syntax.OrTest) {
		return e
	}
	return nil
}

func (t *tester) word(expr syntax.TestExpr) *syntax.Word {
	word, ok := expr.(*syntax.Word)
	if !ok {
		t.sh.unsupported("a test as the operand of a test")
	}
	return word
}

func (t *tester) matchRegexp(s, pattern string) bool {
	re, err := regexp.Compile("(?s)" + pattern)
	if err != nil {
		t.err = cmp.Or(t.err, err)
		return false
	}
	re.Longest()
	groups := re.FindStringSubmatch(s)
	t.sh.Vars["BASH_REMATCH"] = arrayOf(groups)
	return groups != nil
}
