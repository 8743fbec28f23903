package format

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// maxWidth bounds a field, which is built in memory.
const maxWidth = 1 << 28

// Printf formats args as printf(1) does. The text is to be written even when there are problems.
func Printf(template string, args []string) (text string, problems []error) {
	p := printer{args: args}
	for {
		left := len(p.args)
		if !p.pass(template) || len(p.args) == 0 || len(p.args) == left {
			return p.out.String(), p.problems
		}
	}
}

type printer struct {
	out      strings.Builder
	args     []string
	problems []error
}

// field is one conversion's flags, width and precision, the last negative if absent.
type field struct {
	flags            string
	width, precision int
}

func (f field) has(flag string) bool { return strings.Contains(f.flags, flag) }

func (p *printer) complain(format string, a ...any) bool {
	p.problems = append(p.problems, fmt.Errorf(format, a...))
	return false
}

func (p *printer) next() (arg string) {
	if len(p.args) > 0 {
		arg, p.args = p.args[0], p.args[1:]
	}
	return arg
}

// pass goes through the template once, and reports whether output may go on.
func (p *printer) pass(s string) bool {
	for s != "" {
		switch {
		case s[0] == '\\':
			s = escape(&p.out, s[1:], Template)
		case s[0] != '%':
			p.out.WriteByte(s[0])
			s = s[1:]
		case strings.HasPrefix(s, "%%"):
			p.out.WriteByte('%')
			s = s[2:]
		default:
			rest := strings.TrimLeft(s[1:], "-+ #0'")
			f := field{flags: s[1 : len(s)-len(rest)], precision: -1}
			if f.width, rest = p.count(rest); f.width < 0 {
				f.flags, f.width = f.flags+"-", -f.width
			}
			if strings.HasPrefix(rest, ".") {
				f.precision, rest = p.count(rest[1:])
			}
			if rest = strings.TrimLeft(rest, "hjlLtz"); rest == "" {
				return p.complain("%s: missing conversion letter", s)
			}
			if max(f.width, f.precision) > maxWidth {
				return p.complain("a field is wider than %d", maxWidth)
			}
			if !p.convert(f, rest[0]) {
				return false
			}
			s = rest[1:]
		}
	}
	return true
}

func (p *printer) count(s string) (int, string) {
	if strings.HasPrefix(s, "*") {
		return int(max(-maxWidth-1, int64(p.integer(true)))), s[1:]
	}
	rest := strings.TrimLeft(s, "0123456789")
	n, _ := strconv.Atoi(s[:len(s)-len(rest)]) // none is 0, and too many saturate
	return n, rest
}

func (p *printer) convert(f field, verb byte) bool {
	stop := false
	switch verb {
	case 's', 'b', 'q', 'c':
		s := p.next()
		switch verb {
		case 'b':
			s, stop = Unescape(s, Argument)
		case 'q':
			s = Backslash(s)
		case 'c':
			s, f.precision = s+"\x00", 1
		}
		if f.precision >= 0 && f.precision < len(s) {
			s = s[:f.precision]
		}
		p.pad(f, "", s, false)
	case 'd', 'i', 'u', 'o', 'x', 'X':
		p.whole(f, verb)
	case 'e', 'E', 'f', 'F', 'g', 'G':
		p.real(f, verb)
	default:
		return p.complain("the conversion %q is not supported; for all of bash, use labsh --exec bash", "%"+string(verb))
	}
	return !stop
}

func (p *printer) pad(f field, prefix, body string, zeros bool) {
	n := max(0, f.width-len(prefix)-len(body))
	switch {
	case f.has("-"):
		p.out.WriteString(prefix + body + strings.Repeat(" ", n))
	case zeros && f.has("0"):
		p.out.WriteString(prefix + strings.Repeat("0", n) + body)
	default:
		p.out.WriteString(strings.Repeat(" ", n) + prefix + body)
	}
}

func (f field) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case f.has("+"):
		return "+"
	case f.has(" "):
		return " "
	}
	return ""
}

func (p *printer) whole(f field, verb byte) {
	signed := verb == 'd' || verb == 'i'
	n, prefix, base := p.integer(signed), "", 10
	switch {
	case signed:
		if prefix = f.sign(int64(n) < 0); prefix == "-" {
			n = -n
		}
	case verb == 'o':
		base = 8
	case verb != 'u':
		if base = 16; f.has("#") && n != 0 {
			prefix = "0" + string(verb)
		}
	}
	body := strconv.FormatUint(n, base)
	if n == 0 && f.precision == 0 {
		body = ""
	}
	body = strings.Repeat("0", max(0, f.precision-len(body))) + body
	if verb == 'o' && f.has("#") && !strings.HasPrefix(body, "0") {
		prefix = "0"
	}
	if verb == 'X' {
		body = strings.ToUpper(body)
	}
	p.pad(f, prefix, body, f.precision < 0)
}

func (p *printer) real(f field, verb byte) {
	arg := p.next()
	x, err := strconv.ParseFloat(strings.TrimSpace(arg), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		x = float64(int64(p.parseInteger(arg, true)))
	}
	if f.precision < 0 {
		f.precision = 6
	}
	layout := "%.*"
	if f.has("#") {
		layout = "%#.*"
	}
	body, finite := fmt.Sprintf(layout+string(verb|0x20), f.precision, math.Abs(x)), false
	switch {
	case math.IsInf(x, 0):
		body = "inf"
	case math.IsNaN(x):
		body = "nan"
	default:
		finite = true
	}
	if verb < 'a' {
		body = strings.ToUpper(body)
	}
	p.pad(f, f.sign(math.Signbit(x)), body, finite)
}

func (p *printer) integer(signed bool) uint64 { return p.parseInteger(p.next(), signed) }

// parseInteger reads as much of a C integer as there is, or the code of the character after a quote.
func (p *printer) parseInteger(arg string, signed bool) uint64 {
	if arg == "" || arg == "'" || arg == `"` {
		return 0
	}
	if arg[0] == '\'' || arg[0] == '"' {
		if r, size := utf8.DecodeRuneInString(arg[1:]); size > 1 {
			return uint64(r)
		}
		return uint64(arg[1])
	}
	s, negative := strings.CutPrefix(strings.TrimLeft(arg, " \t\n"), "-")
	if !negative {
		s = strings.TrimPrefix(s, "+")
	}
	base, digits := 10, "0123456789"
	if len(s) > 2 && strings.EqualFold(s[:2], "0x") {
		s, base, digits = s[2:], 16, "0123456789abcdefABCDEF"
	} else if strings.HasPrefix(s, "0") {
		base, digits = 8, "01234567"
	}
	rest := strings.TrimLeft(s, digits)
	if rest != "" || s == "" {
		p.complain("%s: invalid number", Quote(arg))
	}
	n, _ := strconv.ParseUint(s[:len(s)-len(rest)], base, 64) // none is 0, and too many saturate
	switch {
	case negative && signed:
		return -min(n, 1<<63)
	case negative:
		return -n
	case signed:
		return min(n, math.MaxInt64)
	}
	return n
}
