package parse

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"
)

func readerOf(text string) *Reader {
	lines := strings.SplitAfter(text, "\n")
	return NewReader(func(bool) (line string, err error) {
		if len(lines) == 0 || lines[0] == "" {
			return "", io.EOF
		}
		line, lines = lines[0], lines[1:]
		return line, nil
	}, 0)
}

func TestReadsNoFurtherThanTheCommand(t *testing.T) {
	commands := []string{
		"a; b &\n", "\n", "# c \\\n", "a \\\nb\n", "a &&\n\nb\n", "a <<E; b <<'F'\n1\nE\n2\nF\n",
		"f()\n{\na\n}\n", "a '\n' $(\nb\n)\n", "a; \\\nb\n", "a $\n", "((a)\nb)\n", "last",
	}
	r := readerOf(strings.Join(commands, ""))
	for _, want := range commands {
		if cmd, err := r.Next(nil); cmd.Text != want || err != nil {
			t.Fatalf("got %q, %v; want %q", cmd.Text, err, want)
		}
	}
	if _, err := r.Next(nil); !errors.Is(err, io.EOF) {
		t.Fatalf("at the end: %v", err)
	}
}

func TestAliases(t *testing.T) {
	aliases := map[string]string{"ls": "ls -F", "a": "b 1", "b": "a 2", "sudo": "sudo ", "open": "{ x;"}
	for text, want := range map[string]string{
		"ls ls | ls": "ls -F ls | ls -F", "a": "a 2 1", "sudo ls ls": "sudo ls -F ls", `\ls; 'ls'`: `\ls; 'ls'`,
		"x $(ls)": "x $(ls -F)", "open y\n}": "{ x; y; }",
	} {
		cmd, err := readerOf(text).Next(aliases)
		if got := strings.TrimSpace(Print(&syntax.File{Stmts: cmd.Stmts}, true)); got != want || err != nil {
			t.Errorf("%q became %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestLinesAreCountedThroughContinuations(t *testing.T) {
	cmd, err := readerOf("{ a\\\nb \"\\\n\" &\\\n& c <<E\n\\\n\nE\nd; }\n").Next(nil)
	if err != nil {
		t.Fatal(err)
	}
	var lines []uint
	for n := range syntax.Preorder(cmd.Stmts[0]) {
		if call, ok := n.(*syntax.CallExpr); ok {
			lines = append(lines, call.Pos().Line())
		}
	}
	if want := []uint{1, 4, 8}; !slices.Equal(lines, want) {
		t.Errorf("the commands are on lines %v, want %v", lines, want)
	}
}

// FuzzCodec also shows that no input makes the reader panic or loop.
func FuzzCodec(f *testing.F) {
	f.Add(`f() { if a "$b" 'c' ${d:-$(e)} <(f) @(g) >h; then while [[ ! (a == b) ]]; do (x=(1 [2]=3)); done; fi; }`)
	f.Add("for i in a; do case $((-(1+i))) in b) let 1;; esac; done; for ((;;)); do ((1)); done | time local x; coproc a <<E\n$b\nE")
	f.Fuzz(func(t *testing.T, text string) {
		cmd, err := readerOf(text).Next(map[string]string{"a": "b ", "b": "if a\n", "c": "`c"})
		if err != nil {
			return
		}
		var back []*syntax.Stmt
		data := Encode(&cmd.Stmts)
		if err := Decode(data, &back); err != nil {
			t.Fatal(err)
		}
		if got, want := Print(&syntax.File{Stmts: back}, false), Print(&syntax.File{Stmts: cmd.Stmts}, false); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		if Decode(data[:len(data)-1], new([]*syntax.Stmt)) == nil {
			t.Error("truncated data were accepted")
		}
	})
}
