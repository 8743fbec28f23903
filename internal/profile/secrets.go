package profile

// The lines about secrets: secret, request and PATTERN masked.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ixlab/internal/secret"
	"ixlab/internal/tablefile/pattern"
	"ixlab/internal/tablefile/slip"
)

// requestWords returns the rules of a request line: one that is written bare, or several in quotes.
func requestWords(words []string) []string {
	if strings.Contains(words[0], " ") {
		return words
	}
	return []string{strings.Join(words, " ")}
}

// checkSecrecy checks one value of secret or request.
func checkSecrecy(option, value string) (err error) {
	if option == "secret" {
		_, err = secret.ParseWish(value)
	} else {
		_, err = secret.ParseRule(value)
	}
	return err
}

// AddSecrecy adds the values of --secret and --request.
func (p *Profile) AddSecrecy(secrets, requests []string) error {
	for option, values := range map[string][]string{"secret": secrets, "request": requests} {
		for _, value := range values {
			if err := checkSecrecy(option, value); err != nil {
				return fmt.Errorf("--%s: %w", option, err)
			}
			p.Set(option, value, "--"+option)
		}
	}
	return nil
}

// A Mask is a line PATTERN masked.
type Mask struct {
	Pattern, Origin string
	Found           []string // the files that it matched, once RulesAndFloors has looked
}

func (l *loader) mask(m Mask) error {
	p, err := slip.Parse(m.Pattern, l.site.Home, l.site.Start)
	if err == nil && p.Negated {
		err = errors.New("a line that begins with ! cannot be masked; a file with no label is read as it is")
	}
	l.Masks = append(l.Masks, m)
	return err
}

// A maskSearch finds the files of the masks, in the course of the search for the rules.
type maskSearch struct {
	masks []Mask
	set   pattern.Set // each by its place in masks
	roots []string
}

func newMaskSearch(masks []Mask, s Site) *maskSearch {
	search := &maskSearch{masks: masks}
	for i, m := range masks {
		masks[i].Found = nil
		p, err := pattern.Parse(m.Pattern, s.Home, s.Start)
		if err != nil { // it begins with ~, and the session has no home
			continue
		}
		if p.Literal() && p.Root != "" {
			masks[i].Found = []string{p.Root}
			continue
		} else if p.Root != "" {
			p.Root = follow(p.Root)
		}
		search.set.Add(p, i)
		search.roots = append(search.roots, cmp.Or(p.Root, s.Start))
	}
	return search
}

// searches reports whether a mask can match below dir.
func (search *maskSearch) searches(dir string) bool {
	if !slices.ContainsFunc(search.roots, func(root string) bool { return Within(dir, root) }) {
		return false
	}
	for stage := range search.set.At(dir).Stages {
		if len(stage.Rest) > 0 {
			return true
		}
	}
	return false
}

// visit takes a file or a symbolic link.
func (search *maskSearch) visit(path string) {
	if search.roots == nil {
		return
	}
	search.set.Along(path, func(id, length int) {
		if length == len(path) {
			search.masks[id].Found = append(search.masks[id].Found, path)
		}
	})
}

// MasksPath reports whether a line names that very path as masked.
func (p *Profile) MasksPath(s Site, path string) bool {
	return slices.ContainsFunc(p.Masks, func(m Mask) bool {
		whole, err := s.Abs(m.Pattern)
		return err == nil && whole == path
	})
}

// PassesByChoice reports whether --env, or an env line of the user's own, passes a variable.
func (p *Profile) PassesByChoice(name string) bool {
	return slices.ContainsFunc(p.Options["env"], func(s Setting) bool {
		prefix, wild := strings.CutSuffix(s.Value, "*")
		return !IsBuiltIn(s.Origin) && (s.Value == name || wild && strings.HasPrefix(name, prefix))
	})
}
