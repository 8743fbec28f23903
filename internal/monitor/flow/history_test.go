package flow_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// A history is a session in which processes do what the handlers would have them do.
type history struct {
	*machine
	engine  *flow.Engine
	threads []*object.Thread
	shared  []*object.Object // epoll sets and shared memory
	nextFD  int
	counts  map[string]int
}

// pick draws a number below n evenly, where rapid would favour the small ones.
func pick(t *rapid.T, what string, n int) int {
	return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, what), 0)).IntN(n)
}

func someLabel(t *rapid.T) label.Label {
	return testenv.Label(rapid.SampledFrom([]string{"public", "public", "internal", "pii", "internal,pii"}).Draw(t, "label"))
}

func newHistory(t *rapid.T, counts map[string]int) *history {
	m := &machine{files: map[state.ID]check.File{}, unmapped: map[*object.Space]map[object.Key]bool{}}
	m.world = object.NewWorld(object.Terms{Output: label.Top, FreeReads: true}, m)
	reporter := explain.New(m.world.Terms, nil)
	book := ledger.New(m, reporter, func(o *object.Object) string { return o.Name })
	h := &history{machine: m, engine: flow.New(m.world, book, reporter, m, m, m), counts: counts}
	for i := range uint64(8) {
		f := check.File{Full: label.Full{Label: someLabel(t)}, Ceiling: label.Top}
		if i == 0 {
			f.Fix = label.Frozen
		}
		m.files[state.ID{Ino: i + 1}] = f
	}
	first := &object.Process{PID: 1, Program: "p", Files: map[int]*object.Entry{}}
	first.Ceiling = label.Top
	first.Join(new(object.Space))
	m.world.AddProcess(first)
	h.start(first)
	return h
}

// start gives p two threads.
func (h *history) start(p *object.Process) {
	for range 2 {
		t := &object.Thread{Task: &tracee.Task{Tracee: kernel.Tracee(len(h.threads) + 1)}, Process: p}
		h.world.AddThread(t)
		h.threads = append(h.threads, t)
	}
}

func (h *history) install(p *object.Process, d *object.Description) {
	h.nextFD++
	h.world.StepFor(p, -1)
	h.world.Install(p, h.nextFD, &object.Entry{Description: d})
}

// labels lists every label of the session, by the name that audit records use.
func (h *history) labels() map[string]label.Label {
	all := map[string]label.Label{}
	for id, f := range h.files {
		all[fmt.Sprint("/", id.Ino)] = f.Label
	}
	for _, p := range h.world.Processes {
		all[fmt.Sprint("/", p.Serial, "p")] = p.Label
	}
	for _, o := range h.shared {
		all[fmt.Sprint("/", o.Serial, "o")] = o.Label
	}
	return all
}

// call has some thread make a call. A refusal changes no label; a success lowers none, and records each rise.
func (h *history) call(handler func(t *rapid.T, a *flow.Act) func() error) func(*rapid.T) {
	return func(t *rapid.T) {
		caller := h.threads[pick(t, "thread", len(h.threads))]
		caller.Land()
		a := h.engine.NewAct(caller, caller.Process, "call")
		attempt := handler(t, &a)
		before := h.labels()
		h.records, h.locked, h.objects = nil, false, rapid.IntRange(0, 9).Draw(t, "objection") == 9
		err := attempt()
		for errors.Is(err, hold.ErrAgain) {
			err = attempt()
		}
		h.world.TakeOff(caller)
		after, risen := h.labels(), 0
		for name, l := range before {
			if !l.Leq(after[name]) || err != nil && l != after[name] {
				t.Fatalf("%s went from %v to %v in a call that gave %v", name, l, after[name], err)
			} else if l != after[name] {
				risen++
			}
		}
		recorded := len(slices.DeleteFunc(h.records, func(r audit.Record) bool { return r.Outcome != audit.Done }))
		if recorded < risen {
			t.Fatalf("%d labels rose, with %d records", risen, recorded)
		}
		if err != nil {
			h.counts["refused"]++
		} else if risen > 1 {
			h.counts["spread"]++
		}
		h.invariant(t)
		h.review(rapid.Bool().Draw(t, "patient"))
	}
}

