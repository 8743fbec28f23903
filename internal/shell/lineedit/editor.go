// Package lineedit reads a line from a terminal, with Emacs-style editing, history and completion.
//
// The line editors for Go read ahead of the line, which takes input from the
// next command, and they use os/signal and goroutines where the shell must be in
// control of both.
package lineedit

import (
	"errors"
	"fmt"
	"io"

	"golang.org/x/sys/unix"
)

var (
	// ErrInterrupted is returned for Ctrl-C.
	ErrInterrupted = errors.New("interrupted")
	// ErrUnavailable is returned if the terminal's modes cannot be set.
	ErrUnavailable = errors.New("the terminal does not allow line editing")
)

// Editor keeps what lasts from one line to the next.
type Editor struct {
	In, Out int
	History []string
	// Complete returns the ways to go on from the text before the cursor.
	Complete func(before string) []Choice
	// Wait returns when In can be read.
	Wait func()

	killed []rune
}

// session is the editing of one line.
type session struct {
	*Editor
	screen
	line   []rune
	cursor int
	entry  int      // the place in the history
	drafts []string // the history as edited, and last the new line
	last   key
}

// ReadLine returns a line without its newline, or io.EOF. A pasted or recalled line may hold newlines.
func (e *Editor) ReadLine(prompt string) (string, error) {
	old, err := unix.IoctlGetTermios(e.In, unix.TCGETS)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	// ICRNL stays on, so that lines typed ahead for the next command end as it expects.
	raw := *old
	raw.Lflag &^= unix.ICANON | unix.ECHO | unix.ISIG | unix.IEXTEN
	raw.Cc[unix.VMIN], raw.Cc[unix.VTIME] = 1, 0
	if err := unix.IoctlSetTermios(e.In, unix.TCSETSW, &raw); err != nil {
		return "", fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	s := &session{Editor: e, screen: screen{fd: e.Out}, entry: len(e.History)}
	s.drafts = append(append(s.drafts, e.History...), "")
	defer func() {
		s.write(pasteOff)
		_ = unix.IoctlSetTermios(e.In, unix.TCSETSW, old) // fails only if the terminal is gone
	}()
	s.begin(prompt)
	return s.run()
}

func (s *session) run() (string, error) {
	for {
		k, err := s.readKey()
		if k == ctrl('R') && err == nil {
			k, err = s.search()
		}
		switch {
		case err != nil:
			s.finish("")
			return "", err
		case k == '\r' || k == '\n':
			s.finish("")
			return string(s.line), nil
		case k == ctrl('C'):
			s.finish("^C")
			return "", ErrInterrupted
		case k == ctrl('D') && len(s.line) == 0:
			s.finish("")
			return "", io.EOF
		}
		if err := s.apply(k); err != nil {
			return "", err
		}
		s.last = k
		s.refresh()
	}
}

func (s *session) refresh() { s.draw(s.prompt, s.line, s.cursor) }

func (s *session) finish(mark string) {
	s.draw(s.prompt, s.line, len(s.line))
	s.write(mark + "\r\n")
}
