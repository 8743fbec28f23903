// Package peers answers other sessions and the tools outside, and follows the labels that they change.
package peers

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/store"
	"ixlab/internal/raised"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A Desk follows what others do to labels.
type Desk struct {
	dir      *state.Dir
	hold     *hold.Event
	world    *object.World
	ledger   *ledger.Book
	reporter *explain.Reporter
	labels   *store.Labels
	family   *family.Tree
	paths    *resolve.Resolver
	engine   *flow.Engine

	inbox      *raised.Inbox
	relabelled map[state.ID]label.Label // what its latest notes say
	held       []*object.Process        // kept stopped until their mappings can be checked
	failure    error
	patrol     patrol
}

// New returns the session's.
func New(dir *state.Dir, h *hold.Event, wo *object.World, b *ledger.Book, rep *explain.Reporter, st *store.Labels, fam *family.Tree, rs *resolve.Resolver, en *flow.Engine) *Desk {
	return &Desk{dir: dir, hold: h, world: wo, ledger: b, reporter: rep, labels: st, family: fam, paths: rs, engine: en}
}

// Holds reports whether p, or if that is nil any process, must stay stopped until the lock is free.
func (dk *Desk) Holds(p *object.Process) bool {
	return p == nil && len(dk.held) > 0 || slices.Contains(dk.held, p)
}

// AnswerPeer serves another session, or a tool outside any. For Recall and
// Recheck the asker holds the state directory's lock.
func (dk *Desk) AnswerPeer(r state.Request) (reply state.Reply) {
	defer dk.hold.Finish()
	switch r.Kind {
	case state.Recall:
		dk.labels.NoteChange()
		if r.File.IsStream() {
			dk.engine.FollowStream(nil, r.File, r.Label)
			break
		}
		for _, id := range dk.dir.Aliases(r.File) {
			if dk.recall(id, r.Cause, r.Label) != nil {
				reply.Refused = "a process that has it mapped cannot rise"
			}
		}
	case state.Recheck:
		dk.RecheckStandingFlows()
	case state.Processes:
		reply.Processes = dk.world.ListProcesses(dk.ledger.Session)
	case state.GetMask, state.SetMask:
		var set *audit.Mask
		if r.Kind == state.SetMask {
			set = new(audit.Mask(r.Mask))
		}
		mask, found := dk.ledger.MaskOf(dk.world.Processes[r.PID], set)
		dk.world.Step(dk.world.Processes[r.PID])
		reply.Mask, reply.Found = uint16(mask), found
	}
	return reply
}

// recall follows the rise to l of the file id, which may be at path.
func (dk *Desk) recall(id state.ID, path string, l label.Label) error {
	o := unopened(path, id)
	if f, err := dk.hold.Reopen(path, id); err == nil {
		o = dk.labels.OnDisk(f)
		o.Ceiling, o.Disk.ID = label.Top, id
	}
	if o.IsDirectory() {
		dk.paths.LoseNames(nil, id, l)
	}
	return dk.followRise(o, l)
}

// followRise is CHF for a file that someone outside the session raises to l.
func (dk *Desk) followRise(o *object.Object, l label.Label) error {
	if dk.world.Root == nil {
		return nil
	}
	c := dk.engine.NewAct(nil, dk.world.Root, "mmap")
	pl := c.NewPlanBeside(o.Disk.ID)
	err := pl.Follow(o, l) // errBusy if it would raise another file while the asker holds the lock
	if errors.Is(err, hold.ErrAgain) {
		return dk.followRise(o, l)
	}
	c.Relabelled(o)
	return err
}

// RecheckStandingFlows runs when any file's label may have changed.
func (dk *Desk) RecheckStandingFlows() {
	dk.labels.NoteChange()
	dk.takeNotes()
	dk.engine.FollowStreams()
	concerned := func(o *object.Object) bool { return o != nil && (o.Disk != nil || o.Watches != nil) }
	dk.world.DoubtEach(func(d *object.Description) bool { return concerned(d.In) })
	dk.world.RecallTrapped(nil, func(t *object.Thread) bool {
		o := t.Flight.Reads
		return t.Flight.Execs || concerned(o) && (o.Disk == nil || !o.Disk.Remote) // the notes have seen to those
	})
	dk.engine.FollowAuditing()
	for _, p := range slices.Collect(maps.Values(dk.world.Processes)) {
		dk.recheckMappings(p)
		dk.recheckDescriptors(p)
		dk.hold.Finish()
	}
}

// recheckDescriptors sees to inotify instances, and to SIGLAB.
func (dk *Desk) recheckDescriptors(p *object.Process) {
	dk.family.Confirm(p, func(e *object.Entry) bool { return e.In.Watches != nil })
	pile := dk.hold.Pile()
	for fd, e := range maps.Clone(p.Files) {
		for id, path := range e.In.Watches {
			pile.Trim()
			if path == "" {
				continue
			}
			if f, err := dk.hold.Reopen(path, id); err == nil {
				_ = dk.followRise(dk.labels.OnDisk(f), dk.dir.Describe(f).Label) // an instance can always rise
			} else if dk.stillWatches(p, fd, id) {
				dk.engine.Disable(e.In, "a directory that it watches has moved")
			}
		}
		if d := e.In.Disk; d != nil && p.Siglab != 0 && !p.Gone {
			d.Holder, d.HeldAs = p.LiveThread(), fd
			if _, err := dk.labels.Handle(e.In); err == nil && dk.dir.Describe(&d.File).Full != d.Info.Full {
				e.In.Changed = dk.world.Tick()
				dk.engine.SignalLabelChange(func(other *object.Entry) bool { return other == e })
			}
			pile.Trim()
		}
	}
}

// stillWatches asks the kernel whether p's instance fd has a watch on a
// directory, and forgets the watch if not.
func (dk *Desk) stillWatches(p *object.Process, fd int, id state.ID) bool {
	info, err := kernel.ReadFile(kernel.ProcPath(p.PID, "fdinfo/"+strconv.Itoa(fd)))
	if err != nil || strings.Contains(info, " ino:"+strconv.FormatUint(id.Ino, 16)+" ") {
		return true
	}
	if e := p.Files[fd]; e != nil {
		delete(e.In.Watches, id)
	}
	return false
}
