package shell

import (
	"io"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/format"
	"ixlab/internal/shell/glob"
	"ixlab/internal/shell/parse"
)

// quoting is where in a word a part stands.
type quoting uint8

const (
	unquoted     quoting = iota
	inAssignment         // unquoted, and ~ is also special after a colon
	inBraces             // the word of an unquoted ${name-word}, whose own text is split
	inDouble
	inDoubleBraces
	inDocument
)

func (q quoting) quoted() bool { return q >= inDouble }

// fields expands a command's words.
func (sh *shell) fields(words []*syntax.Word) []string {
	x := expansion{sh: sh, split: true, quote: glob.Quote, fields: make([]string, 0, len(words))}
	for _, word := range words {
		if lit, ok := word.Parts[0].(*syntax.Lit); ok && len(word.Parts) == 1 && !strings.ContainsAny(lit.Value, `\*?[{~`) {
			x.fields = append(x.fields, lit.Value)
			continue
		}
		for _, parts := range sh.braces(word) {
			x.word(parts, unquoted)
			x.endField()
			x.afterBlank = false
		}
	}
	return x.fields
}

// expand expands a word to one string.
func (sh *shell) expand(word *syntax.Word) string { return sh.expandIn(word, unquoted) }

func (sh *shell) expandAssigned(word *syntax.Word) string { return sh.expandIn(word, inAssignment) }

func (sh *shell) expandIn(word *syntax.Word, q quoting) string {
	if word == nil {
		return ""
	}
	x := expansion{sh: sh}
	x.word(word.Parts, q)
	return string(x.text)
}

func (sh *shell) pattern(word *syntax.Word) string { return sh.patternWith(word, glob.Quote) }

func (sh *shell) patternWith(word *syntax.Word, quote func(string) string) string {
	if word == nil {
		return ""
	}
	x := expansion{sh: sh, quote: quote}
	x.word(word.Parts, unquoted)
	return string(x.pattern)
}

// expandSetting expands the value of a variable such as PS1, and leaves it as it is if it cannot.
func (sh *shell) expandSetting(value string) string {
	if !strings.ContainsAny(value, "$`\\") {
		return value
	}
	if word, err := parse.Document(value); err == nil {
		defer func(status int) { sh.Status = status }(sh.Status)
		sh.survive(func() { value = sh.expandIn(word, inDocument) }, true)
	}
	return value
}

func (x *expansion) word(parts []syntax.WordPart, q quoting) {
	for i, part := range parts {
		lit, ok := part.(*syntax.Lit)
		if !ok || q.quoted() || !strings.Contains(lit.Value, "~") {
			x.part(part, q)
			continue
		}
		pieces := []string{lit.Value}
		if q == inAssignment {
			pieces = strings.SplitAfter(lit.Value, ":")
		}
		for k, piece := range pieces {
			if i == 0 || k > 0 {
				piece = x.tilde(piece, i == len(parts)-1)
			}
			x.literal(piece, q)
		}
	}
}

// tilde expands the ~name that s may begin with, and returns the rest. whole says that the word ends with s.
func (x *expansion) tilde(s string, whole bool) string {
	end := strings.IndexAny(s, "/:")
	if end < 0 && whole {
		end = len(s)
	}
	if end < 0 || !strings.HasPrefix(s, "~") {
		return s
	}
	dir, ok := x.sh.home(s[1:end])
	if !ok {
		return s
	}
	x.add(dir, true)
	return s[end:]
}

func (sh *shell) home(user string) (string, bool) {
	switch user {
	case "+":
		return sh.value("PWD")
	case "-":
		return sh.value("OLDPWD")
	case "":
		if dir, ok := sh.value("HOME"); ok {
			return dir, true
		}
	}
	_, dir, ok := sh.account(user)
	return dir, ok
}

// account finds a user, by default the current one, in /etc/passwd.
func (sh *shell) account(user string) (name, home string, ok bool) {
	sh.needProcess()
	d, err := sh.open("/etc/passwd", unix.O_RDONLY)
	if err != nil {
		return "", "", false
	}
	defer sh.release(d)
	data, _ := io.ReadAll(fileReader{sh, d.real}) // what cannot be read names nobody
	uid := strconv.Itoa(unix.Getuid())
	for line := range strings.Lines(string(data)) {
		if f := strings.Split(line, ":"); len(f) == 7 && (f[0] == user || user == "" && f[2] == uid) {
			return f[0], f[5], true
		}
	}
	return "", "", false
}

// literal appends source text, without the backslashes that quote.
func (x *expansion) literal(s string, q quoting) {
	escapable := ""
	switch q {
	case inDouble:
		escapable = "$`\\\""
	case inDoubleBraces:
		escapable = "$`\\\"}"
	case inDocument:
		escapable = "$`\\"
	}
	for s != "" {
		i := strings.IndexByte(s, '\\')
		if i < 0 || i == len(s)-1 {
			i = len(s)
		}
		if q == inBraces {
			x.addValue(s[:i], false)
		} else {
			x.add(s[:i], q.quoted())
		}
		if i == len(s) {
			return
		}
		if q.quoted() && strings.IndexByte(escapable, s[i+1]) < 0 {
			x.add(`\`, true)
		}
		x.add(s[i+1:i+2], true)
		s = s[i+2:]
	}
}

func (x *expansion) part(part syntax.WordPart, q quoting) {
	switch p := part.(type) {
	case *syntax.Lit:
		x.literal(p.Value, q)
	case *syntax.SglQuoted:
		x.singleQuoted(p, q)
	case *syntax.DblQuoted:
		outer := x.sawList
		x.sawList = false
		if x.word(p.Parts, inDouble); !x.sawList {
			x.add("", true)
		}
		x.sawList = x.sawList || outer
	case *syntax.ParamExp:
		x.parameter(p, q)
	case *syntax.CmdSubst:
		x.addValue(x.sh.substitute(p), q.quoted())
	case *syntax.ArithmExp:
		x.addValue(strconv.FormatInt(x.sh.arithmetic(p.X), 10), q.quoted())
	case *syntax.ProcSubst:
		x.add(x.sh.substituteProcess(p), true)
	case *syntax.ExtGlob:
		inner := p.Pattern.Value
		if strings.ContainsAny(inner, "$`'\"") {
			x.sh.unsupported("a substitution or a quote inside " + p.Op.String() + ")")
		}
		x.literal(p.Op.String()+inner+")", unquoted)
	}
}

func (x *expansion) singleQuoted(p *syntax.SglQuoted, q quoting) {
	switch {
	case p.Dollar:
		s, _ := format.Unescape(p.Value, format.Dollar)
		s, _, _ = strings.Cut(s, "\x00")
		x.add(s, true)
	case q.quoted():
		// In "${name-'word'}" the single quotes are ordinary characters.
		word, err := parse.Document("'" + p.Value + "'")
		if err != nil {
			x.sh.fail("%v", err)
		}
		x.word(word.Parts, q)
	default:
		x.add(p.Value, true)
	}
}
