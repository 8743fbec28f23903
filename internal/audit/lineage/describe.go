package lineage

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"

	"ixlab/internal/audit/record"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A describer makes the answer, in a second pass through the records.
type describer struct {
	*graph
	*reach
	answer Answer

	files   map[nodeID]*File // by first version
	holding map[nodeID]bool  // those whose latest version is reached
	leaving map[moment]bool  // the records of the exits
	routes  map[moment]bool  // those of the steps
	told    map[Exit]bool
	texts   map[string]record.Text // users and programs, of which there are few
}

func newDescriber(g *graph, r *reach) *describer {
	d := &describer{
		graph: g, reach: r, files: map[nodeID]*File{}, holding: map[nodeID]bool{},
		leaving: map[moment]bool{}, routes: map[moment]bool{}, told: map[Exit]bool{}, texts: map[string]record.Text{},
	}
	for i, at := range r.at {
		n := g.node(nodeID(i))
		asked := g.node(n.first).flags&isAsked != 0
		if at == forever || n.flags&(isFile|isMedium) == 0 && !asked {
			continue
		}
		f := d.files[n.first]
		if f == nil {
			f = &File{Asked: asked}
			d.files[n.first] = f
		}
		f.Derived = f.Derived || !g.Backward && r.by[i] != 0
		d.holding[n.first] = n.flags&superseded == 0
		d.route(r.by[i])
	}
	for _, id := range r.exits {
		d.leaving[g.edge(id).record] = true
		d.route(id)
	}
	return d
}

// route notes the edges that lead from the file to the edge id.
func (d *describer) route(id edgeID) {
	for d.Routes && id != 0 && !d.routes[d.edge(id).record] {
		d.routes[d.edge(id).record] = true
		id = d.by[d.along(id).from]
	}
}

// concerns reports whether the search has reached either node of a record.
func (d *describer) concerns(e ends) bool {
	return e.object != 0 && (d.at[e.object] != forever || d.at[e.source] != forever || d.fileAt(e.object) != nil || d.fileAt(e.source) != nil)
}

func (d *describer) see(r *record.Skimmed, now moment) {
	e := d.records[now]
	if f := d.fileAt(e.source); f != nil {
		d.mention(f, &r.Source, r, e.source, now)
		if r.Object.Kind.Is("process") && r.After == nil {
			f.Spelled = d.text(r.Detail)
		}
	}
	if f := d.fileAt(e.object); f != nil {
		d.mention(f, &r.Object, r, e.object, now)
		d.follow(f, r, e)
	}
	if len(d.leaving) > 0 && d.leaving[now] {
		d.leave(Exit{Way: r.Detail.String(), Name: d.text(r.Object.Name)}, r)
	}
	if !d.Backward && d.at[e.object] <= now {
		d.seeRelease(r)
	}
	if d.Routes && d.routes[now] {
		d.answer.Steps = append(d.answer.Steps, Step{nodeOf(&r.Source), nodeOf(&r.Object)})
	}
}

func (d *describer) fileAt(id nodeID) *File {
	n := d.node(id)
	if id == 0 || d.at[id] == forever && n.first == id && n.flags&superseded == 0 { // its only version is not reached
		return nil
	}
	return d.files[n.first]
}

// mention takes note of any record that has f as its source or its object.
func (d *describer) mention(f *File, n *record.RawNode, r *record.Skimmed, version nodeID, now moment) {
	if f.ID == "" {
		f.ID, f.Kind, f.First = n.ID.String(), string(d.text(n.Kind)), timeOf(r.Time)
	}
	// A flow has the name by which the file was opened, so only a rename makes an old name the latest.
	f.name(n.Name.String(), r.Call.Is("rename"))
	if by := d.by[version]; by != 0 && d.edge(by).record == now {
		f.By = d.act(r)
	}
}

func (f *File) name(name string, latest bool) {
	const most = 64 // of a file that is renamed without end
	i := slices.Index(f.Names, record.Text(name))
	if i >= 0 && !latest {
		return
	} else if i >= 0 {
		f.Names = slices.Delete(f.Names, i, i+1)
	} else if len(f.Names) == most {
		f.Names = f.Names[1:]
	}
	f.Names = append(f.Names, record.Text(name))
}

