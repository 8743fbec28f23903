package mask

// Reading and writing .env files. No error here quotes a file, since any part of it may be a value.

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/joho/godotenv"
)

// An entry is one NAME=VALUE.
type entry struct {
	name, value string
	exported    bool
	start, end  int // of its lines in the file
}

const byteOrderMark = "\ufeff"

// The expressions are compiled on first use, since every shell of a session is this program too.
var (
	assignment = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^[ \t]*(export[ \t]+)?([A-Za-z_][\w.-]*|\d[0-9A-Z]*_\w*)[ \t]*(?:=|: )[ \t]*`)
	})
	quoted = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?s)^(?:"(?:[^"\\]|\\.)*"|'[^']*'|` + "`[^`]*`)")
	})
)

// parse returns the entries of a file in their order. It expands no variable: a line
// that a session has added could otherwise bring one name's value out under another.
func parse(text string) (entries []entry, err error) {
	if strings.Contains(text, "\x00") {
		return nil, errors.New("it holds a NUL byte, as UTF-16 does; save it as UTF-8")
	}
	for at := len(text) - len(strings.TrimPrefix(text, byteOrderMark)); at < len(text); {
		line := firstLine(text[at:])
		if isBlank(line) && !hasLoneCR(line) {
			at += len(line)
			continue
		}
		e, size, err := parseEntry(text[at:])
		if err == nil && endsWrappedBase64(text[:at], line) {
			err = errNoName
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", 1+strings.Count(text[:at], "\n"), err)
		}
		e.start, e.end = at, at+size
		entries, at = append(entries, e), at+size
	}
	return entries, nil
}

// firstLine returns it with its line break.
func firstLine(text string) string {
	if i := strings.IndexByte(text, '\n'); i >= 0 {
		return text[:i+1]
	}
	return text
}

func isBlank(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#'
}

// hasLoneCR reports whether more follows a carriage return in a line. Some libraries begin a new line there, and the shell does not.
func hasLoneCR(line string) bool {
	return strings.Contains(strings.TrimRight(line, " \t\r\n"), "\r")
}

var errLoneCR = errors.New("it ends in a carriage return alone; save the file with LF or CRLF line ends")

// parseEntry reads the entry that text begins with. It finds the entry's end itself, because the library keeps neither order nor lines.
func parseEntry(text string) (e entry, size int, err error) {
	m := assignment().FindStringSubmatch(firstLine(text))
	if m == nil && hasLoneCR(firstLine(text)) {
		return e, 0, errLoneCR
	} else if m == nil {
		return e, 0, errors.New("expected NAME=VALUE; a comment begins with #, and a value of several lines goes between quotes")
	}
	e, rest := entry{name: m[2], exported: m[1] != ""}, text[len(m[0]):]
	spelled := strings.TrimRight(firstLine(rest), "\r\n")
	isQuoted := spelled != "" && strings.Contains("\"'`", spelled[:1])
	switch {
	case isQuoted:
		if spelled = quoted().FindString(rest); spelled == "" {
			return e, 0, errors.New("a quote is never closed")
		} else if hasLoneCR(firstLine(rest[len(spelled):])) {
			return e, 0, errLoneCR
		} else if !isBlank(firstLine(rest[len(spelled):])) {
			return e, 0, errors.New("there is more after the closing quote")
		}
	case hasLoneCR(spelled):
		return e, 0, errLoneCR
	case isBase64(e.name, spelled):
		return e, 0, errNoName
	}
	size = len(m[0]) + len(spelled) + len(firstLine(rest[len(spelled):]))
	switch spelled = strings.ReplaceAll(spelled, "\r\n", "\n"); {
	case isQuoted && spelled[0] != '"':
		e.value = spelled[1 : len(spelled)-1]
	case isQuoted || !strings.HasPrefix(spelled, "#") || strings.HasSuffix(m[0], "="):
		e.value, err = decode(spelled)
	}
	return e, size, err
}

var errNoName = errors.New("this looks like a value with no name; a value of several lines goes between quotes")

// endsWrappedBase64 reports whether line is the short end of a value that base64 or openssl has wrapped, at 76 or 64 columns.
func endsWrappedBase64(before, line string) bool {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	before, line = strings.TrimSuffix(strings.TrimSuffix(before, "\n"), "\r"), strings.TrimSpace(line)
	if strings.TrimLeft(line, letters) != "=" || len(line)%4 != 0 || line == strings.ToUpper(line) {
		return false
	}
	columns := len(before) - len(strings.TrimRight(before, letters))
	return columns == 64 || columns == 76
}

// isBase64 reports whether a line that reads as name=value is more likely the end of a key in base64.
func isBase64(name, value string) bool {
	mixed := name != strings.ToUpper(name) && name != strings.ToLower(name) && strings.ContainsAny(name, "0123456789")
	return value == "=" || value == "" && mixed && len(name) >= 16
}

// decode has the library read one value, bare or in double quotes.
func decode(spelled string) (string, error) {
	// The library would expand $, and miscounts backslashes before a quote. It takes the last comment for the only one.
	if spelled != "" && spelled[0] == '"' {
		spelled = strings.NewReplacer(`\\`, "\x00b", `\"`, "\x00q", `\$`, "$").Replace(spelled)
	} else {
		spelled, _, _ = strings.Cut(spelled, " #")
	}
	values, err := godotenv.Unmarshal("V=" + strings.ReplaceAll(spelled, "$", "\x00d"))
	if err != nil || len(values) != 1 {
		return "", errors.New("its value cannot be read")
	}
	return strings.NewReplacer("\x00b", `\`, "\x00q", `"`, "\x00d", "$").Replace(values["V"]), nil
}

// line spells e so that the shell and the usual libraries read the same value.
func (e entry) line() string {
	value := e.value
	switch {
	case !strings.ContainsAny(value, " \t\r\n\"'`\\#&;|<>()"):
	case !strings.ContainsAny(value, "'") && strings.ContainsAny(value, "\"`\\"):
		value = "'" + value + "'"
	default:
		value = `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value) + `"`
	}
	if e.exported {
		return "export " + e.name + "=" + value + "\n"
	}
	return e.name + "=" + value + "\n"
}

// lastValues returns the value that each name ends with.
func lastValues(entries []entry) map[string]string {
	values := map[string]string{}
	for _, e := range entries {
		values[e.name] = e.value
	}
	return values
}
