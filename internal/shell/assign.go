package shell

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/format"
)

// assignment is name[subscript]=value or name=(items), expanded.
type assignment struct {
	name      string
	subscript *string
	value     string
	items     []arrayItem
	array     bool
	extend    bool // +=
	bare      bool // a name alone, given to export or the like
}

type arrayItem struct {
	subscript *string
	value     string
}

func (sh *shell) evaluate(node *syntax.Assign) assignment {
	a := assignment{name: node.Name.Value, extend: node.Append, bare: node.Naked, array: node.Array != nil}
	if node.Index != nil {
		a.subscript = new(sh.subscriptText(a.name, node.Index))
	}
	if !a.array {
		if a.value = sh.expandAssigned(node.Value); sh.Opts&optTrace != 0 && !a.bare {
			sh.traceLine(a.name + "=" + format.Quote(a.value))
		}
		return a
	}
	for _, e := range node.Array.Elems {
		if e.Index != nil {
			a.items = append(a.items, arrayItem{new(sh.arithmeticText(e.Index, "")), sh.expandAssigned(e.Value)})
			continue
		}
		for _, field := range sh.fields([]*syntax.Word{e.Value}) {
			a.items = append(a.items, arrayItem{value: field})
		}
	}
	return a
}

// reference parses name or name[subscript].
func reference(s string) (a assignment, err error) {
	name, rest, found := strings.Cut(s, "[")
	subscript, closed := strings.CutSuffix(rest, "]")
	if !syntax.ValidName(name) || found != closed {
		return a, fmt.Errorf("%s: not a valid name", format.Quote(s))
	}
	if a.name = name; found {
		a.subscript = &subscript
	}
	return a, nil
}

// setVar assigns to name or name[subscript].
func (sh *shell) setVar(name, value string) error {
	a, err := reference(name)
	if err != nil {
		return err
	}
	a.value = value
	return sh.assign(a)
}

func (sh *shell) mustSet(name, value string) {
	if err := sh.setVar(name, value); err != nil {
		sh.fail("%v", err)
	}
}

// key returns what a subscript selects in v.
func (sh *shell) key(v *variable, subscript *string) string {
	switch {
	case subscript == nil:
		return "0"
	case v != nil && v.Kind == associative:
		return *subscript
	}
	n := sh.calculate(*subscript)
	if n < 0 && v != nil {
		n += max(v.Next, 1)
	}
	if n < 0 {
		sh.fail("%s: bad array subscript", *subscript)
	}
	return strconv.FormatInt(n, 10)
}

func (v *variable) becomeArray(kind varKind) {
	if v.Kind != scalar {
		return
	}
	if v.Kind, v.Items = kind, map[string]string{}; v.Set {
		v.Items["0"], v.Value, v.Next = v.Value, "", 1
	}
}

func (sh *shell) assign(a assignment) error {
	sh.needProcess()
	v := sh.Vars[a.name]
	if v == nil {
		v = &variable{}
		sh.Vars[a.name] = v
	}
	if v.ReadOnly {
		return readOnlyError(a.name)
	}
	if a.array || a.subscript != nil {
		v.becomeArray(indexed)
	}
	if a.array && !a.extend {
		v.Items, v.Next = map[string]string{}, 0
	}
	next := v.Next
	for _, item := range a.items {
		key := strconv.FormatInt(next, 10)
		if item.subscript != nil {
			key = sh.key(v, item.subscript)
		} else if v.Kind == associative {
			return fmt.Errorf("%s: an item of an associative array needs a [subscript]", a.name)
		}
		sh.store(v, key, item.value, false)
		next, _ = strconv.ParseInt(key, 10, 64)
		next++
	}
	if !a.array {
		sh.store(v, sh.key(v, a.subscript), a.value, a.extend)
	}
	v.Set, v.Exported = true, v.Exported || sh.Opts&optExport != 0
	switch a.name {
	case "OPTIND":
		sh.OptOffset = 0
	case "RANDOM":
		seed, _ := strconv.ParseUint(v.Value, 10, 64)
		sh.random = rand.New(rand.NewPCG(seed, 0))
	case "SECONDS":
		n, _ := strconv.ParseInt(v.Value, 10, 64)
		sh.Epoch = time.Now().Unix() - n
	}
	return nil
}

func (sh *shell) store(v *variable, key, value string, extend bool) {
	old := ""
	if extend {
		old, _ = v.item(key)
	}
	if v.Integer {
		value = strconv.FormatInt(sh.calculate(old)+sh.calculate(value), 10)
	} else {
		value = old + value
	}
	if v.Kind == scalar {
		v.Value = value
		return
	}
	if v.Items[key] = value; v.Kind == indexed {
		n, _ := strconv.ParseInt(key, 10, 64) // made by key
		v.Next = max(v.Next, n+1)
	}
}
