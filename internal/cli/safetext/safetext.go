// Package safetext makes arbitrary bytes safe to print. A file name can hold
// newlines, escape codes and invalid UTF-8; printed raw, it could forge a line
// or drive the terminal.
package safetext

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Quote returns s as one line of printable text. An ordinary name is unchanged.
// Any other becomes a Go string literal, as does one that is empty, begins with
// a double quote, or has a space at either end. No two strings give the same result.
func Quote(s string) string {
	if s == "" || s[0] == '"' || s[0] == ' ' || s[len(s)-1] == ' ' || !printable(s) {
		return strconv.Quote(s)
	}
	return s
}

// Unquote reverses Quote.
func Unquote(s string) (string, error) {
	if !strings.HasPrefix(s, `"`) {
		return s, nil
	}
	raw, err := strconv.Unquote(s)
	if err != nil {
		return "", fmt.Errorf("%s is not a well-formed quoted string", Line(s))
	}
	return raw, nil
}

// Line escapes whatever is not printable in a message, and adds no quotes. It
// is the last guard for text that may hold a name which nobody quoted.
func Line(s string) string {
	if printable(s) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		_, size := utf8.DecodeRuneInString(s)
		if char := s[:size]; printable(char) {
			b.WriteString(char)
		} else {
			quoted := strconv.Quote(char)
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return b.String()
}

// AppendJSON appends s as a JSON string. Unlike encoding/json it escapes every
// unprintable character, C1 controls and direction overrides included. JSON
// cannot hold invalid UTF-8: each such byte becomes U+FFFD.
func AppendJSON(b []byte, s string) []byte {
	b = append(b, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case ' ' <= r && r <= '~':
			b = append(b, byte(r))
		case r == '\n':
			b = append(b, `\n`...)
		case r == '\t':
			b = append(b, `\t`...)
		case strconv.IsPrint(r):
			b = utf8.AppendRune(b, r)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
	}
	return append(b, '"')
}

func printable(s string) bool {
	for i := 0; i < len(s); {
		if c := s[i]; ' ' <= c && c <= '~' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 || !strconv.IsPrint(r) {
			return false
		}
		i += size
	}
	return true
}
