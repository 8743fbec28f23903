package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"ixlab/internal/tablefile/pattern"
)

// A PathRule gives the rights to a file and to all below it.
type PathRule struct {
	// Path is absolute, clean, and has no symbolic link before its end. With a
	// Pattern it may be empty, for every directory; Searches passes over such a rule.
	Path string
	// Pattern, if any, picks paths below Path. Its components are those of
	// path.Match, and ** stands for any number of them.
	Pattern string
	Rights  Rights
	// Limit makes a rule that takes rights away and gives none, as one with a
	// pattern always does.
	Limit  bool
	Origin string // the line or flag, for refusals
}

// Rules say what a process may touch, whatever the labels. The rule with the
// longest path gives a file's rights, and of equals the last. Limits and
// patterns that match a longer path than that then take theirs away.
//
// All paths given to their methods are as in PathRule.
type Rules struct {
	Outer *Rules // those of the session that was joined, which apply as well

	list     []PathRule
	confined bool
	plain    map[string]*PathRule
	limits   map[string][]*PathRule
	patterns pattern.Set       // each by its place in list
	leads    map[string]Rights // for each path that has a rule at or below it, all that those give
	hides    bool
}

// NewRules returns the rules of list. If confined, a file that has none is read-only.
func NewRules(list []PathRule, confined bool) (*Rules, error) {
	r := &Rules{list: list, confined: confined, plain: map[string]*PathRule{}, limits: map[string][]*PathRule{}, leads: map[string]Rights{}}
	for i := range list {
		rule := &list[i]
		everywhere := rule.Path == "" && rule.Pattern != ""
		if !everywhere && (!path.IsAbs(rule.Path) || path.Clean(rule.Path) != rule.Path) {
			return nil, fmt.Errorf("%q is not a clean absolute path", rule.Path)
		}
		var gives Rights
		switch {
		case rule.Pattern != "":
			p, err := pattern.Below(rule.Path, rule.Pattern)
			if err != nil {
				return nil, err
			}
			r.patterns.Add(p, i)
		case rule.Limit:
			r.limits[rule.Path] = append(r.limits[rule.Path], rule)
		default:
			r.plain[rule.Path], gives = rule, rule.Rights
		}
		for at := rule.Path; !everywhere; at = path.Dir(at) {
			r.leads[at] |= gives
			if at == "/" {
				break
			}
		}
		r.hides = r.hides || !rule.Rights.Has(ReadOnly)
	}
	return r, nil
}

// List returns the rules as they were given. It must not be changed.
func (r *Rules) List() []PathRule { return r.list }

// Confined reports whether a file that has no rule is read-only.
func (r *Rules) Confined() bool { return r.confined }

// Within reports whether r is outer, or narrows it.
func (r *Rules) Within(outer *Rules) bool {
	for ; r != nil && r != outer; r = r.Outer {
	}
	return r == outer
}

// At returns the rights to a path, by r alone.
func (r *Rules) At(file string) Rights {
	have, _ := r.find(file, 0, 0)
	return have
}

// find returns the rights to a file, and the rule, if any, that denies some of
// need. A file that has no rule keeps spared in spite of confinement.
func (r *Rules) find(file string, need, spared Rights) (have Rights, by *PathRule) {
	have = AllRights
	apply := func(rule *PathRule) {
		if have &= rule.Rights; by == nil && !rule.Rights.Has(need) {
			by = rule
		}
	}
	at := file
	for {
		if rule := r.plain[at]; rule != nil {
			apply(rule)
			break
		}
		for _, rule := range r.limits[at] {
			apply(rule)
		}
		if at == "/" {
			if at = ""; r.confined {
				have &= ReadOnly | spared
			}
			break
		}
		at = at[:max(strings.LastIndexByte(at, '/'), 1)]
	}
	matched := make([]int, 0, 8)
	r.patterns.Along(file, func(id, length int) {
		if length > max(len(at), len(r.list[id].Path)) {
			matched = append(matched, id)
		}
	})
	slices.Sort(matched) // a refusal names the first line that has a part in it
	for _, id := range matched {
		apply(&r.list[id])
	}
	return have, by
}

// Steers reports whether a symbolic link at a path would lead some rule's path elsewhere.
func (r *Rules) Steers(file string) bool {
	_, leads := r.leads[file]
	return leads || len(r.Beyond(file)) > 0
}

// Beyond returns each rule whose pattern names the last component of file,
// with what is left of the pattern.
func (r *Rules) Beyond(file string) (rest []PathRule) {
	for stage := range r.patterns.At(file).Stages {
		if rule := &r.list[stage.ID]; stage.Named {
			rest = append(rest, PathRule{Path: file, Pattern: strings.Join(stage.Rest, "/"), Rights: rule.Rights, Limit: true, Origin: rule.Origin})
		}
	}
	return rest
}

// Varies reports whether anything below dir can have other rights than dir has.
func (r *Rules) Varies(dir string) bool {
	_, leads := r.leads[dir]
	return leads || r.Searches(dir)
}

// Searches reports whether a pattern can match below dir. One that has no Path
// does not count, since nobody can search all the places where it might.
func (r *Rules) Searches(dir string) bool {
	for stage := range r.patterns.At(dir).Stages {
		if len(stage.Rest) > 0 && r.list[stage.ID].Path != "" {
			return true
		}
	}
	return false
}

// Alike reports whether each path below one directory has the rights that it
// has below the other, so that a move need not be judged file by file.
func (r *Rules) Alike(a, b string) bool {
	_, leadsA := r.leads[a]
	_, leadsB := r.leads[b]
	if leadsA || leadsB || r.At(a) != r.At(b) {
		return false
	}
	return !r.patterns.At(a).Differs(r.patterns.At(b), func(int) bool { return true })
}
