package lineedit

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/clipperhouse/displaywidth"
	"golang.org/x/sys/unix"
)

// Text between these in a prompt takes no room on the screen. Nor do escape sequences.
const (
	StartHidden = "\x01"
	EndHidden   = "\x02"
)

const (
	pasteOn  = "\x1b[?2004h"
	pasteOff = "\x1b[?2004l"
)

// Plain returns a prompt as it is to be written.
func Plain(prompt string) string {
	return strings.NewReplacer(StartHidden, "", EndHidden, "").Replace(prompt)
}

// screen draws the prompt and the line. It never asks the terminal anything, since a reply would be input.
type screen struct {
	fd     int
	above  string // the prompt's earlier lines
	prompt string // and its last
	shown  string // what was last drawn, if the cursor is at its end
	row    int    // of the cursor, below the prompt
}

// write drops errors: a terminal that is gone will fail the next read.
func (s *screen) write(text string) {
	for data := []byte(text); len(data) > 0; {
		n, err := unix.Write(s.fd, data)
		if err != nil && !errors.Is(err, unix.EINTR) {
			return
		}
		data = data[max(n, 0):]
	}
}

func (s *screen) width() int {
	if size, err := unix.IoctlGetWinsize(s.fd, unix.TIOCGWINSZ); err == nil && size.Col > 1 {
		return int(size.Col)
	}
	return 80
}

func (s *screen) begin(prompt string) {
	cut := strings.LastIndexByte(prompt, '\n') + 1
	s.above, s.prompt = Plain(prompt[:cut]), prompt[cut:]
	// A row of spaces wraps only if the last output did not end its line, which is then not drawn over.
	s.write(pasteOn + strings.Repeat(" ", s.width()) + "\r")
	s.restart()
}

// restart draws the prompt where the cursor is, at the start of a row.
func (s *screen) restart() {
	s.write(s.above)
	s.row, s.shown = 0, ""
	s.draw(s.prompt, nil, 0)
}

func (s *screen) clear() {
	s.write("\x1b[H\x1b[2J")
	s.restart()
}

// layout is text on its way to the screen, and where it will leave the cursor.
type layout struct {
	strings.Builder
	width, row, column int
}

func (l *layout) newline() {
	l.WriteString("\r\n")
	l.row, l.column = l.row+1, 0
}

// put wraps by itself, because terminals differ over the last column.
func (l *layout) put(r rune) {
	w := displaywidth.Rune(r)
	if unicode.IsMark(r) {
		w = 0
	}
	if l.column+w > l.width {
		l.newline()
	}
	l.WriteRune(r)
	if l.column += w; l.column == l.width {
		l.newline()
	}
}

func (l *layout) putPrompt(prompt string) {
	for prompt != "" {
		if n := hiddenLength(prompt); n > 0 {
			l.WriteString(Plain(prompt[:n]))
			prompt = prompt[n:]
			continue
		}
		end := strings.IndexAny(prompt, StartHidden+"\x1b")
		if end < 0 {
			end = len(prompt)
		}
		for _, r := range prompt[:end] {
			l.put(r)
		}
		prompt = prompt[end:]
	}
}

// hiddenLength returns the length of the marked text or escape sequence that s begins with.
func hiddenLength(s string) int {
	end := 0
	switch {
	case strings.HasPrefix(s, StartHidden):
		end = strings.Index(s, EndHidden)
	case strings.HasPrefix(s, "\x1b]"):
		end = strings.Index(s, "\a")
	case strings.HasPrefix(s, "\x1b["):
		end = 2 + strings.IndexFunc(s[2:], func(r rune) bool { return r >= '@' })
	case s[0] != 0x1b:
		return 0
	}
	return max(end, 0) + 1
}

func (l *layout) putLine(line []rune) {
	for _, r := range line {
		switch {
		case r == '\n':
			l.newline()
		case r < ' ' || r == 0x7f:
			l.put('^')
			l.put(r ^ 0x40)
		case unicode.IsControl(r):
			l.put(unicode.ReplacementChar)
		default:
			l.put(r)
		}
	}
}

func (s *screen) draw(prompt string, line []rune, cursor int) {
	l := layout{width: s.width()}
	l.putPrompt(prompt)
	l.putLine(line[:cursor])
	row, column := l.row, l.column
	l.putLine(line[cursor:])
	out, appends := strings.CutPrefix(l.String(), s.shown)
	if !appends || s.shown == "" {
		out = "\r" + move(s.row, 'A') + "\x1b[J" + l.String()
	}
	if s.row, s.shown = row, l.String(); cursor < len(line) {
		out += move(l.row-row, 'A') + "\r" + move(column, 'C')
		s.shown = ""
	}
	s.write(out)
}

func move(n int, direction byte) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("\x1b[%d%c", n, direction)
}

func textWidth(s string) int { return displaywidth.String(s) }
