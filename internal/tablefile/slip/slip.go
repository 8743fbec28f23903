// Package slip finds the paths and patterns that were written for another
// language: a shell's, a regular expression's, Windows' or a word processor's.
// Read as they stand they would match nothing, and so guard nothing.
package slip

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"ixlab/internal/tablefile/pattern"
)

// Parse is pattern.Parse for what a person wrote.
func Parse(text, home, base string) (pattern.Pattern, error) {
	named := text
	if !strings.HasPrefix(text, "!(") { // which is a shell's, for any other name
		named = strings.TrimPrefix(text, "!")
	}
	if err := InPattern(named, home, base); err != nil {
		return pattern.Pattern{}, err
	}
	return pattern.Parse(text, home, base)
}

// InPattern says what is foreign in a pattern and how to write it, or returns
// nil. The names of files that exist are never foreign. home is what ~ stands
// for, and base is where a relative pattern is tried. Either may be "".
func InPattern(text, home, base string) error {
	if isOrdinary(text) {
		return nil
	}
	err := find(text, missingPart(text, home, base))
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w (a file really named %s is written %s)", err, quoted(text), quoted(Spell(text)))
}

// InPath is InPattern for a path that is taken as it stands, without escapes.
func InPath(path string) error {
	if isOrdinary(path) {
		return nil
	}
	return find(path, missingPart(path, "", ""))
}

// Spell returns the pattern that matches only path, and in which nothing is foreign.
func Spell(path string) string {
	spelt := pattern.Quote(path)
	if !strings.HasPrefix(path, "!") && find(spelt, spelt) == nil {
		return spelt
	}
	var b strings.Builder
	for i, width := 0, 0; i < len(path); i += width {
		var r rune
		r, width = utf8.DecodeRuneInString(path[i:])
		escaped := r > '~' && !unicode.IsLetter(r) && width > 1 || strings.ContainsRune(marks+quoteMarks+"*?[] \t", r)
		if escaped || r == '.' && (strings.HasSuffix(path[:i], "*") || strings.HasPrefix(path[i:], "...")) {
			b.WriteByte('\\')
		}
		b.WriteString(path[i : i+width])
	}
	if strings.HasSuffix(path, "*") {
		b.WriteString("/.") // the same file, and unlike Windows' DIR\*
	}
	return b.String()
}

// marks are the ASCII characters that mean something in other languages.
const marks = "\\\"'`$%,;:|{}()<>^+!"

// isOrdinary spares nearly every line the regular expressions below, which
// would otherwise be compiled at the start of every tool.
func isOrdinary(text string) bool {
	unusual := func(r rune) bool { return r > '~' || r < ' ' || strings.ContainsRune(marks, r) }
	if strings.ContainsFunc(text, unusual) || strings.TrimSpace(text) != text || strings.HasPrefix(text, ".*") {
		return false
	}
	if strings.Contains(text, "[") && strings.ContainsAny(text, "123456789") {
		return false
	}
	for _, mark := range [...]string{"...", " /", "/ "} {
		if strings.Contains(text, mark) {
			return false
		}
	}
	return strings.Count(text, "**") == strings.Count(text+"/", "**/")
}

// missingPart returns text without its first names that exist on the disk.
func missingPart(text, home, base string) string {
	dir, rest := base, text
	if below, ok := strings.CutPrefix(text, "~/"); ok {
		dir, rest = home, below
	} else if strings.HasPrefix(text, "/") {
		dir = "/"
	}
	missing := text
	for dir != "" && rest != "" {
		name, after, _ := strings.Cut(rest, "/")
		dir += "/" + name
		if _, err := os.Lstat(dir); err != nil {
			break
		}
		missing, rest = text[len(text)-len(rest)+len(name):], after
	}
	return missing
}

// A habit is one way of writing that belongs elsewhere.
type habit struct {
	sign   *regexp.Regexp
	advice func(text string) string
}

func say(advice string) func(string) string { return func(string) string { return advice } }

