package parse

import (
	"strings"
	"unicode/utf8"
)

// The parser refuses bytes that are not UTF-8 and drops carriage returns, while
// sh keeps both. They go through it as the last 256 private-use characters.
const maskBase = 0x10ff00

// marker is in no masked text, and unmask drops it. The parser needs a delimiter to begin in ASCII.
const marker = "_" + string(rune(maskBase))

func mask(s string) string {
	if utf8.ValidString(s) && !strings.Contains(s, "\r") && !strings.Contains(s, "\xf4") {
		return s
	}
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if r == '\r' || r >= maskBase || r == utf8.RuneError && size == 1 {
			r, size = maskBase+rune(s[0]), 1
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String()
}

func unmask(s string) string {
	if !strings.Contains(s, "\xf4") {
		return s
	}
	var b strings.Builder
	for _, r := range strings.ReplaceAll(s, marker, "") {
		if r >= maskBase {
			b.WriteByte(byte(r))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// hide masks what ASCII there is in text, so that it means nothing to the parser.
func hide(text string) string {
	var b strings.Builder
	for _, r := range text {
		if r < utf8.RuneSelf {
			r += maskBase
		}
		b.WriteRune(r)
	}
	return b.String()
}