func someEntry(t *rapid.T, p *object.Process, fits func(*object.Entry) bool) (int, *object.Entry) {
	fds := slices.DeleteFunc(slices.Sorted(maps.Keys(p.Files)), func(fd int) bool { return !fits(p.Files[fd]) })
	if len(fds) == 0 {
		t.Skip()
	}
	fd := fds[pick(t, "fd", len(fds))]
	return fd, p.Files[fd]
}

func onDisk(e *object.Entry) bool { return e.In.Disk != nil }

func (h *history) open(t *rapid.T, a *flow.Act) func() error {
	id := state.ID{Ino: uint64(1 + pick(t, "file", len(h.files)))}
	o := &object.Object{Kind: object.KindFile, Name: fmt.Sprint("/", id.Ino), Disk: &object.DiskFile{ID: id, Pins: 1}}
	d := &object.Description{FileType: unix.S_IFREG, Readable: true, Writable: rapid.Bool().Draw(t, "writable"), In: o, Out: o, Pointer: new(object.Pointer)}
	return func() (err error) {
		if d.Writable {
			err = a.OpensToWrite(d, func() []state.ID { return h.Locate(o) })
		}
		h.install(a.P, d)
		return err
	}
}

func (h *history) read(t *rapid.T, a *flow.Act) func() error {
	_, e := someEntry(t, a.P, onDisk)
	return func() error { return a.ReadThrough(e, flow.AtPointer) }
}

func (h *history) write(t *rapid.T, a *flow.Act) func() error {
	_, e := someEntry(t, a.P, func(e *object.Entry) bool { return onDisk(e) && e.Writable })
	return func() error { return a.WriteThrough(e, flow.AtOffset) }
}

// mmap is of a file that the process has just read, so that it makes one plan.
func (h *history) mmap(t *rapid.T, a *flow.Act) func() error {
	_, e := someEntry(t, a.P, func(e *object.Entry) bool { return onDisk(e) && h.files[e.In.Disk.ID].Label.Leq(a.P.Label) })
	return func() error {
		s, mp := a.P.Space, object.Mapping{Object: e.In}
		if e.Writable {
			if err := a.WriteThrough(e, flow.AtOffset); err != nil {
				return err
			}
			mp.Access = object.MapsWrite
		}
		if h.StillMapped(s, e.In.Key()); s.Mappings[e.In.Key()].Access <= mp.Access {
			s.Put(mp)
		}
		return nil
	}
}

func (h *history) munmap(t *rapid.T, a *flow.Act) func() error {
	_, e := someEntry(t, a.P, onDisk)
	return func() error {
		if s := a.P.Space; h.unmapped[s] == nil {
			h.unmapped[s] = map[object.Key]bool{}
		}
		h.unmapped[a.P.Space][e.In.Key()] = true
		return nil
	}
}

func (h *history) share(t *rapid.T, a *flow.Act) func() error {
	kind := rapid.SampledFrom([]string{"memory", "epoll", "inotify"}).Draw(t, "kind")
	return func() error {
		o := h.world.Loose(object.KindMemory, kind)
		o.Label, o.Shared = a.P.Label, kind == "epoll"
		if kind == "memory" {
			a.P.Space.Put(object.Mapping{Object: o, Access: object.MapsWrite})
		} else {
			h.install(a.P, &object.Description{In: o, Out: o})
		}
		if h.shared = append(h.shared, o); kind != "inotify" {
			return nil
		}
		o.Watches, h.world.Watching = map[state.ID]string{folder: "/"}, true
		return a.StirAll()
	}
}

func (h *history) configure(t *rapid.T, a *flow.Act) func() error {
	_, e := someEntry(t, a.P, func(e *object.Entry) bool { return e.In.Shared })
	return func() error { return a.Assign(e.In) }
}

func (h *history) close(t *rapid.T, a *flow.Act) func() error {
	fd, _ := someEntry(t, a.P, func(*object.Entry) bool { return true })
	return func() error { h.world.DropEntry(a.P, fd); return nil }
}

