package parse

import "mvdan.cc/sh/v3/syntax"

// countAlias stands for $# where the parser cannot take that.
const countAlias = "__labsh_parameter_count"

// mend undoes in a tree what the scanner did for the parser's sake, and what the parser got wrong.
func mend(root syntax.Node) {
	regrouped := map[*syntax.Stmt]bool{}
	syntax.Walk(root, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.Lit:
			n.Value = unmask(n.Value)
		case *syntax.SglQuoted:
			n.Value = unmask(n.Value)
		case *syntax.ParamExp:
			if n.Param != nil && n.Param.Value == countAlias {
				n.Param.Value = "#"
			}
		case *syntax.ArithmExp:
			unquote(n.X)
		case *syntax.ArithmCmd:
			unquote(n.X)
		case *syntax.Stmt:
			switch n.Cmd.(type) {
			case *syntax.BinaryCmd, *syntax.FuncDecl:
				if !regrouped[n] {
					regroup(n, regrouped)
				}
			}
		}
		return true
	})
}

func unquote(x syntax.ArithmExpr) {
	if w, ok := x.(*syntax.Word); ok && len(w.Parts) == 1 {
		if q, ok := w.Parts[0].(*syntax.DblQuoted); ok && len(q.Parts) > 0 {
			w.Parts = q.Parts
		}
	}
}

// link is a command in a list of &&, || and |, with the operator before it.
type link struct {
	op      syntax.BinaryCmd
	negated bool
	stmt    *syntax.Stmt
}

// flatten appends the commands of s. The first gets l's operator.
func flatten(links []link, s *syntax.Stmt, l link, done map[*syntax.Stmt]bool) []link {
	l.negated = l.negated || s.Negated
	switch c := s.Cmd.(type) {
	case *syntax.BinaryCmd:
		return flatten(flatten(links, c.X, l, done), c.Y, link{op: *c}, done)
	case *syntax.FuncDecl:
		first, negated := len(links), c.Body.Negated
		links = flatten(links, c.Body, link{}, done)
		c.Body, l.stmt = links[first].stmt, &syntax.Stmt{Position: s.Position, Cmd: c, Redirs: s.Redirs}
		c.Body.Negated, links[first] = negated, l
		done[l.stmt] = true
		return links
	}
	l.stmt = &syntax.Stmt{Position: s.Position, Cmd: s.Cmd, Redirs: s.Redirs}
	return append(links, l)
}

// regroup builds the list s anew, and adds its parts to done. The parser takes
// a &&, || or | after a function's definition for part of the body.
func regroup(s *syntax.Stmt, done map[*syntax.Stmt]bool) {
	join := func(x *syntax.Stmt, op syntax.BinaryCmd, y *syntax.Stmt) *syntax.Stmt {
		if x == nil {
			return y
		}
		op.X, op.Y = x, y
		joined := &syntax.Stmt{Position: x.Position, Cmd: &op}
		done[joined] = true
		return joined
	}
	var list *syntax.Stmt
	for links := flatten(nil, s, link{}, done); len(links) > 0; {
		first, pipeline := links[0], links[0].stmt
		for links = links[1:]; len(links) > 0 && (links[0].op.Op == syntax.Pipe || links[0].op.Op == syntax.PipeAll); links = links[1:] {
			pipeline = join(pipeline, links[0].op, links[0].stmt)
		}
		pipeline.Negated = first.negated
		list = join(list, first.op, pipeline)
	}
	s.Cmd, s.Negated = list.Cmd, list.Negated
}
