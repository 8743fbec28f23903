package profile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// checkList refuses a word of a list that was meant as a part of the word
// before it, or as the start of a comment, and would be read as an item.
func (l *loader) checkList(option string, words []string) error {
	if option != "allow" && option != "listen" && option != "not-in" {
		return nil
	}
	for i, word := range words[1:] {
		before := words[i]
		place, _, labelled := strings.Cut(before, "=")
		isNumber := strings.Trim(word, "0123456789") == ""
		switch {
		case strings.HasPrefix(word, "//") || word == ";" || word == "--":
			return fmt.Errorf("a comment begins with #, not %.10q", word)
		case option == "not-in":
		case isNumber && !labelled && lacksPort(option, place, l.names):
			return fmt.Errorf("a port follows its host after a colon; write %.80s", withPort(place, word))
		case isNumber || !l.isLabel(word):
		case labelled:
			return fmt.Errorf("%.40q is a label, and a label here has no spaces; write %.80s,%.40s", word, strings.TrimSuffix(before, ","), word)
		default:
			return fmt.Errorf("%.40q is a label; write %.80s=%.40[1]s, or give a host of that name a line of its own", word, before)
		}
	}
	return nil
}

func lacksPort(option, place string, names *label.Names) bool {
	parse := state.ParseAllow
	if option == "listen" {
		parse = state.ParseListen
	}
	places, err := parse(place, names)
	return err == nil && places[0].Port == 0 && places[0].Path == ""
}

func withPort(host, port string) string {
	if strings.Contains(host, ":") && host[0] != '[' {
		host = "[" + host + "]"
	}
	return host + ":" + port
}

// isLabel reports whether a word is more likely a label, or begins a label's
// name, than it is a host. Short names such as db are valid hex too.
func (l *loader) isLabel(word string) bool {
	if _, notHex := label.ParseV10(word); notHex == nil {
		return regexp.MustCompile(`^[0-9a-f]{2}00`).MatchString(word)
	}
	_, err := l.names.Parse(word)
	return err == nil || slices.ContainsFunc(l.names.Words(), func(name string) bool {
		first, _, _ := strings.Cut(name, " ")
		return strings.EqualFold(first, word)
	})
}
