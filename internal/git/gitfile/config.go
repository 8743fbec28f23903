// Package gitfile reads and writes git's own files: settings, the index, objects and packs.
//
// It takes from go-git what reads as git does. go-git's index and pack readers know one hash
// function and lose an entry's flags, and its settings lose their order, so those are here.
package gitfile

import (
	"os"
	"strings"
)

// A Setting is one of git-config(1). Its key is in lower case, and lacks the subsection.
type Setting struct{ Key, Subsection, Value string }

// Name spells the setting's key as git config takes it.
func (s Setting) Name() string {
	if s.Subsection == "" {
		return s.Key
	}
	return strings.Replace(s.Key, ".", "."+s.Subsection+".", 1)
}

// Section returns the header of the setting's section.
func (s Setting) Section() Setting {
	section, _, _ := strings.Cut(s.Key, ".")
	return Setting{Key: section, Subsection: s.Subsection}
}

// IsHeader reports whether s stands for the line that begins a section.
func (s Setting) IsHeader() bool { return s.Key != "" && !strings.Contains(s.Key, ".") }

var escapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\t", `\t`, "\b", `\b`)

// Line spells a setting or a header as a line of a file.
func (s Setting) Line() string {
	section, name, _ := strings.Cut(s.Key, ".")
	switch value := escapes.Replace(s.Value); {
	case !s.IsHeader() && (strings.ContainsAny(value, "#;") || value != strings.TrimSpace(value)):
		return "\t" + name + ` = "` + value + "\"\n"
	case !s.IsHeader():
		return "\t" + name + " = " + value + "\n"
	case s.Subsection != "":
		return "[" + section + ` "` + escapes.Replace(s.Subsection) + "\"]\n"
	}
	return "[" + section + "]\n"
}

// A Piece is a setting, a header or, with no key, a comment. The texts of a file's pieces make up the file.
type Piece struct {
	Setting
	Text string
}

// ReadSmall returns a regular file's contents, or "" as for one that git could not use either.
func ReadSmall(path string) string {
	const most = 16 << 20
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > most {
		return ""
	}
	data, _ := os.ReadFile(path)
	return string(data)
}

// ParseConfig returns the settings in a file's text.
func ParseConfig(text string) (settings []Setting) {
	for _, piece := range SplitConfig(text) {
		if piece.Key != "" && !piece.IsHeader() {
			settings = append(settings, piece.Setting)
		}
	}
	return settings
}

// SplitConfig cuts a file's text into its pieces.
func SplitConfig(text string) (pieces []Piece) {
	var section, subsection string
	for text = strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n"); text != ""; {
		var s Setting
		rest := strings.TrimLeft(text, " \t\r\n")
		switch {
		case rest == "":
		case rest[0] == '#' || rest[0] == ';':
			_, rest, _ = strings.Cut(rest, "\n")
		case rest[0] == '[':
			var header string
			header, rest = unquote(rest[1:], ']')
			if cut := strings.IndexAny(header, " \t."); cut >= 0 {
				section, subsection = header[:cut], strings.TrimSpace(header[cut+1:])
			} else {
				section, subsection = header, ""
			}
			s, rest = Setting{Key: strings.ToLower(section), Subsection: subsection}, strings.TrimPrefix(rest, "\n")
		default:
			var line string
			line, rest = unquote(rest, '\n')
			name, value, hasValue := strings.Cut(line, "=")
			if !hasValue {
				value = "true"
			}
			s = Setting{strings.ToLower(section + "." + strings.TrimSpace(name)), subsection, strings.TrimSpace(value)}
		}
		pieces, text = append(pieces, Piece{s, text[:len(text)-len(rest)]}), rest
	}
	return pieces
}

// unquote undoes quotes, escapes and comments, up to an end that is not quoted.
func unquote(text string, end byte) (value, rest string) {
	var b strings.Builder
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\n' || c == end && !quoted:
			return b.String(), text[i+1:]
		case (c == '#' || c == ';') && !quoted:
			_, rest, _ = strings.Cut(text[i:], "\n")
			return b.String(), rest
		case c == '"':
			quoted = !quoted
		case c == '\\' && i+1 < len(text):
			i++
			if n := strings.IndexByte("ntb", text[i]); n >= 0 {
				b.WriteByte("\n\t\b"[n])
			} else if text[i] != '\n' {
				b.WriteByte(text[i])
			}
		default:
			b.WriteByte(c)
		}
	}
	return b.String(), ""
}

// Last returns the value that the settings give a key without a subsection, or "".
func Last(settings []Setting, key string) (value string) {
	for _, s := range settings {
		if s.Key == key && s.Subsection == "" {
			value = s.Value
		}
	}
	return value
}
