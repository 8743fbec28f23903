// Package witness records the flows of labelled data, whether or not they change a label.
// Package audit/lineage works out from those records where data came from and went.
//
// A flow joins a process and an object. It is recorded once, before its first byte can move, and it
// stands until it is recorded as ended. So a call that is not trapped needs no record, and
// nor does data that arrives by a flow which stands already, even from another session.
//
// A process closes descriptors unseen. To leave a flow standing is always safe, and only makes
// an answer longer. So the witness looks for closes only when new data is about to reach the flow.
package witness

import (
	"slices"

	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// A Surveyor finds out what a free process has closed, as a family.Tree does.
type Surveyor interface {
	StillOpen(p *object.Process, fd int) bool
}

// A Keeper finds out where an open file is now, as store.Labels does.
type Keeper interface {
	// PresentName returns the path of o, and whether it has any name left.
	PresentName(o *object.Object) (path string, named bool)
	// KeptAt returns the real path of a file that lasts only as long as a layer or a session, or "" for any other.
	KeptAt(path string) string
	// CopiedFrom returns the identity of the real file that the private home may have copied to make o, or "".
	CopiedFrom(o *object.Object) string
}

// A Witness keeps the standing flows of one session. A nil one records nothing.
type Witness struct {
	world  *object.World
	ledger *ledger.Book
	family Surveyor
	files  Keeper
	spell  func(label.Label) string

	processes    map[*object.Process]*process // only those that have had a flow
	readers      map[string][]*flow           // by the ID of what they read
	overlaid     map[string]bool              // see noteOverlay
	batch        []audit.Record               // of the event in hand
	mapping      object.Key                   // of the mapping in hand, which the kernel may not have made yet
	lastLabel    label.Label                  // and its spelling, since most files of a tree have one label
	lastSpelling string
	round        uint64 // counts the searches for closed flows
	missed       bool   // a flow was passed over, because the log was off or class A was not audited
}

// New returns the witness of a session.
func New(wo *object.World, b *ledger.Book, s Surveyor, k Keeper, spell func(label.Label) string) *Witness {
	return &Witness{
		world: wo, ledger: b, family: s, files: k, spell: spell,
		processes: map[*object.Process]*process{}, readers: map[string][]*flow{}, overlaid: map[string]bool{},
	}
}

type direction bool

const (
	reads  direction = false
	writes direction = true
)

// A flow is a standing one between a process and an object.
type flow struct {
	process   *process
	direction direction
	node      audit.Node
	key       object.Key
	inode     uint64                // of a regular file, which may stay mapped when it is closed
	mapped    bool                  // a mapping that was trapped carries it too
	through   []*object.Description // the open files that carry it, or once did
	ended     bool
	round     uint64 // in which it was last looked at
}

// A use is how a process comes to a flow. To know it again takes no system call.
type use struct {
	through   *object.Description // nil for a mapping
	object    *object.Object
	direction direction
}

type flowKey struct {
	id        string
	direction direction
}

type process struct {
	*object.Process
	flows   map[flowKey]*flow
	uses    map[use]*flow
	outputs []*flow // the flows that it writes, oldest first
	pruneAt int
	copying [2]*object.Description // the last files between which the kernel copied for it
}

// carries reports whether what is read through d has a label, its own or a directory's.
func carries(d *object.Description) bool {
	return labelled(d.In.Label) && !d.In.Shared && d.In.Watches == nil && d.FileType != directory && !isKeyboard(d.In) ||
		d.Under != nil && labelled(d.Under.Label) && d.FileType == regular
}

func labelled(l label.Label) bool { return l != label.Bottom && l != label.Yes }

// isSink reports whether o keeps nothing, as /dev/null does.
func isSink(o *object.Object) bool { return o.Label == label.Yes }

// isKeyboard reports whether o is input that has a label only because the session began with one.
func isKeyboard(o *object.Object) bool { return o.Kind == object.KindTerminal && o.Serial == 0 }

// speaks reports whether what p writes may be labelled data.
func (w *Witness) speaks(p *object.Process) bool {
	return p.Label != label.Bottom || (p.EverNochk || w.world.Terms.Permissive) && w.processes[p] != nil
}

func (w *Witness) wanted(p *object.Process) bool {
	if w == nil {
		return false
	}
	records := w.ledger.RecordsFlows(p)
	w.missed = w.missed || !records
	return records
}

// TakeMissed reports whether any flow may have begun unrecorded since it was last called.
func (w *Witness) TakeMissed() bool {
	if w == nil {
		return false
	}
	missed := w.missed
	w.missed = false
	return missed
}

func (w *Witness) knows(p *object.Process, u use) bool {
	if q := w.processes[p]; q != nil {
		f := q.uses[u]
		return f != nil && !f.ended
	}
	return false
}

// Read precedes a read of d by p. The read must not go ahead if it fails.
func (w *Witness) Read(p *object.Process, d *object.Description) error {
	if w == nil || !carries(d) {
		return nil
	}
	for _, q := range p.Space.Processes { // they share their memory
		if err := w.begin(q, use{d, d.In, reads}); err != nil {
			return err
		}
	}
	return nil
}

// Write precedes a write to o through d by p. The write must not go ahead if it fails.
func (w *Witness) Write(p *object.Process, d *object.Description, o *object.Object) error {
	if w == nil || !w.speaks(p) || isSink(o) {
		return nil
	}
	if o.Outflow != nil && o.Outflow.Named != nil { // another session may read it
		if err := w.begin(p, use{d, o.Outflow.Named, writes}); err != nil {
			return err
		}
	}
	return w.begin(p, use{d, o, writes})
}

// begin records the flow of a use, unless it stands already.
func (w *Witness) begin(p *object.Process, u use) error {
	if w.knows(p, u) || !w.wanted(p) {
		return nil
	}
	q, node := w.processOf(p), w.ledger.Node(u.object)
	way := ""
	if u.direction == writes {
		if way = wayOut(u); way != "" {
			node.ID = record.Outside + node.ID // what is read from such a place is not what was written
		}
	}
	f := q.flows[flowKey{node.ID, u.direction}]
	if f == nil {
		f = &flow{process: q, direction: u.direction, node: node, key: u.object.Key()}
		if d := u.object.Disk; d != nil && d.Type() == regular {
			f.inode = d.ID.Ino
		}
		if err := w.announce(f, u, way); err != nil {
			return err
		}
		q.flows[flowKey{node.ID, u.direction}] = f
		if u.direction == writes {
			q.outputs = append(q.outputs, f)
		} else if f.inode != 0 || u.object.Serial != 0 {
			w.readers[node.ID] = append(w.readers[node.ID], f)
		}
	}
	if u.through == nil {
		f.mapped = true
	} else if !slices.Contains(f.through, u.through) {
		f.through = append(slices.DeleteFunc(f.through, func(d *object.Description) bool { return !w.listed(q, d) }), u.through)
	}
	w.prune(q)
	q.uses[u] = f
	return nil
}

// announce writes the record of a new flow, after those of the flows that its data no longer reaches.
func (w *Witness) announce(f *flow, u use, way string) error {
	p, o := f.process.Process, u.object
	w.round++
	s := search{Witness: w, level: p.Label, budget: searchBudget}
	s.outputsOf(f.process)
	w.noteOverlay(p, o, f.node)
	if f.direction == reads {
		l := o.Label
		if u.through != nil && u.through.Under != nil {
			l = l.Join(u.through.Under.Label)
		}
		if l != w.lastLabel || w.lastSpelling == "" {
			w.lastLabel, w.lastSpelling = l, w.spell(l)
		}
		r := w.recordOf(p, record.CallFlow, &f.node, w.ledger.ProcessNode(p), w.lastSpelling)
		if len(w.batch) == 0 && f.inode != 0 {
			return w.ledger.RecordRead(p, r)
		}
		return w.write(p, r)
	}
	s.readersOf(f.node.ID)
	if f.inode != 0 { // it may have been renamed or removed while it was public
		if !w.rename(&f.node, o) {
			way = record.Nameless
		} else if real := w.files.KeptAt(f.node.Name); real != "" {
			way = record.KeptAt + real
		}
	}
	if way == "" && p.EverNochk && o.Label == label.Bottom {
		way = record.Unchecked
	}
	return w.write(p, w.recordOf(p, record.CallFlow, new(w.ledger.ProcessNode(p)), f.node, way))
}

// rename gives n the present path of the file o, and reports whether that has any.
// Under --flows all the path could be a higher process's data, so n keeps the name that o was opened by.
func (w *Witness) rename(n *audit.Node, o *object.Object) (named bool) {
	path, named := w.files.PresentName(o)
	if w.world.Terms.DataOnly {
		n.Name = path
	}
	return named
}

// noteOverlay records, once, that the file o of a private home may be a copy of a real one.
func (w *Witness) noteOverlay(p *object.Process, o *object.Object, n audit.Node) {
	if o.Disk == nil || !labelled(o.Label) || w.overlaid[n.ID] {
		return
	}
	if id := w.files.CopiedFrom(o); id != "" && id != n.ID {
		r := w.recordOf(p, record.CallFlowOnce, &audit.Node{Kind: n.Kind, ID: id, Name: n.Name}, n, "")
		r.Subject = r.Subject.Join(o.Label)
		w.batch, w.overlaid[n.ID] = append(w.batch, r), true
	}
}

// wayOut says how a write leaves the session, or returns "" if it does not.
func wayOut(u use) string {
	o := u.object
	switch {
	case o.Disk != nil || o.Proc != nil || o.Exit == nil && (o.Serial != 0 || o.Identity != ""):
		return ""
	case o.Kind == object.KindNetwork && o.Remedy.Flag == "--listen":
		return record.ToCaller
	case o.Kind == object.KindNetwork:
		return record.ToHost
	case o.Kind == object.KindSocket:
		return record.ToServer
	case o.Kind == object.KindPipe || o.Kind == object.KindTerminal:
		return record.ToOutput
	}
	return record.ToDevice
}

func (w *Witness) processOf(p *object.Process) *process {
	q := w.processes[p]
	if q == nil {
		q = &process{Process: p, flows: map[flowKey]*flow{}, uses: map[use]*flow{}}
		w.processes[p] = q
	}
	return q
}

func (w *Witness) recordOf(p *object.Process, call string, from *audit.Node, to audit.Node, detail string) audit.Record {
	r := w.ledger.RecordOf(p, audit.Changes, call, to)
	r.Source, r.Detail = from, detail
	return r
}

// write writes the batch, and r after it. If that fails, the flows that the batch ends only seem to stand.
func (w *Witness) write(p *object.Process, r audit.Record) error {
	records := append(w.batch, r)
	w.batch = records[:0]
	return w.ledger.Record(p, records...)
}
