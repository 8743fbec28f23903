package pattern

// An index maps text to nodes. Most hold one or two, for which a map would be
// slow to make, and a table is read at the start of every tool.
type index struct {
	few  []*node
	many map[string]*node
}

const mostFew = 4

func (x *index) find(text string) *node {
	for _, n := range x.few {
		if n.text == text {
			return n
		}
	}
	return x.many[text]
}

// enter returns the node of text, which it makes if need be.
func (x *index) enter(text string) *node {
	n := x.find(text)
	if n != nil {
		return n
	}
	if n = (&node{text: text}); len(x.few) < mostFew {
		x.few = append(x.few, n)
		return n
	}
	if x.many == nil {
		x.many = map[string]*node{}
	}
	x.many[text] = n
	return n
}

func (x *index) all(yield func(*node) bool) {
	for _, n := range x.few {
		if !yield(n) {
			return
		}
	}
	for _, n := range x.many {
		if !yield(n) {
			return
		}
	}
}