const quoteMarks = "'`´‘’‚‛ʼ“”„‟«»‹›″′＂＇\""

// habits are tried in order on the missing part of a pattern, which begins with
// a slash unless it is the whole. Each character that is escaped has become _.
var habits = sync.OnceValue(func() (all struct{ ofClasses, others []habit }) {
	sign := regexp.MustCompile
	all.ofClasses = []habit{
		{sign(`\[[^\]]*(\w\w[,|]|[,|]\w\w)[^\]]*\]`), say("[...] stands for one character; give each choice a line of its own")},
		{sign(`\[[1-9]?[0-9]-[1-9][0-9]+\]`), say("[...] stands for one character; write [0-9] for each digit")},
	}
	all.others = []habit{
		{sign("\\$[({]|@\\{|`.*`"), variableAdvice},
		{sign(`(^|/)[` + quoteMarks + `]|["“”]($|/)`), quoteAdvice},
		{sign(`\$[A-Z][A-Z0-9_]+($|[^\w.]|\.($|[^B]))|(^|/)\$(env:\w+|[A-Za-z_]\w*)($|[/\\])`), variableAdvice},
		{sign(`%([G-Zg-z_][\w()]{2,}|[A-Za-z][G-Zg-z_][\w()]+)%|^%h/|(^|/)<\w+>($|/)`), variableAdvice},
		{sign(`\{[^{}]*(,|\.\.)|\.\{\w+\}$`), braceAdvice},
		{sign(`\.\*\\\.|\.\+|\[\][+{]|^\^|[^/]\$$|\(/?\.\*\)|\(\?|^\.\*\w.*\.\*$`),
			say("this is not a regular expression; write * for any text, ? for one character, and a dot as it is, as in *.pem")},
		{sign(`[@!+?]\(.*\)|\|`), say("there are no alternatives, with | or as in @(a|b); give each a line of its own")},
		{sign(`^\w+://`), say("this is a URL; write the path alone")},
		{sign(`^[A-Za-z]:[/\\]|^\.\.?\\|\\[A-Za-z0-9]|\w\\\*(\.\w|$)`), say(`a backslash only takes the next character as it is; write / between names, and [0-9] for a digit`)},
		{sign(`[,;]($|[^ v]|v.)|[,;] +([.*~/]|\S+\.\w+$)|:($|[.~]?/)`), say("this is a list, or ends in a mark; give each path a line, or a flag, of its own")},
		{sign(`(^|/)\.\.\.($|/)|…`), say("write ** for any number of directories; a directory's line already holds for all below it")},
		{sign(`/[^/]*\*\*[^/*]`), say("** crosses directories only as a name of its own; write **/*.key for **.key")},
		{sign(`(^|/)[ \t]|[ \t]($|/)`), say("a name begins or ends with white space; remove it")},
		{sign(`[A-Za-z*][‐‒–—−][A-Za-z*]|‑`), say("it has a dash from a word processor; write -")},
		{sign(`[\x{a0}\x{ad}\x{2000}-\x{200b}\x{200e}\x{200f}\x{202a}-\x{202f}\x{2060}-\x{2069}\x{feff}]`), say("it has a non-breaking space or an invisible character; type it again")},
		{sign(`^[～˜∼]|[＊∗／∕⁄]`), say("it has a character that only looks like ~, * or /; type it again")},
	}
	return all
})

var (
	escape = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?s)\\[^A-Za-z0-9.*]`) })
	class  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\[[^\]/]+\]`) })
)

// find looks for a habit in part, which is the end of text.
func find(text, part string) error {
	if isOrdinary(part) {
		return nil
	}
	part = escape().ReplaceAllString(part, "_")
	for _, list := range [...][]habit{habits().ofClasses, habits().others} {
		for _, h := range list {
			if h.sign.MatchString(part) {
				return errors.New(h.advice(text))
			}
		}
		part = class().ReplaceAllString(part, "[]")
	}
	return nil
}
