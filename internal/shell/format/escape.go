// Package format holds the shell's text conversions: printf, backslash escapes and quoting.
package format

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Dialect is one of the shell's sets of backslash escapes.
type Dialect uint8

// The dialects differ in octal numbers, quotes and \c.
const (
	Echo     Dialect = iota // echo -e
	Argument                // printf's %b
	Template                // printf's format
	Dollar                  // $'...'
)

// Unescape replaces the escapes in s. It stops, and says so, at a \c that ends all output.
func Unescape(s string, d Dialect) (out string, stop bool) {
	var b strings.Builder
	for {
		before, after, found := strings.Cut(s, `\`)
		b.WriteString(before)
		if !found {
			return b.String(), false
		}
		if d <= Argument && strings.HasPrefix(after, "c") {
			return b.String(), true
		}
		s = escape(&b, after, d)
	}
}

// escape writes the character that s, which follows a backslash, begins with, and returns the rest.
func escape(b *strings.Builder, s string, d Dialect) string {
	if s == "" {
		b.WriteByte('\\')
		return s
	}
	c := s[0]
	if i := strings.IndexByte(`abeEfnrtv\`, c); i >= 0 {
		b.WriteByte("\a\b\x1b\x1b\f\n\r\t\v\\"[i])
		return s[1:]
	}
	switch {
	case d >= Template && strings.IndexByte(`'"?`, c) >= 0:
		b.WriteByte(c)
		return s[1:]
	case d == Dollar && c == 'c' && len(s) > 1:
		b.WriteByte(byte(unicode.ToUpper(rune(s[1]))) ^ 0x40)
		return s[2:]
	case c == '0' || '1' <= c && c <= '7' && d != Echo:
		if c == '0' && d <= Argument {
			s = s[1:]
		}
		n, rest := leadingDigits(s, 8, 3)
		b.WriteByte(byte(n))
		return rest
	case c == 'x' || c == 'u' || c == 'U':
		n, rest := leadingDigits(s[1:], 16, 2<<strings.IndexByte("xuU", c))
		if len(rest) == len(s)-1 {
			break
		}
		if c == 'x' {
			b.WriteByte(byte(n))
		} else {
			b.WriteRune(rune(n))
		}
		return rest
	}
	b.WriteByte('\\')
	return s
}

func leadingDigits(s string, base, most int) (n uint64, rest string) {
	for ; most > 0 && s != ""; most, s = most-1, s[1:] {
		d, err := strconv.ParseUint(s[:1], base, 8)
		if err != nil {
			break
		}
		n = n*uint64(base) + d
	}
	return n, s
}

const metacharacters = " !\"$&'()*;<>?[\\]^`{|}"

// Single returns s in single quotes.
func Single(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }

// Quote returns s as one word of shell input, in quotes only if it needs them.
func Quote(s string) string {
	switch {
	case !printable(s):
		return dollarQuote(s)
	case s == "" || strings.ContainsAny(s, metacharacters) || s[0] == '#' || s[0] == '~':
		return Single(s)
	}
	return s
}

// Backslash is Quote with backslashes, as printf's %q does it.
func Backslash(s string) string {
	if s == "" || !printable(s) {
		return Quote(s)
	}
	var b strings.Builder
	for i, r := range s {
		if strings.ContainsRune(metacharacters+",", r) || i == 0 && (r == '#' || r == '~') {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}

// Double is Quote with double quotes, which it always adds.
func Double(s string) string {
	if !printable(s) {
		return dollarQuote(s)
	}
	return `"` + strings.NewReplacer(`"`, `\"`, `\`, `\\`, `$`, `\$`, "`", "\\`").Replace(s) + `"`
}

func printable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
}

func dollarQuote(s string) string {
	var b strings.Builder
	for s != "" {
		_, size := utf8.DecodeRuneInString(s)
		if i := strings.IndexByte("\a\b\x1b\f\n\r\t\v\\'", s[0]); i >= 0 {
			b.WriteString(`\` + `abEfnrtv\'`[i:i+1])
		} else if printable(s[:size]) {
			b.WriteString(s[:size])
		} else {
			size = 1
			fmt.Fprintf(&b, `\%03o`, s[0])
		}
		s = s[size:]
	}
	return "$'" + b.String() + "'"
}
