package profile

import (
	"os"
	"strings"
)

// A gitSetting is one of git-config(1). Its key is in lower case, and lacks the subsection.
type gitSetting struct{ key, subsection, value string }

// readSmall returns a regular file's contents, or "" as for one that git could not use either.
func readSmall(path string) string {
	const most = 16 << 20
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > most {
		return ""
	}
	data, _ := os.ReadFile(path)
	return string(data)
}

func parseGitConfig(text string) (settings []gitSetting) {
	var section, subsection string
	text = strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n")
	for {
		switch text = strings.TrimLeft(text, " \t\r\n"); {
		case text == "":
			return settings
		case text[0] == '#' || text[0] == ';':
			_, text, _ = strings.Cut(text, "\n")
		case text[0] == '[':
			var header string
			header, text = gitValue(text[1:], ']')
			if cut := strings.IndexAny(header, " \t."); cut >= 0 {
				section, subsection = header[:cut], strings.TrimSpace(header[cut+1:])
			} else {
				section, subsection = header, ""
			}
		default:
			var line string
			line, text = gitValue(text, '\n')
			name, value, _ := strings.Cut(line, "=")
			settings = append(settings, gitSetting{strings.ToLower(section + "." + strings.TrimSpace(name)), subsection, strings.TrimSpace(value)})
		}
	}
}

// gitValue undoes quotes, escapes and comments, up to an end that is not quoted.
func gitValue(text string, end byte) (value, rest string) {
	var b strings.Builder
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\n' || c == end && !quoted:
			return b.String(), text[i+1:]
		case (c == '#' || c == ';') && !quoted:
			return b.String(), text[i:]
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
