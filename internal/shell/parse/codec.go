package parse

import (
	"encoding/binary"
	"errors"
	"reflect"
	"slices"

	"mvdan.cc/sh/v3/syntax"
)

// The encoding passes between two copies of one program and is never stored,
// so it has no field names and no version. It takes exported fields only.
// encoding/gob would cost each subshell more than all its other work.

// nodeTypes lists what the interfaces in a syntax tree may hold.
func nodeTypes() []syntax.Node {
	return []syntax.Node{
		(*syntax.Lit)(nil), (*syntax.CallExpr)(nil), (*syntax.ParamExp)(nil), (*syntax.DblQuoted)(nil),
		(*syntax.SglQuoted)(nil), (*syntax.Word)(nil), (*syntax.BinaryCmd)(nil), (*syntax.CmdSubst)(nil),
		(*syntax.IfClause)(nil), (*syntax.WhileClause)(nil), (*syntax.ForClause)(nil), (*syntax.CaseClause)(nil),
		(*syntax.Block)(nil), (*syntax.Subshell)(nil), (*syntax.FuncDecl)(nil), (*syntax.ArithmCmd)(nil),
		(*syntax.TestClause)(nil), (*syntax.DeclClause)(nil), (*syntax.LetClause)(nil), (*syntax.TimeClause)(nil),
		(*syntax.CoprocClause)(nil), (*syntax.WordIter)(nil), (*syntax.CStyleLoop)(nil), (*syntax.ArithmExp)(nil),
		(*syntax.ProcSubst)(nil), (*syntax.ExtGlob)(nil), (*syntax.BinaryArithm)(nil), (*syntax.UnaryArithm)(nil),
		(*syntax.ParenArithm)(nil), (*syntax.BinaryTest)(nil), (*syntax.UnaryTest)(nil), (*syntax.ParenTest)(nil),
	}
}

type codec struct {
	nodes []syntax.Node
	out   []byte
	in    string
}

// Encode returns the bytes from which Decode rebuilds *v.
func Encode[T any](v *T) string {
	c := codec{nodes: nodeTypes(), out: make([]byte, 0, 8<<10)}
	c.encode(reflect.ValueOf(v).Elem())
	return string(c.out)
}

// Decode fills in *v, which is zero, from what Encode returned.
func Decode[T any](data string, v *T) (err error) {
	c := codec{nodes: nodeTypes(), in: data}
	defer func() {
		// Damaged input shows as an index out of range, or a node of the wrong type.
		if recover() != nil || c.in != "" {
			err = errors.New("the shell's state is damaged")
		}
	}()
	c.decode(reflect.ValueOf(v).Elem())
	return nil
}

func (c *codec) put(n uint64) { c.out = binary.AppendUvarint(c.out, n) }

func (c *codec) putBool(b bool) bool {
	if b {
		c.put(1)
	} else {
		c.put(0)
	}
	return b
}

func (c *codec) encode(v reflect.Value) {
	switch v.Kind() {
	case reflect.Bool:
		c.putBool(v.Bool())
	case reflect.String:
		c.put(uint64(v.Len()))
		c.out = append(c.out, v.String()...)
	case reflect.Pointer:
		if c.putBool(!v.IsNil()) {
			c.encode(v.Elem())
		}
	case reflect.Interface:
		if c.putBool(!v.IsNil()) {
			t := v.Elem().Type()
			c.put(uint64(slices.IndexFunc(c.nodes, func(n syntax.Node) bool { return reflect.TypeOf(n) == t })))
			c.encode(v.Elem().Elem())
		}
	case reflect.Slice:
		c.put(uint64(v.Len()))
		for i := range v.Len() {
			c.encode(v.Index(i))
		}
	case reflect.Map:
		c.put(uint64(v.Len()))
		for it := v.MapRange(); it.Next(); {
			c.encode(it.Key())
			c.encode(it.Value())
		}
	case reflect.Struct:
		if pos, ok := reflect.TypeAssert[syntax.Pos](v); ok {
			c.put(uint64(pos.Offset()))
			c.put(uint64(pos.Line()))
			c.put(uint64(pos.Col()))
			return
		}
		for i := range v.NumField() {
			if f := v.Field(i); f.CanInterface() {
				c.encode(f)
			}
		}
	default:
		if v.CanInt() {
			c.put(uint64(v.Int()))
		} else {
			c.put(v.Uint())
		}
	}
}

func (c *codec) get() (n uint64) {
	for shift := 0; ; shift += 7 {
		b := c.in[0]
		c.in = c.in[1:]
		if n |= uint64(b&0x7f) << shift; b < 0x80 {
			return n
		}
	}
}

// length reads a count of things that each take at least a byte.
func (c *codec) length() int {
	n := c.get()
	return len(c.in[:n])
}

func (c *codec) decode(v reflect.Value) {
	switch t := v.Type(); v.Kind() {
	case reflect.Bool:
		v.SetBool(c.get() != 0)
	case reflect.String:
		n := c.length()
		v.SetString(c.in[:n])
		c.in = c.in[n:]
	case reflect.Pointer, reflect.Interface:
		if c.get() == 0 {
			return
		}
		if v.Kind() == reflect.Interface {
			t = reflect.TypeOf(c.nodes[c.get()])
		}
		p := reflect.New(t.Elem())
		c.decode(p.Elem())
		v.Set(p)
	case reflect.Slice:
		n := c.length()
		v.Grow(n)
		v.SetLen(n)
		for i := range n {
			c.decode(v.Index(i))
		}
	case reflect.Map:
		n := c.length()
		v.Set(reflect.MakeMapWithSize(t, n))
		for range n {
			key, value := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			c.decode(key)
			c.decode(value)
			v.SetMapIndex(key, value)
		}
	case reflect.Struct:
		if pos, ok := reflect.TypeAssert[*syntax.Pos](v.Addr()); ok {
			*pos = syntax.NewPos(uint(c.get()), uint(c.get()), uint(c.get()))
			return
		}
		for i := range v.NumField() {
			if f := v.Field(i); f.CanSet() {
				c.decode(f)
			}
		}
	default:
		if v.CanInt() {
			v.SetInt(int64(c.get()))
		} else {
			v.SetUint(c.get())
		}
	}
}
