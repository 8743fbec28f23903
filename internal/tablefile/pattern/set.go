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
	next    map[string]*node // by the next name, if that has no wildcard
	globs   *globs
	deep    *node // after **
	repeats bool  // it is such a node
	ends    []end
}

type end struct {
	id      int
	dirOnly bool
}

// globs files each wildcard name under the plain text that it begins or ends with.
type globs struct {
	byText  map[string]*node
	byAffix map[affix][]string
	shapes  []shape
}

type shape struct {
	length int
	suffix bool
}

type affix struct {
	text   string
	suffix bool
}

// Add enters p, which Matches will report as id.
func (s *Set) Add(p Pattern, id int) {
	n := &s.root
	for name := range strings.SplitSeq(p.Root, "/") {
		if name != "" {
			n = child(&n.next, name)
		}
	}
	for _, name := range p.rest {
		switch {
		case name == anyNames:
			if n.deep == nil {
				n.deep = &node{repeats: true}
			}
			n = n.deep
		case strings.ContainsAny(name, special):
			n = n.glob(name)
		default:
			n = child(&n.next, name)
		}
	}
	n.ends = append(n.ends, end{id, p.dirOnly})
}

func child(of *map[string]*node, name string) *node {
	if *of == nil {
		*of = map[string]*node{}
	}
	n := (*of)[name]
	if n == nil {
		n = new(node)
		(*of)[name] = n
	}
	return n
}

func (n *node) glob(text string) *node {
	if n.globs == nil {
		n.globs = &globs{byAffix: map[affix][]string{}}
	}
	g := n.globs
	if g.byText[text] == nil {
		a := affix{text: text[:strings.IndexAny(text, special)]}
		if last := text[strings.LastIndexAny(text, special+"]")+1:]; len(last) > len(a.text) {
			a = affix{last, true}
		}
		g.byAffix[a] = append(g.byAffix[a], text)
		if sh := (shape{len(a.text), a.suffix}); !slices.Contains(g.shapes, sh) {
			g.shapes = append(g.shapes, sh)
		}
	}
	return child(&g.byText, text)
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

func (c Cursor) with(n *node) Cursor {
	for ; n != nil && !slices.Contains(c, n); n = n.deep {
		c = append(c, n)
	}
	return c
}

// Step returns the cursor of a name in c's directory.
func (c Cursor) Step(name string) (to Cursor) {
	for _, n := range c {
		if n.repeats {
			to = to.with(n)
		}
		if to = to.with(n.next[name]); n.globs == nil {
			continue
		}
		for _, sh := range n.globs.shapes {
			if sh.length > len(name) {
				continue
			}
			a := affix{name[:sh.length], sh.suffix}
			if sh.suffix {
				a.text = name[len(name)-sh.length:]
			}
			for _, text := range n.globs.byAffix[a] {
				if ok, _ := path.Match(text, name); ok { // Parse has checked it
					to = to.with(n.globs.byText[text])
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
	children := [2]map[string]*node{n.next}
	if n.globs != nil {
		children[1] = n.globs.byText
	}
	for _, nodes := range children {
		for _, next := range nodes {
			if next.leadsTo(matters) {
				return true
			}
		}
	}
	return false
}
