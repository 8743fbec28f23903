package safetext

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Shell returns s as one word of a command that a message suggests. sh, bash,
// zsh, fish and labsh all read it as s. Unprintable bytes come out as $'\ooo',
// which a shell that lacks that form takes for other text, and never runs.
func Shell(s string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+.,/:@="
	if s != "" && s[0] != '=' && strings.Trim(s, plain) == "" { // zsh expands =name
		return s
	}
	var b strings.Builder
	quoted := false
	quote := func(on bool) {
		if on != quoted {
			b.WriteByte('\'')
		}
		quoted = on
	}
	for quote(s == ""); len(s) > 0; {
		_, size := utf8.DecodeRuneInString(s)
		char := s[:size]
		switch s = s[size:]; {
		case char == `'` || char == `\`: // fish reads a backslash even between quotes
			quote(false)
			b.WriteString(`\` + char)
		case printable(char):
			quote(true)
			b.WriteString(char)
		default:
			quote(false)
			for i := range size {
				fmt.Fprintf(&b, `$'\%03o'`, char[i])
			}
		}
	}
	quote(false)
	return b.String()
}

// ShellPath is Shell for a file's name, which must not pass for an option.
func ShellPath(name string) string {
	if strings.HasPrefix(name, "-") {
		name = "./" + name
	}
	return Shell(name)
}
