package flow

// An inotify event tells which file was changed, or closed by a writer. So an
// instance dominates the directories whose names it reports and, under
// --flows all, every process that changes a watched file or has one open for
// writing: that can be closed without a call.

import (
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// MayWatch precedes a new watch on a file. It is READ of that file, with the
// inotify instance rising in the caller's stead.
func (a *Act) MayWatch(instance, file *object.Object) error {
	if !a.terms.DataOnly { // the watch's number tells of those before it
		if err := a.Retrieve(instance); err != nil {
			return err
		}
	}
	after, refusal := a.read(&check.Descriptor{}, file)
	if err := a.Verdict(refusal, "watch", file); err != nil {
		return err
	}
	return a.RaiseObject(instance, after.Process)
}

// Watch records a watch that the kernel has just added. If it fails, the watch must be removed.
func (a *Act) Watch(instance *object.Object, f *state.File, isDirectory bool) error {
	switch {
	case isDirectory:
		instance.Watches[f.ID()] = f.Path
	case a.terms.DataOnly: // the events of a file carry no names
		return nil
	default:
		instance.Watches[f.ID()] = ""
	}
	a.world.Watching = true
	return a.StirAll()
}

// raiseWatchers raises to l the instances that watch one of files or, if none is given, anything.
func (pl *Plan) raiseWatchers(cause *object.Object, l label.Label, files ...state.ID) {
	if !pl.act.world.Watching {
		return
	}
	pl.raiseNotified(l, files)
	for o := range pl.act.world.Instances() {
		concerned := files == nil
		for _, id := range files {
			_, watched := o.Watches[id]
			concerned = concerned || watched
		}
		if concerned && !l.Leq(pl.labelOf(o)) {
			pl.rises = append(pl.rises, object.Rise{Object: o, To: pl.labelOf(o).Join(l), FromObject: cause})
		}
	}
}

func (pl *Plan) stirs(l label.Label) bool {
	return pl.act.world.Watching && !pl.act.terms.DataOnly && l != label.Bottom
}

// StirObject raises whoever watches a file that the caller changes, or its directory.
func (pl *Plan) StirObject(o *object.Object) {
	if l := pl.act.P.Label; pl.stirs(l) && o.Disk != nil {
		pl.raiseWatchers(o, l, pl.act.labels.Locate(o)...)
	}
}

// OpensToWrite precedes giving the caller d. where returns its file and directory.
func (a *Act) OpensToWrite(d *object.Description, where func() []state.ID) error {
	pl := a.NewPlan()
	if pl.stirs(a.P.Label) {
		pl.raiseWatchers(d.Out, a.P.Label, where()...)
	}
	return pl.Commit()
}

// eachWritten calls f for each file that p could close as a writer, with its whereabouts.
func (en *Engine) eachWritten(p *object.Process, f func(o *object.Object, where []state.ID)) {
	en.family.Confirm(p, func(e *object.Entry) bool { return e.Writable })
	for fd, e := range p.Files {
		if e.Writable {
			f(e.Out, en.family.WhereIs(p, fd))
		}
	}
	for key, mp := range p.Space.Mappings {
		if mp.Presumed && mp.KeepsWriter && !en.family.StillMapped(p.Space, key) {
			continue
		}
		if mp.Pinned() != nil {
			f(mp.Object, en.labels.Locate(mp.Object))
		} else if mp.KeepsWriter {
			f(mp.Object, nil)
		}
	}
	if o := en.world.PassedWriter; o != nil { // p may have been sent it, or hold the queue that it lies in
		f(o, nil)
	}
}

// stirWritten raises whoever watches what p has open for writing.
func (pl *Plan) stirWritten(p *object.Process) {
	if l := pl.after(p).Label; pl.stirs(l) {
		pl.act.eachWritten(p, func(o *object.Object, where []state.ID) { pl.raiseWatchers(o, l, where...) })
	}
}

// StirAll is stirWritten for every process. It follows a new watch.
func (a *Act) StirAll() error {
	pl := a.NewPlan()
	for _, p := range a.world.Processes {
		pl.stirWritten(p)
	}
	return pl.Commit()
}

// StirMoved precedes the move of a file into dir, whose watchers will see its writers close it.
func (pl *Plan) StirMoved(file, dir state.ID) {
	for _, p := range pl.act.world.Processes {
		if !pl.stirs(p.Label) {
			continue
		}
		pl.act.eachWritten(p, func(o *object.Object, _ []state.ID) {
			if o.Key().ID == file {
				pl.raiseWatchers(o, p.Label, dir)
			}
		})
	}
}

// recallWatchers precedes storing labels, since that is an event too.
func (pl *Plan) recallWatchers() error {
	for _, r := range pl.rises {
		if r.Object != nil && r.Object.Watches != nil {
			pl.act.world.RecallObject(pl.act.T, r.Object.Key())
		}
	}
	return nil
}
