// Package parse turns shell input into syntax trees, one complete command at a
// time, and trees into bytes that a subshell can take up.
package parse

import (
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
		case err != nil && r.mendParentheses(err):
			continue
		case err != nil:
			return cmd, syntaxError(err, cmd)
		case cmd.Text == "":
			return cmd, io.EOF
		case r.separateNegation(file), len(aliases) > 0 && r.replaceAlias(file, aliases, &replaced):
			continue
		case r.masked:
			unmaskTree(file)
		}
		cmd.Stmts = file.Stmts
		return cmd, nil
	}
}

func syntaxError(err error, cmd Command) error {
	const hint = "; for all of bash, use labsh --exec bash"
	if e, ok := errors.AsType[syntax.ParseError](err); ok {
		cause := unmask(e.Text)
		if lines := strings.Split(cmd.Text, "\n"); strings.Contains(lines[min(max(int(e.Pos.Line()), 1), len(lines))-1], "((") {
			cause += " (write ( ( for nested subshells" + hint + ")"
		}
		return &SyntaxError{cmd.Base + int(e.Pos.Line()), cause}
	}
	if e, ok := errors.AsType[syntax.LangError](err); ok {
		return &SyntaxError{cmd.Base + int(e.Pos.Line()), e.Feature + ": not supported" + hint}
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
		r.text = append(r.text, endComment(r.text, seen)...)
	}
	n := copy(p, r.text[r.served:])
	r.served += n
	return n, nil
}

// Document parses text as the body of a here-document.
func Document(text string) (*syntax.Word, error) {
	word, err := syntax.NewParser().Document(strings.NewReader(mask(text)))
	if err != nil {
		return nil, syntaxError(err, Command{Text: text})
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
