// Package rulefile reads the files of setlab --rules. Each line is a regular
// expression for a whole path and the label that such paths should have.
package rulefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/label"
)

const (
	// MaxRules is the most rules in a file.
	MaxRules = 20000
	// maxSteps bounds the compiled size of all the expressions: a short one
	// such as (abc){1000} grows a thousandfold.
	maxSteps = 1 << 20

	none = "<<none>>"
)

// Set is the rules of one file.
type Set struct {
	path  string
	rules []rule
}

// style is a way to spell the path a/b, and the top of the tree.
type style uint8

const (
	plain style = iota // a/b and the empty string
	slash              // /a/b and /
	dot                // ./a/b and .
)

type rule struct {
	*usage
	line    int
	expr    string
	pattern *regexp.Regexp
	style   style
	// Every match begins with prefix and ends with suffix. Testing them first
	// spares most paths the expression.
	prefix, suffix string
	label          label.Full
	exempt         bool
}

// Read reads a rule file. A fault is a *tablefile.Error.
func Read(path string, names *label.Names) (*Set, error) {
	lines, err := tablefile.Read(path)
	if err != nil {
		return nil, err
	}
	if len(lines) == 0 {
		return nil, tablefile.Errorf(path, 0, "it has no rules")
	}
	if len(lines) > MaxRules {
		return nil, tablefile.Errorf(path, lines[MaxRules].Number, "more than the limit of %d rules", MaxRules)
	}
	if i := slices.IndexFunc(lines, func(l tablefile.Line) bool { return fileContext.MatchString(l.Text) }); i >= 0 {
		return nil, &tablefile.Error{Path: path, Line: lines[i].Number, Err: errFileContexts}
	}
	set, budget := &Set{path: path}, maxSteps
	for _, line := range lines {
		r, err := parse(line.Text, names, &budget)
		if err != nil {
			return nil, &tablefile.Error{Path: path, Line: line.Number, Err: err}
		}
		r.line = line.Number
		set.rules = append(set.rules, r)
	}
	return set, nil
}

// Match returns the label of the last rule that matches rel, a path from the
// top of the tree, which itself is "". It reports false if no rule matches, or
// that rule says <<none>>. It is safe for concurrent use.
func (s *Set) Match(rel string) (l label.Full, ok bool) {
	dotted := "./" + rel
	spellings := [...]string{plain: rel, slash: dotted[1:], dot: strings.TrimSuffix(dotted, "/")}
	decided := false
	for i := len(s.rules) - 1; i >= 0; i-- {
		r := &s.rules[i]
		path := spellings[r.style]
		switch {
		case decided && r.matched.Load() && !r.split: // Review has nothing more to learn
		case !strings.HasPrefix(path, r.prefix) || !strings.HasSuffix(path, r.suffix) || !r.pattern.MatchString(path):
			r.miss(path)
		case decided:
			r.matched.Store(true)
		default:
			if l, ok, decided = r.label, !r.exempt, true; !r.decided.Load() {
				r.matched.Store(true)
				r.decided.Store(true)
			}
		}
	}
	return l, ok
}

func parse(line string, names *label.Names, budget *int) (r rule, err error) {
	expr, spelling, err := tablefile.Cut(line)
	if err = cmp.Or(slip.InQuotes(line, nil), err, fromShell(expr)); err != nil {
		return r, err
	}
	if spelling == "" {
		return r, errors.New("a rule is a regular expression, white space, then a label")
	}
	if len(expr) > 1 && strings.HasSuffix(expr, "/") {
		return r, fmt.Errorf("no path ends in a slash; write %s(/.*)? for a directory and all in it", expr[:len(expr)-1])
	}
	if splitPath(line, expr, spelling) {
		return r, fmt.Errorf("the expression ends at the first space, after %s; %s", expr, quoteSpaces)
	}
	if err := r.compile(expr, spelling, budget); err != nil {
		return r, err
	}
	if r.exempt = strings.EqualFold(spelling, none); r.exempt {
		return r, nil
	}
	switch r.label, err = names.Parse(spelling); {
	case err != nil && strings.Contains(spelling, " ") && line[0] != '"':
		err = fmt.Errorf("%w; %s", err, quoteSpaces)
	case err != nil:
	case r.label.Trusted():
		err = errors.New("a rule cannot give privileges; use setlab -p")
	case r.label.Fix > label.Frozen:
		err = fmt.Errorf("a rule cannot make a label %s", r.label.Fix)
	case !r.label.Label.IsLattice() && r.label.Label != label.No:
		err = fmt.Errorf("no file can be labelled %s", names.Format(r.label.Label))
	}
	return r, err
}

func (r *rule) compile(expr, spelling string, budget *int) error {
	// A dot must match a newline, or such a name would escape its rule.
	tree, err := syntax.Parse(expr, syntax.Perl|syntax.DotNL)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		hint := ""
		if bad.Code == syntax.ErrMissingRepeatArgument {
			hint = `; it is not a shell pattern: write .*\.csv for *.csv`
		}
		return fmt.Errorf("bad regular expression %s: %s%s", expr, bad.Code, hint)
	} else if err != nil {
		return err
	}
	if starsSlash(tree) {
		return fmt.Errorf("%s is not a shell pattern: /* means any number of slashes; write /.* for all below a directory", expr)
	}
	if *budget -= steps(tree); *budget < 0 {
		return fmt.Errorf("the expressions so far compile to more than the limit of %d steps", maxSteps)
	}
	parts := []*syntax.Regexp{tree}
	if tree.Op == syntax.OpConcat {
		parts = tree.Sub
	}
	r.expr, r.style, r.usage = expr, spellTop(expr), secondReading(expr, tree, spelling)
	r.prefix, r.suffix = literal(parts[0]), literal(parts[len(parts)-1])
	r.pattern, err = regexp.Compile(`\A(?:` + tree.String() + `)\z`)
	return err
}

// spellTop returns how expr spells the top of the tree: with a leading / as in
// setfiles, as . or ./ as find prints it, or not at all.
func spellTop(expr string) style {
	switch bare := strings.TrimLeft(strings.TrimPrefix(expr, "(?i)"), "^("); {
	case strings.HasPrefix(bare, "/"):
		return slash
	case bare == "." || bare == `\.` || strings.HasPrefix(bare, "./") || strings.HasPrefix(bare, `\./`):
		return dot
	}
	return plain
}

// literal returns the bytes that re matches, if it matches just one string.
func literal(re *syntax.Regexp) string {
	if re.Op != syntax.OpLiteral || re.Flags&syntax.FoldCase != 0 || slices.Contains(re.Rune, '\ufffd') {
		return ""
	}
	return string(re.Rune)
}

// steps estimates the size of re's compiled form.
func steps(re *syntax.Regexp) int {
	n := 1
	if re.Op == syntax.OpLiteral {
		n = len(re.Rune)
	}
	for _, sub := range re.Sub {
		n += steps(sub)
	}
	if re.Op == syntax.OpRepeat {
		n *= max(re.Min, re.Max, 1)
	}
	return n
}
