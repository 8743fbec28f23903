package shell

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/format"
	"ixlab/internal/shell/parse"
)

// declaration is export, readonly, local, declare or typeset, with its arguments expanded.
type declaration struct {
	builtin  string
	on, off  string // option letters after - and +
	operands []assignment
	status   int
}

func (d *declaration) has(letter string) bool { return strings.Contains(d.on, letter) }

// declClause runs a declaration whose assignments the parser recognised, and so are not split.
func (sh *shell) declClause(c *syntax.DeclClause) int {
	d := declaration{builtin: c.Variant.Value}
	for _, arg := range c.Args {
		if arg.Name != nil {
			d.operands = append(d.operands, sh.evaluate(arg))
			continue
		}
		for _, word := range sh.fields([]*syntax.Word{arg.Value}) {
			sh.addOperand(&d, word)
		}
	}
	return sh.declare(&d)
}

func (sh *shell) declareWords(builtin string, words []string) int {
	d := declaration{builtin: builtin}
	for _, word := range words {
		sh.addOperand(&d, word)
	}
	return sh.declare(&d)
}

func (sh *shell) addOperand(d *declaration, word string) {
	switch first := len(d.operands) == 0 && len(word) > 1; {
	case first && word == "--":
	case first && word[0] == '-':
		d.on += word[1:]
	case first && word[0] == '+':
		d.off += word[1:]
	case d.has("f") || d.has("F"):
		d.operands = append(d.operands, assignment{name: word, bare: true})
	default:
		target, value, assigns := strings.Cut(word, "=")
		target, extend := strings.CutSuffix(target, "+")
		a, err := reference(target)
		if err != nil {
			d.status = sh.warn("%s: %v", d.builtin, err)
			return
		}
		a.value, a.extend, a.bare = value, extend, !assigns
		d.operands = append(d.operands, a)
	}
}

func (sh *shell) declare(d *declaration) int {
	allowed, local := "aAfFgiprx", sh.Calls > 0 && !d.has("g")
	switch d.builtin {
	case "export":
		if allowed, local = "npx", false; d.has("n") {
			d.off += "x"
		} else {
			d.on += "x"
		}
	case "readonly":
		allowed, local, d.on = "aApr", false, d.on+"r"
	case "local":
		if sh.Calls == 0 {
			return sh.warn("local: only meaningful in a function")
		}
	case "nameref":
		sh.unsupported(d.builtin)
	}
	if bad := strings.Trim(d.on, allowed) + strings.Trim(d.off, "ix"); bad != "" {
		sh.unsupported(d.builtin + " -" + bad[:1])
	}
	switch {
	case d.has("f") || d.has("F"):
		return sh.listFunctions(d)
	case len(d.operands) == 0 && d.status == 0, d.has("p") && d.builtin != "export" && d.builtin != "readonly":
		return sh.listDeclared(d)
	}
	for _, a := range d.operands {
		if err := sh.declareOne(d, a, local); err != nil {
			d.status = sh.warn("%s: %v", d.builtin, err)
		}
	}
	return d.status
}

func (sh *shell) declareOne(d *declaration, a assignment, local bool) error {
	if a.name == "HOSTNAME" {
		sh.put(a.name, sh.variable(a.name)) // so that export has a value to pass on
	}
	v := sh.Vars[a.name]
	if v != nil && v.ReadOnly && (local || !a.bare) {
		return readOnlyError(a.name)
	}
	if local && sh.frames[len(sh.frames)-1].save(a.name, v) || v == nil {
		v = &variable{Exported: v != nil && v.Exported}
		sh.Vars[a.name] = v
	}
	if v.Kind == indexed && d.has("A") || v.Kind == associative && d.has("a") {
		return fmt.Errorf("%s is an array of the other kind", a.name)
	}
	if (d.has("A") || d.has("a")) && !a.array && strings.HasPrefix(a.value, "(") {
		sh.unsupported("a quoted array assignment")
	}
	if d.has("A") {
		v.becomeArray(associative)
	} else if d.has("a") {
		v.becomeArray(indexed)
	}
	v.Integer = (v.Integer || d.has("i")) && !strings.Contains(d.off, "i")
	if !a.bare {
		if err := sh.assign(a); err != nil {
			return err
		}
	}
	v.Exported = (v.Exported || d.has("x")) && !strings.Contains(d.off, "x")
	v.ReadOnly = v.ReadOnly || d.has("r")
	return nil
}

