package lineage

import (
	"bytes"
	"hash/maphash"
	"math"
	"time"

	"ixlab/internal/audit/record"
	"ixlab/pkg/label"
)

// A moment is the number of a line, counted from 0 over the whole log.
type moment = int32

const forever moment = math.MaxInt32

// Nodes and edges are numbered from 1, so that 0 is none.
type (
	nodeID int32
	edgeID int32
)

// A node is a process, a stream or a place, or a file from one truncation to the next.
type node struct {
	first    nodeID // the file's first version, which stands for all of them
	edges    edgeID // of a process: the newest of its standing flows
	standing int32  // how many flows stand at it
	flags    flags
}

type flags uint8

const (
	isFile     flags = 1 << iota
	isOutside        // data that reaches it has left
	isMedium         // a host or a device, which has its label from a table
	isAsked          // of a first version
	superseded       // the file has been emptied since
	keepsData        // it has been given an attribute, which truncation leaves
)

type edge struct {
	from, to   nodeID
	start, end moment
	record     moment // that tells of it
	next       edgeID // of the same process
}

// ends are the nodes of one record.
type ends struct{ source, object nodeID }

// A burst is a run of reads whose records were written late.
type burst struct {
	at   moment
	time time.Time
}

// A cut is the truncation that ended one version of a file.
type cut struct {
	before nodeID
	at     moment
}

type graph struct {
	Question
	nodes   blocks[node]
	edges   blocks[edge]
	records []ends

	seed     maphash.Seed
	byID     map[uint64]nodeID // by hash, which is a tenth the size of the ID
	standing map[ends]edgeID
	id, path record.Raw // of the question

	bursts map[string]burst // those that have not ended, by session
	cuts   map[nodeID]cut   // of the versions that began during one

	recording map[string]bool // the sessions that record their flows
	labels    map[string]label.Label
}

func newGraph(q Question) *graph {
	g := &graph{
		Question: q, seed: maphash.MakeSeed(), byID: map[uint64]nodeID{}, standing: map[ends]edgeID{},
		id: record.AppendString(nil, q.ID), path: record.AppendString(nil, q.Path),
		bursts: map[string]burst{}, cuts: map[nodeID]cut{},
		recording: map[string]bool{}, labels: map[string]label.Label{},
	}
	g.nodes.add(node{})
	g.edges.add(edge{})
	return g
}

func (g *graph) node(n nodeID) *node { return g.nodes.at(int(n)) }
func (g *graph) edge(e edgeID) *edge { return g.edges.at(int(e)) }

// labelOf parses a label of a record. One that cannot be read is top.
func (g *graph) labelOf(text record.Raw) label.Label {
	if text == nil {
		return label.Bottom
	}
	l, known := g.labels[string(text)]
	if !known {
		var full label.Full
		if full.UnmarshalText([]byte(text.String())) != nil {
			full.Label = label.Top
		}
		l, g.labels[string(text)] = full.Label, full.Label
	}
	return l
}

func (g *graph) visible(r *record.Skimmed) bool {
	if g.Limit == nil {
		return true
	}
	for _, text := range [...]record.Raw{r.Subject, r.Before, r.After} {
		if l := g.labelOf(text); l.IsLattice() && !l.Leq(*g.Limit) {
			return false
		}
	}
	return true
}

// isOld reports whether r tells of a rise in a session that recorded no flows, as releases before lineage did not.
func (g *graph) isOld(r *record.Skimmed) bool {
	return r.After != nil && !r.Session.Is("") && !g.recording[string(r.Session)] && happened(r) &&
		(r.Source.ID != nil || r.Call.Is("labsh")) && g.labelOf(r.Subject).Join(g.labelOf(r.After)) != label.Bottom
}

func happened(r *record.Skimmed) bool { return r.Outcome.Is("done") || r.Outcome.Is("permitted") }

// add enters the next record.
func (g *graph) add(r *record.Skimmed, visible bool) {
	var e ends
	if r.Call.Is(record.CallFlows) {
		g.recording[string(r.Session)] = true
	} else if visible && happened(r) {
		e = g.enter(r, moment(len(g.records)))
	}
	g.records = append(g.records, e)
}

