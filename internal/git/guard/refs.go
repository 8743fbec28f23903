package guard

// The files that name commits: refs, their logs, and the state of an unfinished operation.

import (
	"maps"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/git/gitfile"
	"ixlab/internal/inspect"
)

var (
	refName = whole(`refs/(?:stash|[^/]+/.+)`)
	// A name that git would read as an object's, in full or as git describe prints it.
	objectName = whole(`(?:.*-g)?[0-9a-fA-F]{4,}`)
)

func isRef(name string) bool {
	return refName.MatchString(name) && !isOdd(name) && plumbing.ReferenceName(name).Validate() == nil
}

func (c *change) parseID(text string) (gitfile.ID, bool) {
	return gitfile.ParseID(text, c.repo.store().Hash)
}

// isSafe reports whether text is the full name of a safe object.
func (c *change) isSafe(text string) bool {
	id, ok := c.parseID(text)
	return ok && c.offence(id) == ""
}

// ref reviews HEAD or a loose ref. One that is not safe keeps its value on the disk.
func (c *change) ref() (inspect.Verdict, error) {
	text, err := c.contents()
	text = strings.TrimSuffix(text, "\n")
	if target, symbolic := strings.CutPrefix(text, "ref: "); err != nil || symbolic && isRef(target) {
		return inspect.Verdict{}, err
	}
	if id, ok := c.parseID(text); ok {
		why := c.offence(id)
		if why == "" {
			return inspect.Verdict{}, nil
		}
		c.note.text = c.held(c.name, id, why)
	}
	if id := c.repo.packed()[c.name]; id != "" && !exists(c.Path) {
		return instead(id.String() + "\n"), nil
	}
	verdict, err := c.keepOld("ref: refs/labsh/held/" + strings.TrimPrefix(c.name, "refs/") + "-\n") // git passes over a ref that leads nowhere
	c.note.placeholder = c.note.placeholder && c.name != "HEAD"
	return verdict, err
}

// held says what became of a ref, and how the user can look at the session's commit.
func (c *change) held(name string, id gitfile.ID, why string) string {
	git := "git"
	if tree := c.treeOf(c.dir); c.dir != c.own && tree != "" {
		git += " -C " + safetext.ShellPath(tree)
	}
	return quote(name) + " was not moved to the session's commit, which " + why + "; `" + git + " diff HEAD " + id.String()[:12] + "` shows it"
}

// packedRefs writes the file anew, without its claims about what tags lead to.
func (c *change) packedRefs() (inspect.Verdict, error) {
	text, err := c.contents()
	old, refs, differs := c.repo.packed(), map[string]gitfile.ID{}, false
	for line := range strings.Lines(text) {
		digits, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		id, ok := c.parseID(digits)
		switch {
		case !ok:
		case old[name] == id || isRef(name) && c.offence(id) == "":
			refs[name] = id
		default:
			if isRef(name) {
				c.note.text = c.held(name, id, c.offence(id))
			}
			if differs = true; isRef(name) || old[name] != "" {
				refs[name] = c.repo.resolve(c.common, name) // git is about to remove the loose ref
			}
		}
	}
	for name, id := range old {
		if replacing.MatchString(name) { // the user's own
			refs[name] = id
		}
	}
	data := []byte("# pack-refs with: sorted \n")
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		if refs[name] != "" {
			data = append(data, refs[name].String()+" "+name+"\n"...)
		}
	}
	return inspect.Verdict{Contents: data, Private: differs}, err
}

// logLine is the filter for a reflog, from which stash@{1} and git checkout - take their commits.
func (c *change) logLine(line string) (string, bool) {
	words := strings.SplitN(line, " ", 3)
	if len(words) < 3 || !c.isSafe(words[0]) || !c.isSafe(words[1]) {
		return "", false
	}
	if _, left, ok := strings.Cut(line, "checkout: moving from "); ok {
		left, _, _ = strings.Cut(left, " to ")
		_, ok := c.nameLine(left)
		return line, ok
	}
	return line, true
}

// commitLine is the filter for a line that begins with a commit.
func (c *change) commitLine(line string) (string, bool) {
	first, _, _ := strings.Cut(strings.ReplaceAll(line, "\t", " "), " ")
	return line, c.isSafe(first)
}

// nameLine is the filter for a line that is a branch, a ref or a commit.
func (c *change) nameLine(line string) (string, bool) {
	if objectName.MatchString(line) {
		return line, c.isSafe(line) || c.repo.resolve(c.common, "refs/heads/"+line) != ""
	}
	return line, line == "detached HEAD" || isRef(line) || !strings.HasPrefix(line, "refs/") && isRef("refs/heads/"+line)
}

var (
	picking  = whole(`p|pick|r|reword|e|edit|s|squash|f|fixup|d|drop|revert`)
	stepping = whole(`b|break|noop|l|label|t|reset|m|merge|u|update-ref`)
)

// todoLine is the filter for the steps of a rebase or a cherry-pick. It spells each commit in full. It leaves out exec.
func (c *change) todoLine(line string) (string, bool) {
	words := strings.Fields(line)
	if len(words) == 0 || words[0][0] == '#' {
		return line, true
	}
	picks := picking.MatchString(words[0])
	ok, changed := picks || stepping.MatchString(words[0]), false
	for i := 1; ok && i < len(words) && words[i] != "#"; i++ {
		id, isObject := c.repo.store().Expand(words[i])
		switch word := words[i]; {
		case word == "-C" || word == "-c":
			continue
		case isObject:
			ok, changed, words[i] = c.offence(id) == "", changed || word != id.String(), id.String()
		case word == "[new" && strings.HasPrefix(line, "reset [new root]"):
			return line, true
		default:
			_, ok = c.nameLine(word)
		}
		if picks {
			break // the rest is the commit's subject
		}
	}
	if !ok && !strings.HasSuffix(c.name, "/done") {
		c.note.text = "an operation in " + c.display(c.dir) + " is unfinished, and its steps that run a command or change a hook were left out"
	}
	if changed {
		line = strings.Join(words, " ")
	}
	return line, ok
}