func (v *variable) attributes() (letters string) {
	for i, on := range []bool{v.Kind == indexed, v.Kind == associative, v.Integer, v.ReadOnly, v.Exported} {
		if on {
			letters += "aAirx"[i : i+1]
		}
	}
	return letters
}

// source returns what follows the name in an assignment that recreates v.
func (v *variable) source(quote func(string) string) string {
	switch {
	case !v.Set:
		return ""
	case v.Kind == scalar:
		return "=" + quote(v.Value)
	}
	items := v.keys()
	for i, key := range items {
		items[i] = "[" + format.Quote(key) + "]=" + format.Double(v.Items[key])
	}
	return "=(" + strings.Join(items, " ") + ")"
}

func (sh *shell) variableNames() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(sh.Vars)), func(name string) bool { return !syntax.ValidName(name) })
}

// listVariables is set without arguments.
func (sh *shell) listVariables() int {
	var out strings.Builder
	for _, name := range sh.variableNames() {
		if v := sh.Vars[name]; v.Set {
			out.WriteString(name + v.source(format.Quote) + "\n")
		}
	}
	return sh.print(out.String())
}

func (d *declaration) names(all []string) []string {
	if len(d.operands) == 0 {
		return all
	}
	names := make([]string, len(d.operands))
	for i, a := range d.operands {
		names[i] = a.name
	}
	return names
}

func (sh *shell) listDeclared(d *declaration) int {
	var out strings.Builder
	for _, name := range d.names(sh.variableNames()) {
		switch v := sh.Vars[name]; {
		case v == nil:
			d.status = sh.warn("%s: %s: not found", d.builtin, name)
		case strings.Trim(d.on, v.attributes()+"gp") != "":
		case d.builtin == "export" || d.builtin == "readonly":
			out.WriteString(d.builtin + " " + name + v.source(format.Double) + "\n")
		default:
			out.WriteString("declare -" + cmp.Or(v.attributes(), "-") + " " + name + v.source(format.Double) + "\n")
		}
	}
	return d.status | sh.print(out.String())
}

func (sh *shell) functionSource(name string) string {
	return name + "() " + parse.Print(sh.body(sh.Funcs[name]), false) + "\n"
}

func (sh *shell) listFunctions(d *declaration) int {
	var out strings.Builder
	for _, name := range d.names(slices.Sorted(maps.Keys(sh.Funcs))) {
		switch {
		case sh.Funcs[name] == nil:
			d.status = 1
		case d.has("F"):
			out.WriteString(name + "\n")
		default:
			out.WriteString(sh.functionSource(name))
		}
	}
	return d.status | sh.print(out.String())
}

func (sh *shell) unset(args []string) (status int) {
	opts, args, ok := sh.options("unset", args, "fv")
	if !ok {
		return 2
	}
	for _, arg := range args {
		a, err := reference(arg)
		switch v := sh.Vars[a.name]; {
		case opts.has('f'), v == nil && !opts.has('v'):
			delete(sh.Funcs, arg)
		case err != nil:
			status = sh.warn("unset: %v", err)
		case v == nil:
		case v.ReadOnly:
			status = sh.warn("unset: %v", readOnlyError(a.name))
		case a.subscript == nil || v.Kind == scalar || *a.subscript == "@" || *a.subscript == "*":
			delete(sh.Vars, a.name)
		default:
			delete(v.Items, sh.key(v, a.subscript))
			if keys := v.keys(); v.Kind == indexed {
				if v.Next = 0; len(keys) > 0 {
					v.Next, _ = strconv.ParseInt(keys[len(keys)-1], 10, 64)
					v.Next++
				}
			}
		}
	}
	return status
}
