package record

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// rawByte plus a byte is the lone surrogate that stands for that byte where it
// is not valid UTF-8. Python spells file names the same way.
const rawByte = 0xdc00

// AppendString appends s as a JSON string of printable characters, from which
// every byte of s can be recovered.
func AppendString(b []byte, s string) []byte {
	b = append(b, '"')
	start := 0
	for i := 0; i < len(s); {
		c := s[i]
		if ' ' <= c && c <= '~' && c != '"' && c != '\\' {
			i++
			continue
		}
		b = append(b, s[start:i]...)
		r, size := utf8.DecodeRuneInString(s[i:])
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c == '\n':
			b = append(b, `\n`...)
		case r == utf8.RuneError && size == 1:
			b = fmt.Appendf(b, `\u%04x`, rawByte+int(c))
		case strconv.IsPrint(r):
			b = append(b, s[i:i+size]...)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
		i += size
		start = i
	}
	return append(append(b, s[start:]...), '"')
}

// cutString reads what AppendString wrote from the front of s.
func cutString(s string) (value, rest string, ok bool) {
	if s == "" || s[0] != '"' {
		return "", "", false
	}
	s = s[1:]
	end := strings.IndexByte(s, '"')
	if end < 0 {
		return "", "", false
	}
	if strings.IndexByte(s[:end], '\\') < 0 {
		return s[:end], s[end+1:], true
	}
	b := make([]byte, 0, end)
	for len(s) >= 2 && s[0] != '"' {
		switch {
		case s[0] != '\\':
			b, s = append(b, s[0]), s[1:]
		case s[1] == '"' || s[1] == '\\':
			b, s = append(b, s[1]), s[2:]
		case s[1] == 'n':
			b, s = append(b, '\n'), s[2:]
		default:
			if b, s, ok = cutEscape(b, s); !ok {
				return "", "", false
			}
		}
	}
	rest, ok = strings.CutPrefix(s, `"`)
	return string(b), rest, ok
}

// cutEscape moves one \u escape, or a surrogate pair, from the front of s to b.
func cutEscape(b []byte, s string) ([]byte, string, bool) {
	r, s, ok := cutUnit(s)
	switch {
	case !ok:
		return nil, "", false
	case rawByte+0x80 <= r && r <= rawByte+0xff:
		return append(b, byte(r-rawByte)), s, true
	case utf16.IsSurrogate(r):
		var low rune
		low, s, ok = cutUnit(s)
		r = utf16.DecodeRune(r, low)
		ok = ok && r != utf8.RuneError
	}
	return utf8.AppendRune(b, r), s, ok
}

func cutUnit(s string) (rune, string, bool) {
	if len(s) < 6 || s[:2] != `\u` {
		return 0, "", false
	}
	n, err := strconv.ParseUint(s[2:6], 16, 16)
	return rune(n), s[6:], err == nil
}
