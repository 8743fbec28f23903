package rulefile

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/tablefile"
	"ixlab/pkg/label"
)

// usage is what became of a rule in a run.
type usage struct {
	matched, decided atomic.Bool
	// meant matches what the author may have meant, if the rule can be read in
	// a second way. missed is a path that only meant matches.
	meant  *regexp.Regexp
	split  bool // meant takes words of the label as part of the path
	missed atomic.Pointer[string]
}

// fileContext matches the end of a line of SELinux's file_contexts or .fc files.
var fileContext = regexp.MustCompile(`\sgen_context\(|:object_r:|\s-[-bcdlps]\s+<<none>>$`)

var errFileContexts = errors.New("these are SELinux file contexts, and a rule ends in a label such as secret or s3:c0; " +
	"for files that already have contexts, use setlab --import selinux")

// shellHabits are valid in a regular expression, where they mean something else than in a shell.
var shellHabits = sync.OnceValue(func() map[string]*regexp.Regexp {
	const unescaped = `(^|[^\\])`
	return map[string]*regexp.Regexp{
		"write [^a] for any character but a, or [a!] for either":                      regexp.MustCompile(unescaped + `\[![^\]]`),
		`braces are not expanded; write (a|b) for {a,b}, [1-3] for {1..3}, or \{`:     regexp.MustCompile(unescaped + `\{([^{}]*[^\d,{}][^{}]*,[^{}]*|[^{}]*,[^{}]*[^\d,{}][^{}]*|\w+\.\.\w+)\}`),
		`variables and ~ are not expanded, and paths begin below the directory given`: regexp.MustCompile(unescaped + `\$[A-Za-z{(]|^~/|^%\w+%[/\\]`),
		"write (a|b) for @(a|b), and a later rule with <<none>> for !(a)":             regexp.MustCompile(`(^|[./])[@!]\(.*\)`),
	}
})

// fromShell refuses an expression that was written for a shell.
func fromShell(expr string) error {
	if !strings.ContainsAny(expr, "!{$~%@") {
		return nil
	}
	for _, advice := range slices.Sorted(maps.Keys(shellHabits())) {
		if shellHabits()[advice].MatchString(expr) {
			return fmt.Errorf("%s is read as a regular expression: %s", expr, advice)
		}
	}
	return nil
}

const quoteSpaces = "put an expression that holds a space in double quotes"

// splitPath reports whether a line is laid out as "hr finance   secret", where
// the wide gap shows that the label begins later than the first space.
func splitPath(line, expr, spelling string) bool {
	_, notV10 := label.ParseV10(spelling)
	return notV10 != nil && line == expr+" "+spelling && wideGap.MatchString(spelling)
}

var wideGap = regexp.MustCompile(`[^,\s](\t|\s\s)`)

// starsSlash reports whether re holds "/*", which in a shell means any name.
func starsSlash(re *syntax.Regexp) bool {
	return re.Op == syntax.OpStar && literal(re.Sub[0]) == "/" || slices.ContainsFunc(re.Sub, starsSlash)
}

// secondReading returns the usage of a new rule. tree is expr, parsed.
func secondReading(expr string, tree *syntax.Regexp, spelling string) *usage {
	u := new(usage)
	_, notV10 := label.ParseV10(spelling)
	if words := strings.Fields(spelling); notV10 != nil && len(words) > 1 && !strings.HasSuffix(words[0], ",") && !strings.HasSuffix(expr, "$") {
		more := ""
		for _, word := range slices.Backward(words[1 : len(words)-1]) {
			more = "(?: " + regexp.QuoteMeta(word) + more + ")?"
		}
		// If it is too large to compile, only a hint is lost.
		u.meant, _ = regexp.Compile(`\A(?:` + tree.String() + `) ` + regexp.QuoteMeta(words[0]) + more + `\z`)
		u.split = true
	} else if strings.HasPrefix(expr, "^") != strings.HasSuffix(expr, "$") { // as for grep
		u.meant, _ = regexp.Compile(tree.String())
	}
	return u
}

// miss notes a path that the rule does not match.
func (u *usage) miss(path string) {
	if u.meant != nil && (u.split || !u.matched.Load()) && u.missed.Load() == nil && u.meant.MatchString(path) {
		u.missed.CompareAndSwap(nil, new(path))
	}
}

// Review says, once Match has seen every path of the directories, which rules
// had no effect. faults are those that were plainly meant for files which they
// have left unlabelled. Each is a *tablefile.Error.
func (s *Set) Review(dirs []string) (faults, warnings []error) {
	for i := range s.rules {
		r := &s.rules[i]
		say := func(list *[]error, format string, args ...any) {
			*list = append(*list, tablefile.Errorf(s.path, r.line, "%s %s", r.expr, fmt.Sprintf(format, args...)))
		}
		switch missed := r.missed.Load(); {
		case missed != nil && r.split:
			say(&faults, "does not match %s; %s, or join the label's names with commas", safetext.Quote(*missed), quoteSpaces)
		case r.decided.Load():
		case r.matched.Load():
			say(&warnings, "has no effect: the last match wins, and later rules match all of its files")
		case missed != nil:
			say(&faults, "matches no file: it must match the whole path, such as %s; write .* for the rest", safetext.Quote(*missed))
		case r.style == slash && r.namesAny(dirs):
			say(&faults, "matches no file: paths begin below the directory given, so leave that part out")
		default:
			say(&warnings, "matches no file; it must match a whole path, from below the directory given")
		}
	}
	return faults, warnings
}

// namesAny reports whether r begins with the absolute path of one of dirs.
func (r *rule) namesAny(dirs []string) bool {
	text := strings.ReplaceAll(strings.TrimLeft(r.expr, "^("), `\`, "")
	return slices.ContainsFunc(dirs, func(dir string) bool {
		abs, _ := filepath.Abs(dir)
		resolved, _ := filepath.EvalSymlinks(abs)
		return slices.ContainsFunc([]string{abs, resolved}, func(top string) bool {
			rest, ok := strings.CutPrefix(text, top)
			return ok && len(top) > 1 && (rest == "" || strings.ContainsRune("/(.$", rune(rest[0])))
		})
	})
}
