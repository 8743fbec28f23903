package lineage

import "container/heap"

// A reach is what a search has found. Going forward, it has the earliest moment at which each node
// can have had the data. Going backward, it has the latest at which a node's data can have gone on
// to the file; those moments are negated, so that one search serves both ways.
type reach struct {
	at    []moment // forever for a node that is not reached
	by    []edgeID // the edge that gave it that moment, or for the file itself any that leads back to it
	exits []edgeID // every edge by which the data can have left
}

// along returns an edge as the search sees it.
func (g *graph) along(id edgeID) edge {
	e := *g.edge(id)
	if g.Backward {
		e.from, e.to, e.start, e.end = e.to, e.from, -e.end, -e.start
	}
	return e
}

// search is Dijkstra's: data that is at a node by some moment takes each edge that has not ended by then.
func (g *graph) search() *reach {
	g.byID, g.standing = nil, nil
	r := &reach{at: make([]moment, g.nodes.len), by: make([]edgeID, g.nodes.len)}
	var q queue
	for i := range r.at {
		r.at[i] = forever
		if n := g.node(nodeID(i)); g.node(n.first).flags&isAsked != 0 && (!g.Backward || n.flags&superseded == 0) {
			r.at[i] = -forever
			q = append(q, arrival{nodeID(i), -forever})
		}
	}
	if len(q) == 0 {
		return r
	}
	newest := make([]edgeID, g.nodes.len) // the edges from each node, as a list through next
	for id := edgeID(1); int(id) < g.edges.len; id++ {
		from := g.along(id).from
		g.edge(id).next, newest[from] = newest[from], id
	}
	for len(q) > 0 {
		a, _ := heap.Pop(&q).(arrival)
		if a.at > r.at[a.node] {
			continue
		}
		for id := newest[a.node]; id != 0; id = g.edge(id).next {
			e := g.along(id)
			if e.end < a.at {
				continue
			}
			if g.node(e.to).flags&isOutside != 0 {
				r.exits = append(r.exits, id)
			} else if at := max(a.at, e.start); at < r.at[e.to] {
				r.at[e.to], r.by[e.to] = at, id
				heap.Push(&q, arrival{e.to, at})
			} else if r.by[e.to] == 0 {
				r.by[e.to] = id
			}
		}
	}
	return r
}

type arrival struct {
	node nodeID
	at   moment
}

// A queue is a heap, with the earliest first.
type queue []arrival

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].at < q[j].at }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }

func (q *queue) Push(x any) {
	a, _ := x.(arrival)
	*q = append(*q, a)
}

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
