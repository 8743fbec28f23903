package shell

import (
	"strings"
	"unicode/utf8"

	"ixlab/internal/shell/glob"
)

// expansion collects what words expand to. Package expand of mvdan.cc/sh is not
// used: it departs from POSIX in splitting and in ${name-word}, and it lists
// directories that a pattern only passes through, which would raise the shell.
type expansion struct {
	sh    *shell
	split bool // into fields, with file names for patterns; otherwise all goes to text
	// quote, unless nil, makes quoted text stand for itself in pattern.
	quote func(string) string

	fields        []string
	text, pattern []byte
	started       bool // there is a field, though it may be empty
	wild          bool // the field has an unquoted wildcard
	afterBlank    bool // white space ended the last field, and may yet join a separator
	sawList       bool // "$@" or the like was expanded
}

// add appends text that is not to be split.
func (x *expansion) add(s string, quoted bool) {
	if s == "" && !quoted {
		return
	}
	x.started, x.afterBlank = true, false
	x.text = append(x.text, s...)
	if x.quote == nil {
		return
	}
	if quoted {
		s = x.quote(s)
	} else if strings.ContainsAny(s, "*?[(") {
		x.wild = true
	}
	x.pattern = append(x.pattern, s...)
}

// addValue appends the result of a substitution, which is split unless it is quoted.
func (x *expansion) addValue(s string, quoted bool) {
	if quoted || !x.split {
		x.add(s, quoted)
		return
	}
	ifs := x.sh.ifs()
	for s != "" {
		i := strings.IndexAny(s, ifs)
		if i < 0 {
			x.add(s, false)
			return
		}
		x.add(s[:i], false)
		if isBlank(s[i]) {
			x.afterBlank = x.afterBlank || x.started
		} else {
			x.started, x.afterBlank = !x.afterBlank, false
		}
		x.endField()
		_, size := utf8.DecodeRuneInString(s[i:])
		s = s[i+size:]
	}
}

// addList appends the items of $@ or $*, or of an array.
func (x *expansion) addList(items []string, star, quoted bool) {
	_, size := utf8.DecodeRuneInString(x.sh.ifs())
	separator := x.sh.ifs()[:size]
	if !x.split || star && quoted {
		if !star {
			separator = " "
		}
		x.add(strings.Join(items, separator), quoted)
		return
	}
	x.sawList = true
	if !quoted && separator != "" && !isBlank(separator[0]) { // as in bash, an empty item is then an empty field
		x.addValue(strings.Join(items, separator), false)
		return
	}
	for i, item := range items {
		if i > 0 {
			x.endField()
		}
		x.addValue(item, quoted)
	}
}

func (x *expansion) endField() {
	if !x.started {
		return
	}
	var files []string
	if pattern := string(x.pattern); x.wild && x.sh.Opts&optNoGlob == 0 {
		if _, literal := glob.Literal(pattern); !literal {
			x.sh.needProcess()
			files = glob.Files(pattern, x.sh.Opts&optDotGlob != 0)
			x.started = len(files) == 0 && x.sh.Opts&optNullGlob == 0
		}
	}
	if x.fields = append(x.fields, files...); x.started {
		x.fields = append(x.fields, string(x.text))
	}
	x.text, x.pattern, x.started, x.wild = x.text[:0], x.pattern[:0], false, false
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\n' }

func (sh *shell) ifs() string {
	if ifs, ok := sh.Vars["IFS"].item("0"); ok {
		return ifs
	}
	return " \t\n"
}
