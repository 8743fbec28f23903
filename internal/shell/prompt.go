package shell

import (
	"cmp"
	"path"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/shell/lineedit"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// noticeLabel learns the shell's label, and tells the user if it has risen.
func (sh *shell) noticeLabel() {
	u := sh.user
	own, since, err := ix.Status()
	if err == nil && u.known && !own.Label.Leq(u.label) {
		if since != "" {
			since = ", since " + since
		}
		sh.warn("this shell is now %s%s", u.names.Format(own.Label), since)
	}
	u.label, u.known = own.Label, err == nil
}

// labelTag is the shell's label as the prompt shows it.
func (sh *shell) labelTag() string {
	u := sh.user
	name, colour := "?", "1;31"
	if u.known {
		name = u.names.Format(u.label)
	}
	if u.known && u.label == label.Bottom {
		colour = "32"
	}
	if frozen, _ := sh.frozen(); frozen { // an error has already made it "?"
		name += ",frozen"
	}
	if sh.get("NO_COLOR") != "" || sh.get("TERM") == "dumb" || !sh.isTerminal(2) {
		return name
	}
	return "\x1b[" + colour + "m" + name + "\x1b[0m"
}

// prompt returns PS1, after the label unless it places that itself with \L, or PS2.
func (sh *shell) prompt(continued bool) string {
	template := sh.get("PS1")
	if continued {
		template = sh.get("PS2")
	} else if !strings.Contains(template, `\L`) {
		template = `[\L] ` + template
	}
	// What an escape stands for is data, such as a directory's name, and must not be expanded in turn.
	protect := strings.NewReplacer(`\`, `\\`, "$", `\$`, "`", "\\`")
	var b strings.Builder
	for {
		before, after, _ := strings.Cut(template, `\`)
		if b.WriteString(before); after == "" {
			return sh.expandSetting(b.String())
		}
		value, rest := sh.promptEscape(after)
		b.WriteString(protect.Replace(value))
		template = rest
	}
}

// promptEscape interprets the escape that s, which follows a backslash, begins with.
func (sh *shell) promptEscape(s string) (value, rest string) {
	if n, err := strconv.ParseUint(s[:min(3, len(s))], 8, 8); err == nil && len(s) >= 3 && n > 0 {
		return string([]byte{byte(n)}), s[3:]
	}
	switch c := s[0]; c {
	case 'L':
		value = sh.labelTag()
	case 'w', 'W':
		value = sh.Dir
		if home := sh.get("HOME"); len(home) > 1 && strings.HasPrefix(value+"/", home+"/") {
			value = "~" + value[len(home):]
		}
		if c == 'W' {
			value = path.Base(value)
		}
		value = safetext.Line(value)
	case 'u':
		if value = sh.get("USER"); value == "" {
			name, _, _ := sh.account("")
			value = cmp.Or(name, strconv.Itoa(unix.Getuid()))
		}
	case 'h', 'H':
		if value = hostName(); c == 'h' {
			value, _, _ = strings.Cut(value, ".")
		}
	case '$':
		if value = "$"; unix.Geteuid() == 0 {
			value = "#"
		}
	case 'j':
		value = strconv.Itoa(len(sh.Jobs))
	case 's':
		value = "labsh"
	case 't':
		value = time.Now().Format(time.TimeOnly)
	case '[':
		value = lineedit.StartHidden
	case ']':
		value = lineedit.EndHidden
	default:
		if value = `\` + s[:1]; strings.Contains(`aen\`, s[:1]) {
			value = string("\a\x1b\n\\"[strings.IndexByte(`aen\`, c)])
		}
	}
	return value, s[1:]
}
