package shell

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/format"
	"ixlab/internal/shell/glob"
	"ixlab/internal/shell/lineedit"
)

// completeTask lists the names in Dirs that begin with Prefix, so far as they are not above Limit.
type completeTask struct {
	Dirs                      []string // each empty or ending in a slash
	Prefix, Limit             string
	Programs, OnlyDirectories bool
}

// listNames is the child's side of completion. Its status is always 0, which tells the shell nothing.
func (sh *shell) listNames(t *completeTask) int {
	report := sh.reporter(t.Limit)
	for _, dir := range t.Dirs {
		entries, _ := glob.List(dir) // a directory that cannot be read offers nothing
		var out strings.Builder
		for _, e := range entries {
			switch {
			case !strings.HasPrefix(e.Name, t.Prefix), e.Name[0] == '.' && t.Prefix == "":
			case e.IsDir(dir):
				out.WriteString(e.Name + "/\x00")
			case !t.OnlyDirectories && (!t.Programs || unix.Access(dir+e.Name, unix.X_OK) == nil):
				out.WriteString(e.Name + "\x00")
			}
		}
		if !report(out.String()) {
			break
		}
	}
	return 0
}

func (sh *shell) namesIn(t completeTask) []string {
	output := sh.consult(func(limit string) task {
		t.Limit = limit
		return task{Complete: &t}
	})
	return strings.FieldsFunc(output, func(r rune) bool { return r == 0 })
}

// partial is an unfinished command, as far as completion needs to understand it.
type partial struct {
	words  []string // before the last, without leading assignments and keywords
	word   string   // the last, without its quotes
	quote  byte     // the quote that is open, if any
	dollar bool     // the last has a $ that is not quoted
	file   bool     // the last follows a redirection operator
}

func parsePartial(line string) (p partial) {
	var word []byte
	endWord := func() {
		s := string(word)
		leads := len(p.words) == 0 && (strings.Contains(s, "=") ||
			slices.Contains(strings.Fields("! { command do elif else exec if then time until while"), s))
		if s != "" && !p.file && !leads {
			p.words = append(p.words, s)
		}
		p.file, p.dollar, word = p.file && s == "", false, nil
	}
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == p.quote:
			p.quote = 0
		case c == '\\' && p.quote != '\'' && i+1 < len(line):
			i++
			word = append(word, line[i])
		case c == '$' && p.quote != '\'':
			p.dollar, word = true, append(word, c)
		case p.quote != 0:
			word = append(word, c)
		case c == '\'' || c == '"':
			p.quote = c
		case c == ' ' || c == '\t':
			endWord()
		case c == '<' || c == '>':
			endWord()
			p.file = true
		case strings.IndexByte(";&|(`\n", c) >= 0:
			p, word = partial{}, nil
		default:
			word = append(word, c)
		}
	}
	p.word = string(word)
	return p
}

// wants says whether the last word may be a label, and whether a command or a file.
func (p partial) wants() (label, command, file bool) {
	if p.file || len(p.words) == 0 {
		return false, !p.file, p.file
	}
	name, previous := p.words[0], p.words[len(p.words)-1]
	name = name[strings.LastIndexByte(name, '/')+1:]
	operands := slices.DeleteFunc(slices.Clone(p.words[1:]), func(s string) bool { return strings.HasPrefix(s, "-") })
	switch {
	case name == "setplab",
		name == "setlab" && len(operands) == 0 && !slices.Contains([]string{"--rules", "--restore", "--import", "--mode"}, previous),
		name == "getlab" && previous == "--exceeds",
		name == "labsh" && slices.Contains([]string{"-l", "--label", "-C", "--ceiling", "--output"}, previous):
		return true, false, false
	case name == "drop" && len(p.words) <= 2:
		return len(p.words) == 1, true, len(p.words) == 2
	case name == "runlow", name == "type", name == "labsh" && previous == "--exec":
		return false, true, false
	}
	return false, false, true
}

// complete returns the ways to go on from line.
func (sh *shell) complete(line string) (choices []lineedit.Choice) {
	p := parsePartial(line)
	offer := func(prefix string, names []string, end string) {
		for _, name := range names {
			if rest, ok := strings.CutPrefix(name, prefix); ok {
				c := lineedit.Choice{Shown: name, Insert: p.escape(rest)}
				if !strings.HasSuffix(name, "/") {
					c.End = end
				}
				choices = append(choices, c)
			}
		}
	}
	end := strings.Trim(string(p.quote), "\x00") + " "
	after := func(separators string) string { return p.word[strings.LastIndexAny(p.word, separators)+1:] }
	if name := after("${"); p.dollar && !strings.ContainsAny(name, "/}") {
		offer(name, sh.variableNames(), "")
		return choices
	}
	wantsLabel, wantsCommand, wantsFile := p.wants()
	if wantsLabel {
		offer(after(",="), sh.user.names.Words(), end)
	}
	hasSlash := strings.Contains(p.word, "/")
	if wantsCommand && !hasSlash {
		offer(p.word, slices.Concat(strings.Fields(builtinNames), slices.Collect(maps.Keys(sh.Funcs)), slices.Collect(maps.Keys(sh.Aliases))), end)
		dirs := candidates("-", sh.searchPath())
		for i := range dirs {
			dirs[i] = strings.TrimSuffix(dirs[i], "-")
		}
		programs := sh.namesIn(completeTask{Dirs: dirs, Prefix: p.word, Programs: true})
		offer(p.word, slices.DeleteFunc(programs, func(s string) bool { return strings.HasSuffix(s, "/") }), end)
	}
	if wantsFile || wantsCommand && hasSlash {
		word := p.word
		if strings.HasPrefix(word, "-") || len(p.words) == 0 {
			word = after("=")
		}
		cut := strings.LastIndexByte(word, '/') + 1
		offer(word[cut:], sh.namesIn(completeTask{
			Dirs: []string{sh.completionDirectory(word[:cut])}, Prefix: word[cut:], Programs: !wantsFile,
			OnlyDirectories: len(p.words) > 0 && p.words[0] == "cd",
		}), end)
	}
	slices.SortFunc(choices, func(a, b lineedit.Choice) int { return strings.Compare(a.Shown, b.Shown) })
	return slices.Compact(choices)
}

// completionDirectory expands the ~ or $NAME that dir may begin with.
func (sh *shell) completionDirectory(dir string) string {
	first, rest, _ := strings.Cut(dir, "/")
	if user, ok := strings.CutPrefix(first, "~"); ok {
		if home, ok := sh.home(user); ok {
			return home + "/" + rest
		}
	}
	if name, ok := strings.CutPrefix(first, "$"); ok {
		return sh.get(strings.Trim(name, "{}")) + "/" + rest
	}
	return dir
}

// escape quotes text for the place where the cursor is.
func (p partial) escape(s string) string {
	quoted := format.Backslash(s)
	if s == "" || quoted == s {
		return s
	}
	if p.quote == 0 {
		return quoted
	}
	if !strings.HasPrefix(quoted, "$'") && !strings.ContainsAny(s, "'\"$`\\") {
		return s
	}
	return string(p.quote) + quoted + string(p.quote)
}
