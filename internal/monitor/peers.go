package monitor

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"ixlab/internal/audit"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// answerPeer serves another session, or a tool outside any. For Recall and
// Recheck the asker holds the state directory's lock.
func (m *monitor) answerPeer(r state.Request) (reply state.Reply) {
	defer m.finish()
	switch r.Kind {
	case state.Recall:
		o := &object{File: check.File{Ceiling: label.Top}, kind: "file", name: r.Cause, disk: &diskFile{id: r.File}}
		o.disk.FD, o.disk.Stat.Ino = -1, r.File.Ino
		if f, err := m.reopen(r.Cause, r.File); err == nil {
			o = m.onDisk(f)
			o.Ceiling, o.disk.id = label.Top, r.File
		}
		if o.isDirectory() {
			m.loseNames(nil, r.File, r.Label)
		}
		if m.followRise(o, r.Label) != nil {
			reply.Refused = "a process that has it mapped cannot rise"
		}
	case state.Recheck:
		m.recheckStandingFlows()
	case state.Processes:
		reply.Processes = m.listProcesses()
	case state.GetMask, state.SetMask:
		var set *audit.Mask
		if r.Kind == state.SetMask {
			set = new(audit.Mask(r.Mask))
		}
		mask, found := m.processMask(r.PID, set)
		reply.Mask, reply.Found = uint16(mask), found
	}
	return reply
}

// followRise is CHF for a file that someone outside the session raises to l.
func (m *monitor) followRise(o *object, l label.Label) error {
	if m.root == nil {
		return nil
	}
	c := m.event(nil, m.root, "mmap")
	pl := plan{call: c, given: &o.disk.id}
	err := pl.follow(o, l) // errBusy if it would raise another file while the asker holds the lock
	if errors.Is(err, errAgain) {
		return m.followRise(o, l)
	}
	c.relabelled(o)
	return err
}

// recheckStandingFlows runs when any file's label may have changed.
func (m *monitor) recheckStandingFlows() {
	m.recall(nil, func(t *thread) bool {
		o := t.flight.reads
		return t.flight.execs || o != nil && (o.disk != nil || o.watches != nil)
	})
	for _, p := range slices.Collect(maps.Values(m.processes)) {
		m.recheckMappings(p)
		m.recheckDescriptors(p)
		m.finish()
	}
}

// recheckMappings raises p by the files that it has mapped. It is too late to
// object, so if p cannot rise it is killed before it sees anything new.
func (m *monitor) recheckMappings(p *process) {
	for _, mp := range slices.Collect(maps.Values(p.space.mappings)) {
		if mp.object.disk == nil {
			continue
		}
		f := m.findMapped(p, mp)
		if f == nil {
			continue
		}
		o := m.onDisk(f)
		o.disk.id, o.Ceiling = mp.object.disk.id, label.Top
		l := m.dir.Describe(f).Label
		if l.Leq(p.Label) {
			continue
		}
		err := m.followRise(o, l)
		if errors.Is(err, errBusy) { // a file that it writes must rise too, once the lock is free
			m.held = append(m.held, p)
			m.halt(slices.Clone(p.threads))
			return
		}
		if err != nil && m.stillMapped(p.space, o.key()) {
			m.sayOnce(p, "killed"+itoa(p.pid), p.String()+" was killed: it has mapped "+m.display(o)+", which now has a label that it cannot follow")
			p.kill()
			m.halt(slices.Clone(p.threads))
		}
	}
}

func (m *monitor) retryHeld() {
	held := m.held
	m.held = nil
	for _, p := range held {
		if !p.gone {
			m.recheckMappings(p)
			m.finish()
		}
	}
}

// findMapped finds a mapped file by its name, or its new name. One that has
// none cannot have been relabelled by name either.
func (m *monitor) findMapped(p *process, mp mapping) *state.File {
	d := mp.object.disk
	if d.pins > 0 {
		return &d.File
	}
	if f, err := m.reopen(mp.object.name, d.id); err == nil {
		return f
	}
	regions, _ := m.regions(p.space)
	for _, r := range regions {
		if r.Inode == mp.inode {
			if f, err := m.reopen(r.Path, d.id); err == nil {
				return f
			}
		}
	}
	return nil
}

// recheckDescriptors sees to inotify instances, and to SIGLAB.
func (m *monitor) recheckDescriptors(p *process) {
	for fd, e := range maps.Clone(p.files) {
		for id, path := range e.in.watches {
			if path == "" {
				continue
			}
			if f, err := m.reopen(path, id); err == nil {
				_ = m.followRise(m.onDisk(f), m.dir.Describe(f).Label) // an instance can always rise
			} else if m.stillWatches(p, fd, id) {
				e.in.Label, e.in.changed, e.in.why = label.No, m.tick(), "a directory that it watches has moved"
				m.recall(nil, func(t *thread) bool { return t.flight.reads == e.in })
			}
		}
		if d := e.in.disk; d != nil && p.siglab != 0 && !p.gone {
			d.holder, d.heldAs = p.liveThread(), fd
			if _, err := m.handle(e.in); err == nil && m.dir.Describe(&d.File).Full != d.info.Full {
				e.in.changed = m.tick()
				m.signalLabelChange(func(other *entry) bool { return other == e })
			}
		}
	}
}

func (m *monitor) listProcesses() (list []state.ProcessInfo) {
	for _, p := range m.processes {
		list = append(list, state.ProcessInfo{
			Session: m.session.ID(), PID: p.pid, Program: p.program, Label: p.Full, Ceiling: p.Ceiling,
		})
	}
	slices.SortFunc(list, func(a, b state.ProcessInfo) int { return cmp.Compare(a.PID, b.PID) })
	return list
}

func (m *monitor) processMask(pid int, set *audit.Mask) (audit.Mask, bool) {
	p := m.processes[pid]
	if p == nil {
		return 0, false
	}
	if set != nil {
		p.mask = *set
	}
	return p.mask | m.log.Global(), true
}

// event returns a call that stands for something other than a trapped one.
func (m *monitor) event(t *thread, p *process, name string) *call {
	return &call{m: m, t: t, p: p, name: name}
}
