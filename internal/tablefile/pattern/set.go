package pattern

import (
	"path"
	"slices"
	"strings"
)

// A Set matches a path against many patterns at once, a name at a time, at a
// cost that hardly grows with their number. The zero value is empty. Once it is
// filled, it is safe for concurrent use.
type Set struct{ root node }

// A node stands for the first names of one or more patterns.
type node struct {
	text    string // the last of them
	next    index  // by the next name, if that has no wildcard
	globs   []globs
	deep    *node // after **
	repeats bool  // it is such a node
	ends    []end
	stages  []Stage
}

// A Stage is how far one pattern has got, once a path has reached its Root.
type Stage struct {
	ID    int
	Rest  []string // its names that are still to match; not to be changed
	Named bool     // the path's last name was matched by one after Root, and not by **
}

type end struct {
	id      int
	dirOnly bool
}

// globs are the wildcard names that begin, or end, with plain text of one length.
type globs struct {
	length  int
	suffix  bool
	byAffix index // whose nodes lead to those of the names
}

// Add enters p, which Matches will report as id.
func (s *Set) Add(p Pattern, id int) {
	n := &s.root
	for name := range strings.SplitSeq(p.Root, "/") {
		if name != "" {
			n = n.next.enter(name)
		}
	}
	if !p.Literal() {
		n.stages = append(n.stages, Stage{ID: id, Rest: p.rest})
	}
	for i, name := range p.rest {
		stage := Stage{ID: id, Rest: p.rest[i+1:], Named: true}
		switch {
		case name == anyNames:
			if n.deep == nil {
				n.deep = &node{repeats: true}
			}
			n, stage = n.deep, Stage{ID: id, Rest: p.rest[i:]}
		case strings.ContainsAny(name, special):
			n = n.glob(name)
		default:
			n = n.next.enter(name)
		}
		n.stages = append(n.stages, stage)
	}
	n.ends = append(n.ends, end{id, p.dirOnly})
}

func (n *node) glob(text string) *node {
	affix, suffix := text[:strings.IndexAny(text, special)], false
	if last := text[strings.LastIndexAny(text, special+"]")+1:]; len(last) > len(affix) {
		affix, suffix = last, true
	}
	i := slices.IndexFunc(n.globs, func(g globs) bool { return g.length == len(affix) && g.suffix == suffix })
	if i < 0 {
		i, n.globs = len(n.globs), append(n.globs, globs{length: len(affix), suffix: suffix})
	}
	return n.globs[i].byAffix.enter(affix).next.enter(text)
}

// A Cursor is how far the patterns have got along a path.
type Cursor []*node

// Top returns the cursor of the root directory.
func (s *Set) Top() Cursor { return Cursor(nil).with(&s.root) }

// At returns the cursor of a clean, absolute path.
func (s *Set) At(path string) Cursor {
	c := s.Top()
	for name := range strings.SplitSeq(path, "/") {
		if name != "" {
			c = c.Step(name)
		}
	}
	return c
}

// Along calls match for each pattern that matches a clean, absolute path or a
// directory above it other than /, with the length of the path that it matches.
// It takes each for a directory.
func (s *Set) Along(path string, match func(id, length int)) {
	var rooms [2][16]*node
	c := Cursor(rooms[0][:0]).with(&s.root)
	for end, turn := 0, 1; end+1 < len(path) && len(c) > 0; turn ^= 1 {
		name, _, _ := strings.Cut(path[end+1:], "/")
		end += 1 + len(name)
		c = c.step(rooms[turn][:0], name)
		for _, n := range c {
			for _, e := range n.ends {
				match(e.id, end)
			}
		}
	}
}

// Stages yields those of the patterns with wildcards that are still alive at c.
func (c Cursor) Stages(yield func(Stage) bool) {
	for _, n := range c {
		for _, stage := range n.stages {
			if !yield(stage) {
				return
			}
		}
	}
}

func (c Cursor) with(n *node) Cursor {
	for ; n != nil && !slices.Contains(c, n); n = n.deep {
		c = append(c, n)
	}
	return c
}

// Step returns the cursor of a name in c's directory.
func (c Cursor) Step(name string) Cursor { return c.step(nil, name) }

// MatchesIn is Step and then Matches, and allocates nothing if none does.
func (c Cursor) MatchesIn(name string, isDir bool) []int {
	var room [8]*node
	return c.step(room[:0], name).Matches(isDir)
}

func (c Cursor) step(to Cursor, name string) Cursor {
	for _, n := range c {
		if n.repeats {
			to = to.with(n)
		}
		to = to.with(n.next.find(name))
		for i := range n.globs {
			g := &n.globs[i]
			if g.length > len(name) {
				continue
			}
			affix := name[:g.length]
			if g.suffix {
				affix = name[len(name)-g.length:]
			}
			if found := g.byAffix.find(affix); found != nil {
				for next := range found.next.all {
					if ok, _ := path.Match(next.text, name); ok { // Parse has checked it
						to = to.with(next)
					}
				}
			}
		}
	}
	return to
}

// Matches returns in order the patterns that match c's very path. Those that
// match a directory above it were reported at that step.
func (c Cursor) Matches(isDir bool) (ids []int) {
	for _, n := range c {
		for _, e := range n.ends {
			if isDir || !e.dirOnly {
				ids = append(ids, e.id)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Differs reports whether any pattern that matters could match at or below one
// of two directories, and not at the same place in the other.
func (c Cursor) Differs(other Cursor, matters func(id int) bool) bool {
	only := func(a, b Cursor) bool {
		return slices.ContainsFunc(a, func(n *node) bool { return !slices.Contains(b, n) && n.leadsTo(matters) })
	}
	return only(c, other) || only(other, c)
}

func (n *node) leadsTo(matters func(id int) bool) bool {
	if slices.ContainsFunc(n.ends, func(e end) bool { return matters(e.id) }) || n.deep != nil && n.deep.leadsTo(matters) {
		return true
	}
	children := slices.Collect(n.next.all)
	for i := range n.globs {
		children = slices.AppendSeq(children, n.globs[i].byAffix.all)
	}
	return slices.ContainsFunc(children, func(next *node) bool { return next.leadsTo(matters) })
}