func (g *graph) enter(r *record.Skimmed, now moment) (e ends) {
	switch {
	case r.After != nil: // a change of label, or a rename
		if r.Source.ID == nil || !g.carriesData(r) {
			return ends{object: g.find(&r.Object)}
		}
		e = ends{g.find(&r.Source), g.find(&r.Object)}
		g.join(e, now, now)
	case r.Call.Is(record.CallFlow), r.Call.Is(record.CallFlowCopy):
		e = ends{g.find(&r.Source), g.find(&r.Object)}
		owner := e.object
		if r.Call.Is(record.CallFlowCopy) {
			owner = g.find(&record.RawNode{ID: r.Detail})
		} else if !r.Object.Kind.Is("process") {
			owner = e.source
		}
		began, late := g.bursts[string(r.Session)]
		if !late {
			g.stand(e, owner, now)
			break
		}
		g.stand(e, owner, began.at)
		for cut := g.cuts[e.source]; cut.at > began.at; cut = g.cuts[cut.before] { // it may have read what was there before
			g.join(ends{cut.before, e.object}, began.at, cut.at)
		}
	case r.Call.Is(record.CallBurst):
		g.bursts[string(r.Session)] = burst{now, timeOf(r.Time)}
	case r.Call.Is(record.CallBurstEnd):
		delete(g.bursts, string(r.Session))
	case r.Call.Is(record.CallFlowOnce):
		e = ends{g.find(&r.Source), g.find(&r.Object)}
		g.join(e, now, now)
		if r.Detail.Is(record.InAttribute) {
			g.node(e.object).flags |= keepsData
		}
	case r.Call.Is(record.CallFlowEnd) && r.Source.ID != nil:
		g.end(g.standing[ends{g.find(&r.Source), g.find(&r.Object)}], now)
	case r.Call.Is(record.CallFlowEnd):
		for id := g.node(g.find(&r.Object)).edges; id != 0; id = g.edge(id).next {
			g.end(id, now)
		}
		delete(g.byID, maphash.Bytes(g.seed, r.Object.ID)) // if it goes on, it has dropped its data
	case r.Call.Is(record.CallEmptied):
		e.object = g.find(&r.Object)
		g.empty(e.object, r.Object.ID, now)
	case r.Before != nil && (r.Call.Is(record.CallRemoved) || r.Call.Is(record.CallLinked)):
		e.object = g.find(&r.Object)
	}
	return e
}

// carriesData reports whether a rise is to count as a flow. Where flows are recorded, only a fork and
// the making of a file add to them. The rest may be for a directory's names or a seek pointer.
func (g *graph) carriesData(r *record.Skimmed) bool {
	return !g.recording[string(r.Session)] || r.Call.Is("fork") || r.Object.Kind.Is("file")
}

// find returns the latest version of a node, which it makes if need be.
func (g *graph) find(n *record.RawNode) nodeID {
	key := maphash.Bytes(g.seed, n.ID)
	id := g.byID[key]
	if id == 0 {
		id = nodeID(g.nodes.len)
		g.nodes.add(node{first: id, flags: flagsOf(n)})
		g.byID[key] = id
		if g.Holds != nil && n.Kind.Is("file") && g.Holds(n.ID.String()) {
			g.node(id).flags |= isAsked
		}
	}
	if !n.Kind.Is("process") && (g.ID != "" && bytes.Equal(n.ID, g.id) || !g.Backward && g.isAtPath(n.Name)) {
		g.node(g.node(id).first).flags |= isAsked
	}
	return id
}

func flagsOf(n *record.RawNode) flags {
	switch {
	case bytes.HasPrefix(n.ID, []byte(`"`+record.Outside)):
		return isOutside
	case n.Kind.Is("file"):
		return isFile
	case bytes.HasPrefix(n.ID, []byte(`"network:`)), bytes.HasPrefix(n.ID, []byte(`"device:`)), bytes.HasPrefix(n.ID, []byte(`"socket:`)):
		return isMedium
	}
	return 0
}

func (g *graph) isAtPath(name record.Raw) bool {
	rest, below := bytes.CutPrefix(name, g.path[:len(g.path)-1])
	return below && g.Path != "" && len(rest) > 0 && (rest[0] == '"' || rest[0] == '/' || g.Path == "/")
}

func (g *graph) join(e ends, start, end moment) edgeID {
	g.edges.add(edge{from: e.source, to: e.object, start: start, end: end, record: moment(len(g.records))})
	return edgeID(g.edges.len - 1)
}

func (g *graph) stand(e ends, process nodeID, now moment) {
	id, p := g.join(e, now, forever), g.node(process)
	g.edge(id).next, p.edges = p.edges, id
	g.standing[e] = id
	g.node(e.source).standing++
	g.node(e.object).standing++
}

func (g *graph) end(id edgeID, now moment) {
	if e := g.edge(id); id != 0 && e.end == forever {
		e.end = now
		if key := (ends{e.from, e.to}); g.standing[key] == id {
			delete(g.standing, key)
		}
		g.node(e.from).standing--
		g.node(e.to).standing--
	}
}

// empty begins a new version of a file, unless someone may still be using the old one.
func (g *graph) empty(id nodeID, name record.Raw, now moment) {
	old := g.node(id)
	if old.standing > 0 || old.flags&keepsData != 0 {
		return
	}
	old.flags |= superseded
	if len(g.bursts) > 0 {
		g.cuts[nodeID(g.nodes.len)] = cut{id, now}
	}
	g.byID[maphash.Bytes(g.seed, name)] = nodeID(g.nodes.len)
	g.nodes.add(node{first: old.first, flags: isFile})
}

// blocks is a list that grows without copying, and so without a second copy to collect.
type blocks[T any] struct {
	all [][]T
	len int
}

const blockLen = 1 << 12

func (b *blocks[T]) add(v T) {
	if b.len%blockLen == 0 {
		b.all = append(b.all, make([]T, blockLen))
	}
	*b.at(b.len) = v
	b.len++
}

func (b *blocks[T]) at(i int) *T { return &b.all[i/blockLen][i%blockLen] }