// follow takes note of what a record does to f.
func (d *describer) follow(f *File, r *record.Skimmed, e ends) {
	f.Derived = f.Derived || d.Backward && e.source != 0 && d.at[e.source] != forever && d.at[e.object] != forever
	if (r.Call.Is("rename") || r.Call.Is(record.CallLinked)) && slices.Contains(f.Names, f.KeptAt) {
		f.KeptAt = "" // a scratch directory is no mount, so the file may have left it
	}
	switch {
	case r.After != nil:
		if after := d.labelOf(r.After); f.Label == nil || *f.Label != after {
			f.Label, f.Released = &after, after == label.Bottom && d.labelOf(r.Before) != label.Bottom
		}
		d.answer.Labelled = d.answer.Labelled || f.ID == d.ID
		if _, to, moved := strings.Cut(r.Detail.String(), "moved to "); moved && r.Call.Is("setflab") {
			to, _, _ = strings.Cut(to, ", sha256 ")
			f.name(to, true)
		}
	case bytes.HasPrefix(r.Detail, []byte(`"`+record.KeptAt)):
		f.KeptAt = record.Text(strings.TrimPrefix(r.Detail.String(), record.KeptAt))
	case r.Detail.Is(record.Nameless):
		if f.Gone == nil || r.Call.Is(record.CallRemoved) && !f.Emptied {
			f.Gone = new(d.act(r))
			f.name(r.Object.Name.String(), true)
		}
	case r.Call.Is(record.CallLinked) && !f.Emptied:
		f.Gone = nil
	case r.Call.Is(record.CallEmptied) && d.at[e.object] != forever && !d.holding[d.node(e.object).first] && !d.Backward:
		f.Gone, f.Emptied = new(d.act(r)), true
	}
}

// seeRelease looks for the fall of a label, in a record about something that has the data.
func (d *describer) seeRelease(r *record.Skimmed) {
	if r.Detail.Is(record.Unchecked) {
		d.leave(Exit{Way: Downgrade, Name: record.Text(r.Object.Name.String()), From: d.labelOf(r.Subject), Reason: record.Unchecked}, r)
	}
	if r.After == nil || r.Source.ID != nil {
		return
	}
	if before, after := d.labelOf(r.Before), d.labelOf(r.After); check.Lowers(before, after) {
		sum, reason := record.ParseRelease(r.Detail.String())
		d.leave(Exit{Way: Downgrade, Name: record.Text(r.Object.Name.String()), From: before, To: after, SHA256: sum, Reason: record.Text(reason)}, r)
	}
}

// leave adds an exit. One program's many writes to one place in a session count as one.
func (d *describer) leave(x Exit, r *record.Skimmed) {
	x.By = d.act(r)
	same := x
	if x.Way != Downgrade {
		same.By = Act{Program: x.By.Program, Session: x.By.Session}
	}
	if caller, err := netip.ParseAddrPort(string(x.Name)); err == nil && x.Way == record.ToCaller { // each connection has a port of its own
		x.Name = record.Text(caller.Addr().String())
		same.Name = x.Name
	}
	if !d.told[same] {
		d.told[same], d.answer.Exits = true, append(d.answer.Exits, x)
	}
}

func (d *describer) act(r *record.Skimmed) Act {
	return Act{Time: timeOf(r.Time), User: d.text(r.User), Program: d.text(r.Program), Session: string(d.text(r.Session))}
}

func (d *describer) text(r record.Raw) record.Text {
	t, known := d.texts[string(r)]
	if !known {
		t = record.Text(r.String())
		d.texts[string(r)] = t
	}
	return t
}

func nodeOf(n *record.RawNode) Node {
	return Node{record.Text(n.Kind.String()), record.Text(n.ID.String()), record.Text(n.Name.String())}
}

func (d *describer) finish() *Answer {
	a := &d.answer
	a.Files = make([]File, 0, len(d.files))
	for _, f := range d.files {
		if f.Asked && (a.First.IsZero() || f.First.Before(a.First)) {
			a.First = f.First
		}
		if f.Kind == "file" || d.Backward && !f.Asked {
			a.Files = append(a.Files, *f)
		}
	}
	slices.SortFunc(a.Files, func(x, y File) int {
		if c := x.First.Compare(y.First); c != 0 {
			return c
		}
		return strings.Compare(x.ID, y.ID)
	})
	return a
}
