package shell

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/parse"
)

// parameter is what a ${...} names: one value, none if it is unset, or a list.
type parameter struct {
	name       string // with its subscript
	values     []string
	list, star bool
}

func (sh *shell) named(name string) parameter {
	p := parameter{name: name}
	array, subscript, _ := strings.Cut(name, "[")
	switch {
	case name == "@" || name == "*":
		p.values, p.list, p.star = sh.Params, true, name == "*"
	case subscript == "@]" || subscript == "*]":
		p.list, p.star = true, subscript == "*]"
		v := sh.variable(array)
		for _, key := range v.keys() {
			s, _ := v.item(key)
			p.values = append(p.values, s)
		}
	case subscript == "":
		if s, set := sh.value(name); set {
			p.values = []string{s}
		}
	default:
		if s, set := sh.referred(name); set {
			p.values = []string{s}
		}
	}
	return p
}

func (sh *shell) parameterOf(e *syntax.ParamExp) parameter {
	if e.Param == nil {
		sh.fail("%s: bad substitution", parse.Print(e, true))
	}
	name := e.Param.Value
	if name == "LINENO" {
		return parameter{name: name, values: []string{strconv.Itoa(sh.LineBase + int(e.Pos().Line()))}}
	}
	if e.Index != nil {
		name += "[" + sh.subscriptText(name, e.Index) + "]"
	}
	p := sh.named(name)
	switch {
	case e.Names != 0:
		p.list, p.star = true, e.Names == syntax.NamesPrefix
		p.values = slices.DeleteFunc(slices.Sorted(maps.Keys(sh.Vars)), func(s string) bool {
			return !strings.HasPrefix(s, name) || !sh.Vars[s].Set
		})
	case e.Excl && p.list && e.Index != nil:
		p.values = sh.variable(e.Param.Value).keys()
	case e.Excl && len(p.values) == 0:
		sh.fail("%s: invalid indirect expansion", name)
	case e.Excl:
		p = sh.named(p.values[0])
	}
	return p
}

// unbound reports a parameter that had to be set.
func (sh *shell) unbound(name, message string) {
	sh.warn("%s: %s", name, message)
	if sh.Opts&(optCommand|optErrExit) == optCommand && sh.Subshells == 0 {
		sh.quit(127) // as bash -c
	}
	sh.quit(1)
}

func (x *expansion) parameter(e *syntax.ParamExp, q quoting) {
	sh := x.sh
	p := sh.parameterOf(e)
	switch {
	case e.Exp != nil && e.Exp.Op >= syntax.AlternateUnset && e.Exp.Op <= syntax.AssignUnsetOrNull:
		if x.alternative(&p, e.Exp, q) {
			return
		}
	case len(p.values) == 0 && !p.list && sh.Opts&optNoUnset != 0:
		sh.unbound(p.name, "unbound variable")
	case e.Length:
		n := len(p.values)
		if !p.list {
			n = utf8.RuneCountInString(strings.Join(p.values, ""))
		}
		p = parameter{values: []string{strconv.Itoa(n)}}
	case e.Slice != nil:
		sh.slice(&p, e.Slice)
	case e.Repl != nil || e.Exp != nil:
		change := sh.operator(e)
		p.values = slices.Clone(p.values)
		for i, s := range p.values {
			p.values[i] = change(s)
		}
	}
	if p.list {
		x.addList(p.values, p.star, q.quoted())
	} else {
		x.addValue(strings.Join(p.values, ""), q.quoted())
	}
}

// alternative handles - + = and ?, and reports whether it has expanded their word in the parameter's place.
func (x *expansion) alternative(p *parameter, e *syntax.Expansion, q quoting) bool {
	op := e.Op.String()
	missing := len(p.values) == 0 || op[0] == ':' && x.isNull(p, q)
	inner := inBraces
	if q.quoted() {
		inner = inDoubleBraces
	}
	switch kind := op[len(op)-1]; {
	case kind == '+' && missing:
		if len(p.values) > 0 {
			p.values = []string{""}
		}
	case kind == '+', kind == '-' && missing:
		if e.Word != nil {
			x.word(e.Word.Parts, inner)
		}
		return true
	case kind == '=' && missing:
		value := x.sh.expandIn(e.Word, inner)
		x.sh.mustSet(p.name, value)
		*p = parameter{values: []string{value}}
	case kind == '?' && missing:
		message := x.sh.expand(e.Word)
		if message == "" {
			message = "parameter null or not set"
		}
		x.sh.unbound(p.name, message)
	}
	return false
}

// isNull reports whether p expands to nothing. Several empty items do so only if they are joined with nothing between them.
func (x *expansion) isNull(p *parameter, q quoting) bool {
	joined := p.star && (q.quoted() || !x.split)
	return (len(p.values) == 1 || joined && x.sh.ifs() == "") && !slices.ContainsFunc(p.values, func(s string) bool { return s != "" })
}

func (sh *shell) slice(p *parameter, s *syntax.Slice) {
	items := p.values
	if !p.list {
		items = strings.Split(strings.Join(items, ""), "")
	} else if p.name == "@" || p.name == "*" {
		items = append([]string{sh.Name}, items...)
	}
	n := int64(len(items))
	from, to := sh.arithmetic(s.Offset), n
	array, _, _ := strings.Cut(p.name, "[")
	if v := sh.Vars[array]; p.list && v != nil && v.Kind == indexed {
		// The offset is a subscript, and the array may have holes.
		if from < 0 {
			from += v.Next
		}
		from = int64(slices.IndexFunc(v.keys(), func(key string) bool { return from >= 0 && int64(descriptorNumber(key)) >= from }))
	} else if from < 0 {
		from += n
	}
	if from < 0 || from > n {
		p.values = nil
		return
	}
	if s.Length != nil {
		length := sh.arithmetic(s.Length)
		if to = from + min(length, n-from); length < 0 {
			to = n + length
		}
		if to < from || length < 0 && p.list {
			sh.fail("%d: substring expression < 0", length)
		}
	}
	p.values = items[from:to]
}
