package docs

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func TestManualLint(t *testing.T) {
	e := testenv.New(t)
	e.Need("mandoc")
	if pages, _ := filepath.Glob("/usr/share/man/man2/stat.2*"); len(pages) == 0 {
		testenv.Unavailable(t, "the system's manual pages, to which ours refer, are not installed")
	}
	for _, page := range glob(t, "man/*") {
		// mandoc finds the pages that this one refers to in the system's manual or the working directory.
		cmd := e.Command("mandoc", "-T", "lint", filepath.Base(page))
		cmd.Dir = filepath.Dir(page)
		if out, err := cmd.Output(); err != nil || len(out) > 0 {
			t.Errorf("%s: %v\n%s", page, err, out)
		}
	}
}

func TestManualFlags(t *testing.T) {
	e := testenv.New(t)
	for _, dir := range glob(t, "cmd/*") {
		tool := filepath.Base(dir)
		page := read(t, glob(t, "man/"+tool+".[18]")[0])
		help := e.Run(tool, "--help")
		flags := helpFlags(help)
		for _, command := range subcommands(help) {
			flags = append(flags, helpFlags(e.Run(tool, command, "--help"))...)
			if !regexp.MustCompile(`(?m)^\.It .*\bCm ` + command + `\b`).MatchString(page) {
				t.Errorf("the page of %s has no entry for the command %s", tool, command)
			}
		}
		documented := pageFlags(page)
		for _, flag := range without(flags, documented) {
			t.Errorf("%s has the flag %s, and its page does not", tool, flag)
		}
		for _, flag := range without(documented, flags) {
			t.Errorf("the page of %s has the flag %s, and the tool does not", tool, flag)
		}
	}
}

func without(list, others []string) []string {
	sorted := slices.Compact(slices.Sorted(slices.Values(list)))
	return slices.DeleteFunc(sorted, func(s string) bool { return slices.Contains(others, s) })
}

func helpFlags(help string) []string {
	_, list, _ := strings.Cut(help, "\nFlags:\n")
	return append(matches(`(?m)^  (-\w), `, list), matches(`(?m)^  (?:-\w,|   ) (--[\w-]+)`, list)...)
}

func subcommands(help string) []string {
	_, list, _ := strings.Cut(help, "\nAvailable Commands:\n")
	list, _, _ = strings.Cut(list, "\n\n")
	return without(matches(`(?m)^  (\w+) `, list), []string{"help"})
}

var (
	macro = regexp.MustCompile(`^[A-Z][a-z]$`)
	// A line about a builtin, or about another program, names flags that are not the tool's.
	otherCommand = regexp.MustCompile(`\b(Ic|Nm) [a-z]`)
)

// pageFlags lists the arguments of the Fl macros in an mdoc page.
func pageFlags(page string) (flags []string) {
	for line := range strings.Lines(page) {
		if !strings.HasPrefix(line, ".") || otherCommand.MatchString(line) {
			continue
		}
		current := ""
		for _, word := range strings.Fields(strings.ReplaceAll(line[1:], `\-`, "-")) {
			switch {
			case macro.MatchString(word):
				current = word
			case current != "Fl" || strings.Trim(word, ",.|:;()-") == "":
			case word[0] == '-':
				flags = append(flags, "-"+word)
			default:
				for _, letter := range word {
					flags = append(flags, "-"+string(letter))
				}
			}
		}
	}
	return flags
}
