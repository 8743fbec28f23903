package slip

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"ixlab/internal/cli/safetext"
)

// InQuotes refuses a line whose first word is between other marks than straight
// double quotes, unless isMeant says that they are part of that word. It is
// for whole lines, in which the word may hold spaces.
func InQuotes(line string, isMeant func(word string) bool) error {
	first, width := utf8.DecodeRuneInString(line)
	if first == '"' || first == '`' || !strings.ContainsRune(quoteMarks, first) {
		return nil
	}
	end := strings.LastIndexAny(line, quoteMarks)
	if end < width || isMeant != nil && isMeant(strings.Fields(line)[0]) {
		return nil
	}
	return errors.New(quoteAdvice(line[:end]))
}

func quoteAdvice(text string) string {
	bare := strings.Map(func(r rune) rune {
		if strings.ContainsRune(quoteMarks, r) {
			return -1
		}
		return r
	}, text)
	return fmt.Sprintf(`only straight double quotes quote, around the whole word and not in a flag; write "%s"`, shown(bare))
}

func variableAdvice(text string) string {
	const cause = "variables are not expanded, nor are commands run; "
	home := regexp.MustCompile(`(?i)^(\$HOME|[$@]\{HOME\}|\$\(HOME\)|%HOME%|%USERPROFILE%|\$env:USERPROFILE|%h)($|[/\\])`)
	here := regexp.MustCompile("^(\\$PWD|\\$\\{PWD\\}|\\$\\(pwd\\)|`pwd`)($|/)")
	switch {
	case home.MatchString(text):
		return cause + "write " + quoted(strings.ReplaceAll(home.ReplaceAllString(text, "~$2"), `\`, "/"))
	case here.MatchString(text):
		return cause + "write the path out, or in a profile " + quoted(here.ReplaceAllString(text, ".$2"))
	}
	return cause + "write the path out, with ~ for the home directory"
}

func braceAdvice(text string) string {
	const cause = "braces are not expanded; "
	before, rest, _ := strings.Cut(text, "{")
	list, after, closed := strings.Cut(rest, "}")
	choices := strings.Split(list, ",")
	switch {
	case strings.Contains(list, ".."):
		return cause + "write a range of characters as [1-9], or give each name a line of its own"
	case !closed || len(choices) > 8 || strings.Contains(list+after, "{"):
		return cause + "give each choice a line of its own"
	}
	for i, choice := range choices {
		choices[i] = quoted(before + strings.TrimSpace(choice) + after)
	}
	return cause + "write a line, or a flag, for each of " + strings.Join(choices, " and ")
}

// quoted gives text as a word of a table, and shown as part of a message.
func quoted(text string) string {
	if strings.ContainsAny(text, " \t") {
		return `"` + shown(text) + `"`
	}
	return shown(text)
}

func shown(text string) string { return fmt.Sprintf("%.200s", safetext.Line(text)) }