func (h *history) fork(t *rapid.T, a *flow.Act) func() error {
	if len(h.world.Processes) == 4 {
		t.Skip()
	}
	sharesMemory, frozen := rapid.IntRange(0, 3).Draw(t, "vfork") == 3, rapid.IntRange(0, 3).Draw(t, "frozen") == 3
	return func() error {
		h.StillMapped(a.P.Space, object.Key{})
		q := a.P.Child(len(h.world.Processes)+1, sharesMemory)
		if frozen {
			q.Fix = label.Frozen
		}
		h.world.AddProcess(q)
		h.start(q)
		return nil
	}
}

// review is what the monitor does when the threads of stepped processes stop.
func (h *history) review(patient bool) {
	for _, thread := range h.threads {
		p := thread.Process
		a := h.engine.NewAct(thread, p, "read")
		safe := func(fd int) bool {
			e := p.Files[fd]
			return e == nil || !e.Readable || a.Vouch(e, func() bool { return patient && h.world.HoldsAlone(p, e) })
		}
		if !p.IsFree() && p.FirstUnsafe(safe) == -1 {
			if p.SetFree(); p.Label != label.Bottom {
				h.counts["freed high"]++
			}
		}
	}
}

// invariant is that whoever can see an object without a call dominates it, and the other way round for writers.
func (h *history) invariant(t *rapid.T) {
	now := func(o *object.Object) label.Label {
		if o.Disk != nil {
			return h.files[o.Disk.ID].Label
		}
		return o.Label
	}
	flows := func(from, to label.Label, format string, p *object.Process, o *object.Object) {
		if !from.Leq(to) {
			t.Fatalf(format+": %v does not flow to %v", p, o.Name, from, to)
		}
	}
	for _, thread := range h.threads {
		p := thread.Process
		for key, mp := range p.Space.Mappings {
			if h.unmapped[p.Space][key] {
				continue
			}
			if flows(now(mp.Object), p.Label, "%v maps %s", p, mp.Object); mp.Access == object.MapsWrite {
				flows(p.Label, now(mp.Object), "%v writes by a mapping to %s", p, mp.Object)
			}
		}
		for _, q := range p.Space.Processes {
			flows(q.Label, p.Label, "%v is in %s", p, object.Thing("a shared space"))
		}
		for _, o := range h.shared {
			if o.Shared && p.Holds(o) {
				flows(o.Label, p.Label, "%v holds %s", p, o)
			}
		}
		for instance := range h.world.Instances() {
			for _, e := range p.Files {
				if e.Writable {
					flows(p.Label, instance.Label, "%v can close a file for %s", p, instance)
				}
			}
		}
		for _, e := range p.Files {
			if p.IsFree() && e.Readable {
				flows(now(e.In).Join(e.Pointer.Label), p.Label, "%v is free to read %s", p, e.In)
				flows(p.Label, e.Pointer.Label, "%v is free to move the pointer of %s", p, e.In)
			}
		}
		if o := thread.Flight.Reads; o != nil {
			flows(now(o), p.Label, "%v is still reading %s", p, o)
		}
		if o := thread.Flight.Writes; o != nil {
			flows(p.Label, now(o), "%v is still writing %s", p, o)
		}
	}
}

func TestWhoeverCanSeeAnObjectDominatesIt(t *testing.T) {
	for name, value := range map[string]string{"rapid.seed": "1989", "rapid.steps": "80", "rapid.checks": "2500"} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			testenv.OK(t, flag.Set(name, value))
		}
	}
	counts := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		h := newHistory(t, counts)
		t.Repeat(map[string]func(*rapid.T){
			"open": h.call(h.open), "read": h.call(h.read), "write": h.call(h.write), "close": h.call(h.close),
			"mmap": h.call(h.mmap), "munmap": h.call(h.munmap), "share": h.call(h.share), "configure": h.call(h.configure),
			"fork": h.call(h.fork), "": h.invariant,
		})
	})
	if counts["refused"] < 20 || counts["spread"] < 20 || counts["freed high"] < 20 {
		t.Errorf("the histories are too tame: %v", counts)
	}
}
