// Package tree turns shell input into syntax trees, one complete command at a
// time, and trees into bytes that a subshell can take up.
package tree

import (
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"mvdan.cc/sh/v3/syntax"
)

// Lines returns the next line with its newline, or io.EOF. continued says that a command is unfinished.
type Lines func(continued bool) (string, error)

// Reader parses commands, and asks for no line beyond the end of each.
type Reader struct {
	lines  Lines
	parser *syntax.Parser
	line   int // lines read so far

	text    []byte // the current command, as the parser sees it
	served  int
	raw     strings.Builder
	masked  bool
	ended   bool
	failure error
}

// Command is one complete command.
type Command struct {
	Stmts []*syntax.Stmt
	Text  string // as it was read
	Base  int    // lines before it: the tree's own line numbers begin at 1
}

// SyntaxError is input that cannot be parsed.
type SyntaxError struct {
	Line  int
	Cause string
}

func (e *SyntaxError) Error() string { return "syntax error: " + e.Cause }

// NewReader returns a Reader whose first line is numbered base+1.
func NewReader(lines Lines, base int) *Reader {
	return &Reader{lines: lines, line: base, parser: syntax.NewParser()}
}

// Next returns the next command with its aliases replaced, or io.EOF. Text is set even on error.
func (r *Reader) Next(aliases map[string]string) (Command, error) {
	r.text, r.masked, r.ended, r.failure = r.text[:0], false, false, nil
	r.raw.Reset()
	cmd := Command{Base: r.line}
	var replaced []span
	for {
		r.served = 0
		file, err := r.parser.Parse((*feed)(r), "")
		cmd.Text = r.raw.String()
		switch {
		case r.failure != nil:
			return cmd, r.failure
		case err != nil:
			return cmd, syntaxError(err, cmd.Base)
		case cmd.Text == "":
			return cmd, io.EOF
		case len(aliases) > 0 && r.replaceAlias(file, aliases, &replaced):
			continue
		case r.masked:
			unmaskTree(file)
		}
		cmd.Stmts = file.Stmts
		return cmd, nil
	}
}

func syntaxError(err error, base int) error {
	if e, ok := errors.AsType[syntax.ParseError](err); ok {
		return &SyntaxError{base + int(e.Pos.Line()), unmask(e.Text)}
	}
	if e, ok := errors.AsType[syntax.LangError](err); ok {
		return &SyntaxError{base + int(e.Pos.Line()), e.Feature + ": not part of sh"}
	}
	return err
}

// feed gives the parser lines for as long as its command is incomplete.
type feed Reader

func (r *feed) Read(p []byte) (int, error) {
	for r.served == len(r.text) {
		continued := r.raw.Len() > 0
		if r.ended || continued && !r.parser.Incomplete() {
			return 0, io.EOF
		}
		line, err := r.lines(continued)
		if err != nil {
			if r.ended = true; !errors.Is(err, io.EOF) {
				r.failure = err
			}
			return 0, io.EOF
		}
		r.line++
		r.raw.WriteString(line)
		seen := mask(line)
		r.masked = r.masked || len(seen) != len(line)
		r.text = append(r.text, seen...)
	}
	n := copy(p, r.text[r.served:])
	r.served += n
	return n, nil
}

// span is the part of the text that an alias became.
type span struct {
	name       string
	start, end int
}

// replaceAlias replaces the first alias in the text, and reports whether there was one.
func (r *Reader) replaceAlias(file *syntax.File, aliases map[string]string, replaced *[]span) bool {
	var found *span
	syntax.Walk(file, func(n syntax.Node) bool {
		call, ok := n.(*syntax.CallExpr)
		for i := 0; ok && found == nil && i < len(call.Args); i++ {
			w := call.Args[i]
			at := span{w.Lit(), int(w.Pos().Offset()), int(w.End().Offset())}
			_, isAlias := aliases[at.name]
			if !isAlias || at.end > len(r.text) || string(r.text[at.start:at.end]) != at.name {
				continue
			}
			within := func(s span) bool { return s.name == at.name && s.start <= at.start && at.start < s.end }
			// An alias that ends in a blank makes the next word a candidate too.
			follows := func(s span) bool {
				return s.end <= at.start && s.end >= int(call.Args[i-1].End().Offset()) && strings.HasSuffix(aliases[s.name], " ")
			}
			if !slices.ContainsFunc(*replaced, within) && (i == 0 || slices.ContainsFunc(*replaced, follows)) {
				found = &at
			}
		}
		return found == nil
	})
	if found == nil {
		return false
	}
	value := mask(aliases[found.name])
	r.masked = true
	r.text = slices.Replace(r.text, found.start, found.end, []byte(value)...)
	growth := len(value) - len(found.name)
	for i := range *replaced {
		s := &(*replaced)[i]
		if s.start > found.start {
			s.start += growth
		}
		if s.end > found.start {
			s.end += growth
		}
	}
	*replaced = append(*replaced, span{found.name, found.start, found.end + growth})
	return true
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

// Document parses text as the body of a here-document.
func Document(text string) (*syntax.Word, error) {
	word, err := syntax.NewParser().Document(strings.NewReader(mask(text)))
	if err != nil {
		return nil, syntaxError(err, 0)
	}
	if word == nil {
		return &syntax.Word{}, nil
	}
	unmaskTree(word)
	return word, nil
}

// Print returns the source text of a tree.
func Print(n syntax.Node, oneLine bool) string {
	var b strings.Builder
	_ = syntax.NewPrinter(syntax.SingleLine(oneLine), syntax.Indent(4)).Print(&b, n) // a Builder never fails
	return b.String()
}
