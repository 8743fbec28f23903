package monitor

// An inotify event tells which file was changed, or closed by a writer. So an
// instance dominates the directories whose names it reports and, under
// --flows all, every process that changes a watched file or has one open for
// writing: that can be closed without a call.

import (
	"path"

	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// instances returns the inotify instances that can still be read.
func (m *monitor) instances() map[*object]bool {
	all := map[*object]bool{}
	m.holders(func(_ *process, _ int, e *entry) bool {
		if e.in.watches != nil {
			all[e.in] = true
		}
		return true
	})
	for _, t := range m.threads { // a sibling may have closed what it sleeps on
		if o := t.flight.reads; o != nil && o.watches != nil {
			all[o] = true
		}
	}
	return all
}

// raiseWatchers raises to l the instances that watch one of files or, if none is given, anything.
func (pl *plan) raiseWatchers(cause *object, l label.Label, files ...state.ID) {
	if !pl.call.m.watching {
		return
	}
	for o := range pl.call.m.instances() {
		concerned := files == nil
		for _, id := range files {
			_, watched := o.watches[id]
			concerned = concerned || watched
		}
		if concerned && !l.Leq(pl.labelOf(o)) {
			pl.rises = append(pl.rises, rise{object: o, to: pl.labelOf(o).Join(l), fromObject: cause})
		}
	}
}

func (pl *plan) stirs(l label.Label) bool {
	m := pl.call.m
	return m.watching && !m.DataOnly && l != label.Bottom
}

// stir raises whoever watches the file fd, or its directory, for an act at l.
func (pl *plan) stir(cause *object, l label.Label, fd int) {
	f, _, err := pl.call.m.fileAt(fd)
	if err == nil && f.Path == "" {
		pl.raiseWatchers(cause, l, f.ID())
		return
	}
	if err == nil {
		if dir, _, ok := lstat(path.Dir(f.Path)); ok {
			pl.raiseWatchers(cause, l, f.ID(), dir)
			return
		}
	}
	pl.raiseWatchers(cause, l)
}

// stirObject is stir for the caller's change to a file on disk.
func (pl *plan) stirObject(o *object) {
	if l := pl.call.p.Label; pl.stirs(l) && o.disk != nil {
		fd, _ := pl.call.m.handle(o) // without it, every instance rises
		pl.stir(o, l, fd)
	}
}

// eachWritten calls f with a descriptor for each file that p could close as a writer.
func (m *monitor) eachWritten(p *process, f func(o *object, fd int)) {
	for fd, e := range p.files {
		if e.writable {
			own, _ := m.borrow(p.liveThread(), fd)
			f(e.out, own)
		}
	}
	for _, mp := range p.space.mappings {
		if d := mp.pinned(); d != nil {
			f(mp.object, d.FD)
		} else if mp.keepsWriter {
			f(mp.object, -1)
		}
	}
	if m.passedWriter != nil { // p may have been sent it, or hold the queue that it lies in
		f(m.passedWriter, -1)
	}
}

// stirWritten is stir for all that p has open for writing.
func (pl *plan) stirWritten(p *process) {
	if l := pl.after(p).Label; pl.stirs(l) {
		pl.call.m.eachWritten(p, func(o *object, fd int) { pl.stir(o, l, fd) })
	}
}

// stirAll is stirWritten for every process.
func (pl *plan) stirAll() {
	for _, p := range pl.call.m.processes {
		pl.stirWritten(p)
	}
}

// stirMoved precedes the move of a file into dir, whose watchers will see its writers close it.
func (pl *plan) stirMoved(file, dir state.ID) {
	m := pl.call.m
	for _, p := range m.processes {
		if !pl.stirs(p.Label) {
			continue
		}
		m.eachWritten(p, func(o *object, _ int) {
			if o.key().id == file {
				pl.raiseWatchers(o, p.Label, dir)
			}
		})
	}
}
