package lineedit

import (
	"slices"
	"strings"
	"unicode"
)

// apply does what a key asks.
func (s *session) apply(k key) error {
	switch k {
	case ctrl('A'):
		s.cursor = 0
	case ctrl('E'):
		s.cursor = len(s.line)
	case ctrl('B'):
		s.cursor = s.previous()
	case ctrl('F'):
		s.cursor = s.next()
	case alt | 'b':
		s.cursor = s.wordStart(inWord)
	case alt | 'f':
		s.cursor = s.wordEnd()
	case backspace, ctrl('H'):
		s.remove(s.previous(), s.cursor)
	case keyDelete, ctrl('D'):
		s.remove(s.cursor, s.next())
	case ctrl('K'):
		s.kill(s.cursor, len(s.line))
	case ctrl('U'):
		s.kill(0, s.cursor)
	case ctrl('W'):
		s.kill(s.wordStart(func(r rune) bool { return !unicode.IsSpace(r) }), s.cursor)
	case alt | backspace, alt | ctrl('H'):
		s.kill(s.wordStart(inWord), s.cursor)
	case alt | 'd':
		s.kill(s.cursor, s.wordEnd())
	case ctrl('Y'):
		s.insert(string(s.killed))
	case ctrl('T'):
		if i := min(s.cursor, len(s.line)-1); i > 0 {
			s.line[i-1], s.line[i], s.cursor = s.line[i], s.line[i-1], i+1
		}
	case ctrl('P'):
		s.recall(s.entry - 1)
	case ctrl('N'):
		s.recall(s.entry + 1)
	case alt | '.':
		if n := len(s.History); n > 0 {
			s.insert(s.History[n-1][strings.LastIndexAny(s.History[n-1], " \t\n")+1:])
		}
	case ctrl('L'):
		s.clear()
	case '\t':
		s.complete()
	case ctrl('V'):
		r, err := s.readRune()
		if r != 0 {
			s.insert(string(r))
		}
		return err
	case keyPaste:
		text, err := s.readPaste()
		s.insert(text)
		return err
	default:
		if k.printable() {
			s.insert(string(rune(k)))
		}
	}
	return nil
}

func (k key) printable() bool { return k < keyNone && !unicode.IsControl(rune(k)) }

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) }

// previous and next step over a character together with its accents.
func (s *session) previous() int {
	i := max(0, s.cursor-1)
	for i > 0 && unicode.IsMark(s.line[i]) {
		i--
	}
	return i
}

func (s *session) next() int {
	i := min(len(s.line), s.cursor+1)
	for i < len(s.line) && unicode.IsMark(s.line[i]) {
		i++
	}
	return i
}

func (s *session) wordStart(in func(rune) bool) int {
	i := s.cursor
	for _, want := range []bool{false, true} {
		for i > 0 && in(s.line[i-1]) == want {
			i--
		}
	}
	return i
}

func (s *session) wordEnd() int {
	i := s.cursor
	for _, want := range []bool{false, true} {
		for i < len(s.line) && inWord(s.line[i]) == want {
			i++
		}
	}
	return i
}

func (s *session) insert(text string) {
	runes := []rune(text)
	s.line = slices.Insert(s.line, s.cursor, runes...)
	s.cursor += len(runes)
}

func (s *session) remove(from, to int) { s.line, s.cursor = slices.Delete(s.line, from, to), from }

func (s *session) kill(from, to int) {
	if from < to {
		s.killed = slices.Clone(s.line[from:to])
		s.remove(from, to)
	}
}

func (s *session) recall(entry int) {
	if entry < 0 || entry >= len(s.drafts) {
		return
	}
	s.drafts[s.entry] = string(s.line)
	s.entry, s.line = entry, []rune(s.drafts[entry])
	s.cursor = len(s.line)
}

// search is Ctrl-R. It returns the key that ended it, which is still to be applied.
func (s *session) search() (key, error) {
	start, query, state := s.entry, []rune{}, "search"
	for {
		s.draw("("+state+") '"+string(query)+"': ", s.line, s.cursor)
		k, err := s.readKey()
		from := s.entry
		switch {
		case err != nil:
			return k, err
		case k == ctrl('R'):
			from--
		case k == backspace || k == ctrl('H'):
			query, from = query[:max(0, len(query)-1)], start
		case k == ctrl('G'):
			s.recall(start)
			return keyNone, nil
		case k.printable():
			query = append(query, rune(k))
		default:
			return k, nil
		}
		state = "failed search"
		for i := min(from, len(s.History)-1); i >= 0; i-- {
			if strings.Contains(s.drafts[i], string(query)) {
				s.recall(i)
				state = "search"
				break
			}
		}
	}
}
