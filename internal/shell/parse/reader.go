// Package parse turns shell input into syntax trees, one complete command at a
// time, and trees into bytes that a subshell can take up.
package parse

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Lines returns the next line with its newline, or io.EOF. continued says that a command is unfinished.
type Lines func(continued bool) (string, error)

// Reader parses commands, and asks for no line beyond the end of each.
type Reader struct {
	lines  Lines
	parser *syntax.Parser
	line   int // lines read so far

	scan    commands // its output is the current command, as the parser sees it
	served  int
	raw     strings.Builder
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
	r.scan = commands{scanner: &scanner{more: r.nextLine, aliases: aliases, tally: new(tally)}}
	r.served, r.ended, r.failure = 0, false, nil
	r.raw.Reset()
	cmd := Command{Base: r.line}
	file, err := r.parser.Parse((*feed)(r), "")
	switch cmd.Text = r.raw.String(); {
	case r.failure != nil:
		return cmd, r.failure
	case r.scan.refusal != "":
		return cmd, &SyntaxError{r.line, r.scan.refusal}
	case err != nil:
		return cmd, syntaxError(err, cmd.Base)
	case cmd.Text == "":
		return cmd, io.EOF
	case r.scan.needsMending:
		mend(file)
	}
	cmd.Stmts = file.Stmts
	return cmd, nil
}

func (r *Reader) nextLine() string {
	for !r.ended {
		line, err := r.lines(r.raw.Len() > 0)
		if err != nil {
			if r.ended = true; !errors.Is(err, io.EOF) {
				r.failure = err
			}
			break
		}
		r.line++
		r.raw.WriteString(line)
		if line = r.scan.masked(line); line != "" {
			return line
		}
	}
	return ""
}

func syntaxError(err error, base int) error {
	const hint = "; for all of bash, use labsh --exec bash"
	if e, ok := errors.AsType[syntax.ParseError](err); ok {
		return &SyntaxError{base + int(e.Pos.Line()), unmask(e.Text)}
	}
	if e, ok := errors.AsType[syntax.LangError](err); ok {
		return &SyntaxError{base + int(e.Pos.Line()), e.Feature + ": not supported" + hint}
	}
	return err
}

// feed gives the parser lines for as long as its command is incomplete.
type feed Reader

func (r *feed) Read(p []byte) (int, error) {
	s := &r.scan
	for r.served == len(s.out) {
		if s.refusal != "" || s.pos == len(s.in) && (r.ended || r.raw.Len() > 0 && !r.parser.Incomplete()) {
			return 0, io.EOF
		}
		if !s.line() && !s.accept(")") { // for the parser to refuse
			s.readDocuments()
		}
	}
	if s.refusal != "" {
		return 0, io.EOF
	}
	n := copy(p, s.out[r.served:])
	r.served += n
	return n, nil
}

// Document parses text as the body of a here-document.
func Document(text string) (*syntax.Word, error) {
	s := scanner{tally: new(tally)}
	s.in = []byte(s.masked(text))
	if s.text(end); s.refusal != "" {
		return nil, &SyntaxError{1, s.refusal}
	}
	word, err := syntax.NewParser().Document(bytes.NewReader(s.out))
	if err != nil {
		return nil, syntaxError(err, 0)
	}
	if word == nil {
		return &syntax.Word{}, nil
	}
	mend(word)
	return word, nil
}

// Print returns the source text of a tree.
func Print(n syntax.Node, oneLine bool) string {
	var b strings.Builder
	_ = syntax.NewPrinter(syntax.SingleLine(oneLine), syntax.Indent(4)).Print(&b, n) // a Builder never fails
	return b.String()
}
