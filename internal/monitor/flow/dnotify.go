package flow

// F_NOTIFY reports a change to a directory by a signal, which arrives without a
// call. So where an inotify instance would rise, the watching process itself does.
// Under --flows data signals carry no label, and none of this applies.

import (
	"cmp"
	"slices"

	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A dnotifyWatch lasts at most until its process closes the descriptor that it was asked through.
type dnotifyWatch struct {
	process *object.Process
	fd      int
	entry   *object.Entry
}

// WatchDirectory precedes the caller's F_NOTIFY through fd, which is e.
func (a *Act) WatchDirectory(fd int, e *object.Entry) error {
	a.forgetClosedWatches()
	before := a.dnotify
	if w := (dnotifyWatch{a.P, fd, e}); !slices.Contains(before, w) {
		a.dnotify = append(before, w)
	}
	a.world.Watching = true
	if err := a.StirAll(); err != nil {
		a.dnotify = before
		return err
	}
	return nil
}

// Watchers returns the processes that watch a directory by F_NOTIFY.
func (a *Act) Watchers(dir state.ID) (list []*object.Process) {
	a.forgetClosedWatches()
	for _, w := range a.dnotify {
		if w.entry.ID == dir {
			list = append(list, w.process)
		}
	}
	return list
}

// WatchesDirectory reports whether the caller watches any.
func (a *Act) WatchesDirectory() bool {
	a.forgetClosedWatches()
	return slices.ContainsFunc(a.dnotify, func(w dnotifyWatch) bool { return w.process == a.P })
}

func (a *Act) forgetClosedWatches() {
	a.dnotify = slices.DeleteFunc(slices.Clone(a.dnotify), a.hasEnded)
}

func (a *Act) hasEnded(w dnotifyWatch) bool {
	p := w.process
	if p.Gone {
		return true
	}
	a.family.Confirm(p, func(e *object.Entry) bool { return e == w.entry })
	if e := p.Files[w.fd]; e != nil && e.Description == w.entry.Description {
		return false
	}
	a.haltWatcher(p) // a close frees the number first, and ends the watch later
	return true
}

func (a *Act) haltWatcher(p *object.Process) {
	a.world.Halt(slices.DeleteFunc(slices.Clone(p.Threads), func(t *object.Thread) bool { return t == a.T }))
}

// raiseNotified raises to l the processes that watch one of files or, if none is given, anything.
// If a process cannot rise, the plan is refused.
func (pl *Plan) raiseNotified(l label.Label, files []state.ID) {
	a := pl.act
	concerned := func(w dnotifyWatch) bool {
		return (files == nil || slices.Contains(files, w.entry.ID)) && !l.Leq(pl.after(w.process).Label)
	}
	if !slices.ContainsFunc(a.dnotify, concerned) {
		return
	}
	a.forgetClosedWatches()
	for _, w := range a.dnotify {
		if !concerned(w) {
			continue
		}
		events := object.Rigid(object.KindDirectory, w.entry.In.Name, l, "")
		to, refusal := check.R(pl.after(w.process), &events.File)
		err := a.verdictOn(w.process, refusal, "be told of a change to", events)
		if err == nil {
			err = pl.raiseProcess(object.Rise{Process: w.process, To: to, FromObject: w.entry.In, How: "watches"})
		}
		a.haltWatcher(w.process) // storing a label signals it too, before it has risen
		pl.refused = cmp.Or(pl.refused, err)
	}
}
