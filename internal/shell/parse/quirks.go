package parse

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"mvdan.cc/sh/v3/syntax"
)

// This file mends the input where the parser would read it otherwise than sh.

// endComment drops the backslashes that end a comment, which the parser would
// take to continue the command. before is the command's earlier lines.
func endComment(before []byte, line string) string {
	if !strings.HasSuffix(line, "\\\n") {
		return line
	}
	for i := range len(line) {
		if line[i] != '#' || i > 0 && (!strings.Contains(" \t;&|(", line[i-1:i]) || strings.HasSuffix(line[:i-1], `\`)) {
			continue
		}
		// Outside quotes and here-documents these operators are an error that no further input could mend.
		probe := slices.Concat(before, []byte(line[:i]+" ;; ;; ;;\n"))
		if _, err := syntax.NewParser().Parse(bytes.NewReader(probe), ""); err != nil && !syntax.IsIncomplete(err) {
			return line[:i+1] + "\n"
		}
	}
	return line
}

// separateNegation puts a space into the first !(command), which the parser takes for a pattern, and reports whether there was one.
func (r *Reader) separateNegation(file *syntax.File) bool {
	if !bytes.Contains(r.text, []byte("!(")) {
		return false
	}
	at := -1
	syntax.Walk(file, func(n syntax.Node) bool {
		if call, ok := n.(*syntax.CallExpr); ok && at < 0 && len(call.Args) > 0 && len(call.Assigns) == 0 {
			offset := min(int(call.Pos().Offset()), len(r.text))
			if _, ok := call.Args[0].Parts[0].(*syntax.ExtGlob); ok && bytes.HasPrefix(r.text[offset:], []byte("!(")) {
				at = offset
			}
		}
		return at < 0
	})
	if at >= 0 {
		r.text = slices.Insert(r.text, at+1, ' ')
	}
	return at >= 0
}

// The parser refuses bytes that are not UTF-8 and drops carriage returns, while
// sh keeps both. They go through it as the last 256 private-use characters.
const maskBase = 0x10ff00

func mask(s string) string {
	if utf8.ValidString(s) && !strings.Contains(s, "\r") && !strings.Contains(s, "\xf4") {
		return s
	}
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if r == '\r' || r >= maskBase || r == utf8.RuneError && size == 1 {
			r, size = maskBase+rune(s[0]), 1
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String()
}

func unmask(s string) string {
	var b strings.Builder
	for _, r := range s {
		if r >= maskBase {
			b.WriteByte(byte(r))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func unmaskTree(root syntax.Node) {
	syntax.Walk(root, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.Lit:
			n.Value = unmask(n.Value)
		case *syntax.SglQuoted:
			n.Value = unmask(n.Value)
		}
		return true
	})
}

// mendParentheses deals with a (( whose contents the parser could not take for
// arithmetic, and reports whether it changed the text. If they do not end with ))
// they are a subshell. If they do, quotes leave them to be parsed after
// expansion, as sh does, so that an operator may come from a variable.
func (r *Reader) mendParentheses(err error) bool {
	e, ok := errors.AsType[syntax.ParseError](err)
	if !ok {
		return false
	}
	at := min(int(e.Pos.Offset()), len(r.text))
	lineStart := bytes.LastIndexByte(r.text[:at], '\n') + 1
	open := bytes.LastIndex(r.text[lineStart:min(at+3, len(r.text))], []byte("(("))
	if open < 0 {
		return false
	}
	for open += lineStart; open > 0 && r.text[open-1] == '('; {
		open--
	}
	end := open + 2
	for depth := 1; end < len(r.text); end++ {
		if r.text[end] == '(' {
			depth++
		} else if r.text[end] == ')' {
			if depth--; depth == 0 {
				break
			}
		}
	}
	switch inside := r.text[open+2 : end]; {
	case at > end+1:
		return false
	case !bytes.HasPrefix(r.text[end:], []byte("))")):
		r.text = slices.Insert(r.text, open+1, ' ')
	case !bytes.ContainsAny(inside, `";`):
		r.text = slices.Insert(slices.Insert(r.text, end, '"'), open+2, '"')
	default:
		return false
	}
	return true
}
