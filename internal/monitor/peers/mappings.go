package peers

// A mapping is a standing flow, so a process must rise with a file that it has mapped
// even when the file is raised from outside, and nothing asks this session first.

import (
	"errors"
	"maps"
	"slices"
	"strconv"

	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/raised"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// OpenInbox follows the session's registration, under that ID.
func (dk *Desk) OpenInbox(session string) { dk.inbox = raised.NewInbox(dk.dir.Path(), session) }

// Broken returns the error, if any, after which the session cannot go on.
func (dk *Desk) Broken() error { return dk.failure }

// takeNotes learns which files have been relabelled, and recalls the calls that use them.
// If it cannot, any mapped file may have been, and every process is killed.
func (dk *Desk) takeNotes() {
	notes, err := dk.inbox.Take()
	if err != nil {
		dk.failure = errors.Join(errors.New("cannot learn which labels have changed"), err)
		for _, p := range dk.world.Processes {
			p.Kill()
		}
		dk.world.Halt(dk.world.AllThreads())
	}
	if len(dk.held) == 0 {
		dk.relabelled = map[state.ID]label.Label{}
	}
	for _, note := range notes {
		for _, id := range dk.dir.Aliases(state.ID{Dev: note.Dev, Ino: note.Ino}) {
			dk.relabelled[id] = note.Label
			dk.world.RecallObject(nil, object.Key{ID: id})
		}
	}
}

// recheckMappings raises p by the files that it has mapped. It is too late to
// object, so if p cannot rise it is killed before it sees anything new.
func (dk *Desk) recheckMappings(p *object.Process) {
	pile := dk.hold.Pile()
	for _, mp := range slices.Collect(maps.Values(p.Space.Mappings)) {
		if pile.Trim(); mp.Object.Disk == nil {
			continue
		}
		o, l := dk.presentLabel(mp)
		if !l.Leq(mp.Object.Label) && l.Leq(p.Label) { // p need not rise, but it may now get labelled data
			_ = dk.engine.Witness.RaisedUnder(p, mp) // a failure has been reported, and the change is made
		}
		if l.Leq(p.Label) {
			continue
		}
		err := dk.followRise(o, l)
		if errors.Is(err, hold.ErrBusy) { // a file that it writes must rise too, once the lock is free
			dk.held = append(dk.held, p)
			dk.world.Halt(p.Threads)
			return
		}
		if err != nil && dk.family.StillMapped(p.Space, o.Key()) {
			dk.reporter.SayOnce(p, "killed"+strconv.Itoa(p.PID), p.String()+" was killed: it has mapped "+dk.reporter.Display(o)+", which now has a label that it cannot follow")
			p.Kill()
			dk.world.Halt(p.Threads)
		}
	}
}

// RetryHeld checks the mappings of the held processes again.
func (dk *Desk) RetryHeld() {
	held := dk.held
	dk.held = nil
	for _, p := range held {
		if !p.Gone {
			dk.recheckMappings(p)
			dk.hold.Finish()
		}
	}
}

// presentLabel returns a mapped file and its label: from the file, if a handle or its old
// name still leads there, or else from the last note about it. With neither it has not changed.
func (dk *Desk) presentLabel(mp object.Mapping) (*object.Object, label.Label) {
	d := mp.Object.Disk
	var f *state.File
	switch {
	case d.Remote: // its server may never answer
	case d.Pins > 0:
		f = &d.File
	default:
		f, _ = dk.hold.Reopen(d.Path, d.ID) // nil if it is not there
	}
	if f == nil {
		return unopened(mp.Object.Name, d.ID), dk.relabelled[d.ID]
	}
	o := dk.labels.OnDisk(f)
	o.Disk.ID, o.Ceiling = d.ID, label.Top
	return o, dk.dir.Describe(f).Label
}

// unopened stands for a file of which the monitor has no descriptor.
func unopened(name string, id state.ID) *object.Object {
	o := &object.Object{File: check.File{Ceiling: label.Top}, Kind: object.KindFile, Name: name, Disk: &object.DiskFile{ID: id}}
	o.Disk.FD, o.Disk.Stat.Ino = -1, id.Ino
	return o
}
