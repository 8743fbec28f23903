// Package tablefile reads tables and rule files as people save them. A
// byte-order mark, UTF-16, CRLF or CR line ends, blank lines, comments and a
// missing final newline make no difference to the result.
package tablefile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"ixlab/internal/files/dangling"
)

// The limits on a file, in bytes, and on one line once its comment is removed.
const (
	MaxSize = 16 << 20
	MaxLine = 16 << 10
)

// Line is a line that says something. Text is valid UTF-8 with no comment, no
// white space at either end and no control character other than tab.
type Line struct {
	Number int // counted from 1
	Text   string
}

// Read returns the lines of a file, which may be a pipe. Every error is an
// *Error, and that of a missing file matches fs.ErrNotExist.
func Read(path string) ([]Line, error) {
	data, err := load(path)
	if err != nil {
		return nil, &Error{Path: path, Err: dangling.Cause(path, err)}
	}
	return Parse(path, data)
}

func load(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > MaxSize {
		return nil, tooLarge()
	}
	return io.ReadAll(io.LimitReader(f, MaxSize+1))
}

func tooLarge() error {
	return fmt.Errorf("larger than the limit of %d MiB", MaxSize>>20)
}

// Parse is Read for contents already in memory. The path is used in errors only.
func Parse(path string, data []byte) ([]Line, error) {
	if len(data) > MaxSize {
		return nil, &Error{Path: path, Err: tooLarge()}
	}
	rest, err := decode(data)
	if err != nil {
		return nil, &Error{Path: path, Line: countLines(rest), Err: err}
	}
	rest = strings.TrimSuffix(rest, "\x1a") // the DOS end-of-file mark
	var lines []Line
	for number := 1; rest != ""; number++ {
		var text string
		text, rest = cutLine(rest)
		// Files joined with cat have a byte-order mark at each seam.
		text = strings.TrimSpace(withoutComment(strings.TrimLeft(text, "\ufeff")))
		if text == "" {
			continue
		}
		if err := validate(text); err != nil {
			return nil, &Error{Path: path, Line: number, Err: err}
		}
		lines = append(lines, Line{number, text})
	}
	return lines, nil
}

func cutLine(s string) (line, rest string) {
	i := strings.IndexAny(s, "\r\n")
	switch {
	case i < 0:
		return s, ""
	case strings.HasPrefix(s[i:], "\r\n"):
		return s[:i], s[i+2:]
	}
	return s[:i], s[i+1:]
}

// countLines returns the number of the line on which s ends.
func countLines(s string) int {
	return 1 + strings.Count(s, "\n") + strings.Count(s, "\r") - strings.Count(s, "\r\n")
}

// withoutComment cuts at the first # that begins a word outside double quotes.
func withoutComment(s string) string {
	wordStart, quoted := true, false
	for i, r := range s {
		switch {
		case quoted:
			quoted = r != '"'
		case wordStart && r == '#':
			return s[:i]
		case wordStart && r == '"':
			quoted = true
		}
		wordStart = unicode.IsSpace(r)
	}
	return s
}

func validate(text string) error {
	if len(text) > MaxLine {
		return fmt.Errorf("line is longer than the limit of %d KiB", MaxLine>>10)
	}
	if !utf8.ValidString(text) {
		return errors.New("not valid UTF-8; save the file as UTF-8 or UTF-16")
	}
	for _, r := range text {
		if r != '\t' && unicode.IsControl(r) || r == '\ufeff' || r == '\u200b' || r == '\u2028' || r == '\u2029' {
			return fmt.Errorf("invisible character %U; remove it", r)
		}
	}
	return nil
}

// Cut splits text after its first word. A word that holds white space is
// written between double quotes, which are removed; there are no escapes.
func Cut(text string) (word, rest string, err error) {
	text = strings.TrimSpace(text)
	if inner, quoted := strings.CutPrefix(text, `"`); quoted {
		word, rest, closed := strings.Cut(inner, `"`)
		if !closed {
			return "", "", errors.New("a double quote is not closed")
		}
		if r, _ := utf8.DecodeRuneInString(rest); rest != "" && !unicode.IsSpace(r) {
			return "", "", errors.New("a closing double quote must be followed by white space")
		}
		return word, strings.TrimSpace(rest), nil
	}
	if i := strings.IndexFunc(text, unicode.IsSpace); i >= 0 {
		return text[:i], strings.TrimSpace(text[i:]), nil
	}
	return text, "", nil
}
