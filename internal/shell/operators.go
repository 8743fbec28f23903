package shell

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/format"
	"ixlab/internal/shell/glob"
	"ixlab/internal/shell/parse"
)

// operator returns what ${name#pattern} and its like do to each value.
func (sh *shell) operator(e *syntax.ParamExp) func(string) string {
	if e.Repl != nil {
		return sh.replacement(e.Repl)
	}
	op, pattern := e.Exp.Op, sh.pattern(e.Exp.Word)
	switch op {
	case syntax.RemSmallPrefix, syntax.RemLargePrefix:
		return func(s string) string { return s[max(0, glob.Prefix(pattern, s, op == syntax.RemLargePrefix)):] }
	case syntax.RemSmallSuffix, syntax.RemLargeSuffix:
		return func(s string) string {
			if i := glob.Suffix(pattern, s, op == syntax.RemLargeSuffix); i >= 0 {
				return s[:i]
			}
			return s
		}
	case syntax.UpperFirst, syntax.UpperAll:
		return changeCase(unicode.ToUpper, pattern, op == syntax.UpperAll)
	case syntax.LowerFirst, syntax.LowerAll:
		return changeCase(unicode.ToLower, pattern, op == syntax.LowerAll)
	case syntax.OtherParamOps:
		switch pattern {
		case "Q":
			return format.Single
		case "U", "u":
			return changeCase(unicode.ToUpper, "", pattern == "U")
		case "L":
			return changeCase(unicode.ToLower, "", true)
		}
	}
	sh.unsupported(parse.Print(e, true))
	return nil
}

func changeCase(to func(rune) rune, pattern string, all bool) func(string) string {
	return func(s string) string {
		chars := strings.Split(s, "")
		for i, c := range chars {
			if (all || i == 0) && utf8.ValidString(c) && (pattern == "" || glob.Match(pattern, c)) {
				chars[i] = strings.Map(to, c)
			}
		}
		return strings.Join(chars, "")
	}
}

// replacement is ${name/pattern/text}. An unquoted & in the text stands for the match.
func (sh *shell) replacement(r *syntax.Replace) func(string) string {
	protect := func(s string) string { return strings.NewReplacer(`\`, `\\`, `&`, `\&`).Replace(s) }
	pattern := sh.patternWith(r.Orig, func(s string) string {
		if s = glob.Quote(s); strings.HasPrefix(s, "#") || strings.HasPrefix(s, "%") {
			return `\` + s
		}
		return s
	})
	template := sh.patternWith(r.With, protect)
	with := func(match string) string {
		if !strings.ContainsAny(template, `\&`) {
			return template
		}
		return strings.NewReplacer(`\\`, `\`, `\&`, `&`, `&`, match).Replace(template)
	}
	return func(s string) string {
		if rest, ok := strings.CutPrefix(pattern, "#"); ok && !r.All {
			if n := glob.Prefix(rest, s, true); n >= 0 {
				return with(s[:n]) + s[n:]
			}
			return s
		}
		if rest, ok := strings.CutPrefix(pattern, "%"); ok && !r.All {
			if i := glob.Suffix(rest, s, true); i >= 0 {
				return s[:i] + with(s[i:])
			}
			return s
		}
		return glob.Replace(pattern, s, r.All, with)
	}
}
