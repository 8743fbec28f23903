package check

import (
	"fmt"
	"path"
	"strings"
)

// A pattern is an automaton over the components of a path. Its state has bit n
// set if the first n parts can have matched.
type pattern struct {
	rule  *PathRule
	parts []string
}

const mostParts = 63

func compile(rule *PathRule) (pattern, error) {
	p := pattern{rule, strings.Split(rule.Pattern, "/")}
	for _, part := range p.parts {
		if _, err := path.Match(part, ""); err != nil || part == "" || part == "." || part == ".." || len(p.parts) > mostParts {
			return p, fmt.Errorf("%.80q is not a pattern", rule.Pattern)
		}
	}
	return p, nil
}

// progress is how far a path takes a pattern.
type progress struct {
	live    uint64 // the state at its end
	named   uint64 // the part of that which its last component reached by other than **
	matched int    // the length of its longest prefix that matches, or 0
}

func (p *pattern) run(file string) (at progress) {
	rest, below := strings.CutPrefix(file, strings.TrimSuffix(p.rule.Path, "/"))
	if !below || rest != "" && rest[0] != '/' {
		return at
	}
	at.live = p.skip(1)
	for rest = strings.TrimSuffix(rest, "/"); rest != ""; {
		name := rest[1:]
		if end := strings.IndexByte(name, '/'); end >= 0 {
			name = name[:end]
		}
		rest = rest[1+len(name):]
		var stays uint64
		at.named = 0
		for n, part := range p.parts {
			switch {
			case at.live&(1<<n) == 0:
			case part == "**":
				stays |= 1 << n
			case matches(part, name):
				at.named |= 2 << n
			}
		}
		if at.live = p.skip(stays | at.named); at.live&(1<<len(p.parts)) != 0 {
			at.matched = len(file) - len(rest)
		}
	}
	return at
}

// skip adds the states in which a ** has matched nothing.
func (p *pattern) skip(state uint64) uint64 {
	for n, part := range p.parts {
		if part == "**" && state&(1<<n) != 0 {
			state |= 2 << n
		}
	}
	return state
}

func matches(part, name string) bool {
	ok, _ := path.Match(part, name) // compile has tried it
	return ok
}
