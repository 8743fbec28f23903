package profile

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"ixlab/internal/cli/safetext"
	"ixlab/pkg/check"
)

// Word spells text as one word of a profile, if the format can.
func Word(text string) (word string, ok bool) {
	unseen := func(r rune) bool { return r == '"' || !unicode.IsPrint(r) }
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unseen) {
		return safetext.Quote(text), false
	}
	if strings.ContainsAny(text, " #") {
		return `"` + text + `"`, true
	}
	return text, true
}

// Show prints p as one profile, with where each line came from, and then as
// comments the rules that were found from the files that are there now.
func (p *Profile) Show(out io.Writer, rules *check.Rules) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	say := func(before, text, after, origin string) {
		word, ok := Word(text)
		if key, _, has := strings.Cut(word, "="); ok && has && before == "" && isOptionName(key) {
			word = `"` + word + `"`
		}
		if !ok {
			before, origin = "# "+before, origin+"; a profile cannot spell this"
		}
		fmt.Fprintf(w, "%s%s%s\t# %s\n", before, word, after, safetext.Line(origin))
	}
	fmt.Fprintf(w, "version = %s\n", Version)
	for _, o := range options {
		before := o.name + " = "
		for i, s := range p.Options[o.name] {
			if word, _ := Word(s.Value); o.name == "command" && i+1 < len(p.Options[o.name]) { // a second line would replace the first
				before += word + " "
			} else {
				say(before, s.Value, "", s.Origin)
			}
		}
	}
	for _, floor := range p.Floors {
		say("", floor.Pattern, strings.TrimSuffix(" label="+floor.Label, " label="), floor.Origin)
	}
	for _, m := range p.Masks {
		say("", m.Pattern, " masked", m.Origin)
	}
	for _, dir := range p.Ordinary {
		say("obeyed = ", "!"+dir.Value, "", dir.Origin)
	}
	for i, line := range p.Lines {
		switch {
		case slices.ContainsFunc(p.Lines[i+1:], func(later Line) bool { return tidy(later.Path) == tidy(line.Path) }):
		case line.Obeyed:
			say("obeyed = ", line.Path, "", line.Origin)
		default:
			say("", line.Path, " "+line.Rights.String(), line.Origin)
		}
	}
	if err := w.Flush(); err != nil || rules == nil {
		return err
	}
	shown := map[check.PathRule]bool{}
	for _, rule := range rules.List() {
		if strings.HasPrefix(rule.Origin, check.GitGuard) && !shown[rule] {
			shown[rule] = true
			say("# ", strings.TrimSuffix(rule.Path+"/"+rule.Pattern, "/"), " "+rule.Rights.String(), rule.Origin)
		}
	}
	return w.Flush()
}
