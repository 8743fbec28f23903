package lineedit

import (
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

// key is a character, with the alt bit if Escape came first. Keys that send
// longer sequences are reported as their Emacs equivalents.
type key rune

const (
	alt       key = 1 << 24
	keyNone   key = unicode.MaxRune + 1
	keyDelete key = unicode.MaxRune + 2
	keyPaste  key = unicode.MaxRune + 3
	escape    key = 0x1b
	backspace key = 0x7f
)

func ctrl(letter key) key { return letter & 0x1f }

// readRune reads a byte at a time, so as to leave the next line to whoever reads next.
func (s *session) readRune() (rune, error) {
	var buf [utf8.UTFMax]byte
	for n := 0; ; {
		if s.Wait != nil {
			s.Wait()
		}
		got, err := unix.Read(s.In, buf[n:n+1])
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case errors.Is(err, unix.EAGAIN):
			// A program left the terminal non-blocking.
			if err = unix.SetNonblock(s.In, false); err == nil {
				continue
			}
		case got == 0:
			err = io.EOF
		}
		if err != nil {
			return 0, err
		}
		if n++; utf8.FullRune(buf[:n]) {
			r, _ := utf8.DecodeRune(buf[:n])
			return r, nil
		}
	}
}

func (s *session) readKey() (key, error) {
	r, err := s.readRune()
	if err != nil || key(r) != escape {
		return key(r), err
	}
	if r, err = s.readRune(); err != nil || r != '[' && r != 'O' {
		if r < ' ' && key(r) != ctrl('H') {
			return key(r), err // a stray Escape must not swallow Enter or Ctrl-C
		}
		return alt | key(r), err
	}
	sequence := ""
	for r = ' '; r >= ' ' && r < '@' && err == nil; sequence += string(r) {
		r, err = s.readRune()
	}
	switch sequence {
	case "A":
		return ctrl('P'), err
	case "B":
		return ctrl('N'), err
	case "C":
		return ctrl('F'), err
	case "D":
		return ctrl('B'), err
	case "H", "1~", "7~":
		return ctrl('A'), err
	case "F", "4~", "8~":
		return ctrl('E'), err
	case "1;5C", "1;3C":
		return alt | 'f', err
	case "1;5D", "1;3D":
		return alt | 'b', err
	case "3~":
		return keyDelete, err
	case "200~":
		return keyPaste, err
	}
	return keyNone, err
}

// readPaste returns pasted text, in which no character is a command.
func (s *session) readPaste() (string, error) {
	var b strings.Builder
	for {
		r, err := s.readRune()
		if err != nil {
			return "", err
		}
		b.WriteRune(r)
		if text, ok := strings.CutSuffix(b.String(), "\x1b[201~"); ok {
			return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "").Replace(text), nil
		}
	}
}
