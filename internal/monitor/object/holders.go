package object

// The world keeps an index of the descriptor tables, from an object to the open files
// that read it and from those to their holders. So a change to one object costs the
// same however many other descriptors are open.

import "slices"

// A holder is a place in a process's descriptor table.
type holder struct {
	process *Process
	fd      int
	closed  bool // a free process has closed it, and another of its threads may still be reading
}

// holding is an open file's part of the index.
type holding struct {
	holders    []holder
	key        Key // of what it reads, while it has holders
	prev, next *Description
}

// Install puts e in p's table, in the place of any entry with that number.
func (wo *World) Install(p *Process, fd int, e *Entry) {
	wo.DropEntry(p, fd)
	p.Files[fd] = e
	wo.hold(e.Description, holder{process: p, fd: fd})
	if !p.IsFree() {
		p.doubt(fd)
	}
}

// DropEntry takes a descriptor out of p's table, and returns it if it was there.
func (wo *World) DropEntry(p *Process, fd int) *Entry {
	e := p.Files[fd]
	if e == nil {
		return nil
	}
	delete(p.Files, fd)
	wo.noteClosed(p, fd, e.Description)
	wo.letGo(e.Description, holder{process: p, fd: fd})
	if o := e.In; o.Shared && len(p.Threads) > 1 && !p.Holds(o) && wo.heldByAny(o) {
		p.Awaited = append(p.Awaited, o)
	}
	wo.releaseExclusive(p, e.Description)
	return e
}

// DropTable takes every descriptor from p, which has ended.
func (wo *World) DropTable(p *Process) {
	for fd := range p.Files {
		wo.DropEntry(p, fd)
	}
	wo.forgetClosed(p)
	p.Files = map[int]*Entry{}
}

func (wo *World) hold(d *Description, h holder) {
	if len(d.holders) == 0 {
		wo.file(d)
	}
	d.holders = append(d.holders, h)
}

func (wo *World) letGo(d *Description, h holder) {
	i, last := slices.Index(d.holders, h), len(d.holders)-1
	d.holders[i], d.holders[last] = d.holders[last], holder{}
	d.holders = d.holders[:last]
	if last == 0 {
		wo.unfile(d)
	}
}

// file adds d to the open files that read the same object.
func (wo *World) file(d *Description) {
	d.key = d.In.Key()
	d.next, wo.readers[d.key] = wo.readers[d.key], d
	if d.next != nil {
		d.next.prev = d
	}
}

func (wo *World) unfile(d *Description) {
	switch {
	case d.prev != nil:
		d.prev.next = d.next
	case d.next != nil:
		wo.readers[d.key] = d.next
	default:
		delete(wo.readers, d.key)
	}
	if d.next != nil {
		d.next.prev = d.prev
	}
	d.prev, d.next = nil, nil
}

// Openings returns the open files through which some process can read the object with that key.
func (wo *World) Openings(key Key) (all []*Description) {
	for d := wo.readers[key]; d != nil; d = d.next {
		all = append(all, d)
	}
	return all
}

// HoldersOf calls f for each descriptor of d in the session, until f returns false.
// f may change the tables.
func (wo *World) HoldersOf(d *Description, f func(p *Process, fd int, e *Entry) bool) {
	for _, h := range slices.Clone(d.holders) {
		if e := h.process.Files[h.fd]; !h.closed && e != nil && e.Description == d && !f(h.process, h.fd, e) {
			return
		}
	}
}

// Holders calls f for each descriptor in the session, until f returns false.
func (wo *World) Holders(f func(p *Process, fd int, e *Entry) bool) {
	for _, p := range wo.Processes {
		for fd, e := range p.Files {
			if !f(p, fd, e) {
				return
			}
		}
	}
}

// PositionSharers calls f for each descriptor whose holder can tell how far e has been read.
func (wo *World) PositionSharers(e *Entry, f func(p *Process, fd int)) {
	at := wo.Position(e.Description)
	visit := func(p *Process, fd int, other *Entry) bool {
		if wo.Position(other.Description) == at || other.Out == e.In {
			f(p, fd)
		}
		return true
	}
	switch {
	case at == wo.StrayPointer || e.Socket != nil && e.Socket.Datagram() && e.Socket.HasUnixName():
		// The senders to a named Unix socket read other objects, so the index does not lead to them.
		wo.Holders(visit)
	case at == e.Pointer:
		wo.HoldersOf(e.Description, visit)
	default:
		for _, d := range wo.Openings(e.In.Key()) {
			wo.HoldersOf(d, visit)
		}
	}
}

// HoldsAlone reports whether no process but p can tell how far e has been read.
func (wo *World) HoldsAlone(p *Process, e *Entry) bool {
	alone := wo.Position(e.Description) != wo.StrayPointer
	wo.PositionSharers(e, func(q *Process, _ int) { alone = alone && q == p })
	return alone
}

func (wo *World) heldByAny(o *Object) bool {
	for _, p := range wo.Processes {
		if p.Holds(o) {
			return true
		}
	}
	return false
}

// Instances returns the inotify instances that can still be read.
func (wo *World) Instances() map[*Object]bool {
	all := map[*Object]bool{}
	for _, d := range wo.readers {
		if d.In.Watches != nil {
			all[d.In] = true
		}
	}
	for _, t := range wo.flying { // a sibling may have closed what it sleeps on
		if o := t.Flight.Reads; o != nil && o.Watches != nil {
			all[o] = true
		}
	}
	return all
}
