package untrapped

import (
	"bytes"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// A bench is a session with one process that does not exist. It stands in for the kernel and the log.
type bench struct {
	*Keeper
	act         flow.Act
	mask        audit.Mask
	intercepted bool
	shared      []kernel.Region
}

func (*bench) Halt([]*tracee.Task)                             {}
func (*bench) HaltPromptly([]*tracee.Task)                     {}
func (*bench) BeginStepping([]*tracee.Task)                    {}
func (*bench) Refresh(*object.Object) error                    { return nil }
func (*bench) Write(...audit.Record) error                     { return nil }
func (*bench) Off() bool                                       { return false }
func (*bench) Poison(uint8) audit.Mask                         { return 0 }
func (b *bench) Global() audit.Mask                            { return b.mask }
func (*bench) Borrow(*tracee.Task, int) (int, error)           { return -1, unix.EBADF }
func (*bench) StillOpen(p *object.Process, fd int) bool        { return p.Files[fd] != nil }
func (*bench) Limit(*object.Space)                             {}
func (b *bench) Regions(*object.Space) ([]kernel.Region, bool) { return b.shared, true }
func (*bench) Settle(*object.Thread) error                     { return nil }

var secret = testenv.Label("secret")

func newBench() *bench {
	b := new(bench)
	wo := object.NewWorld(object.Terms{Output: label.Top, FreeReads: true, Trapped: object.Number(unix.Stdout)}, b)
	reporter := explain.New(wo.Terms, nil)
	engine := flow.New(wo, ledger.New(b, reporter, func(o *object.Object) string { return o.Name }), reporter, b, nil, nil)
	b.Keeper = New(Needs{
		World: wo, Engine: engine, Hold: new(hold.Event), Tracer: b, Family: b, Labels: b,
		Intercepted: func(*object.Process, *object.Entry) bool { return b.intercepted },
	})
	p := &object.Process{PID: 1, Began: true, Files: map[int]*object.Entry{}}
	p.Ceiling = label.Top
	p.Join(new(object.Space))
	wo.AddProcess(p)
	t := &object.Thread{Task: &tracee.Task{Tracee: 1}, Process: p}
	wo.AddThread(t)
	b.act = engine.NewAct(t, p, "open")
	return b
}

// open gives the process the reading end of a pipe that has the label l.
func (b *bench) open(fd int, l label.Label) *object.Description {
	o := b.world.LooseAt(object.KindPipe, "a pipe", l)
	d := b.world.Reach(&object.Description{Readable: true, FileType: unix.S_IFIFO}, o, o)
	b.world.Install(b.act.P, fd, b.NewEntry(&b.act, d))
	return d
}

// freed reviews the process, and reports whether it is then free.
func (b *bench) freed() bool {
	b.Review(b.act.T, true)
	return b.act.P.IsFree()
}

func TestWhatKeepsAProcessStepped(t *testing.T) {
	for cause, arrange := range map[string]func(b *bench){
		"a descriptor that would raise it":           func(b *bench) { b.open(4, secret) },
		"a descriptor that stands for an O_PATH one": func(b *bench) { b.open(4, label.Bottom).Feigned = true },
		"reads that the monitor intercepts":          func(b *bench) { b.intercepted = true },
		"an audit of descriptors":                    func(b *bench) { b.mask = audit.Descriptors },
		"asking about safe bits":                     func(b *bench) { testenv.OK(t, b.KeepSafeBits(b.act.T)) },
		"a call that may bring descriptors":          func(b *bench) { b.act.T.Flight.Gains = true; b.world.TakeOff(b.act.T) },
	} {
		b := newBench()
		b.open(3, label.Bottom)
		b.open(unix.Stdout, secret) // whose reads are always trapped
		if !b.freed() {
			t.Fatal("a process with safe descriptors is not freed")
		}
		b.world.Step(b.act.P)
		if arrange(b); b.freed() {
			t.Errorf("it is freed in spite of %s", cause)
		}
	}
}

func TestWhatEndsFreedom(t *testing.T) {
	for name, c := range map[string]struct {
		act       func(b *bench)
		staysFree bool
	}{
		"a safe descriptor":           {func(b *bench) { b.open(4, label.Bottom) }, true},
		"an unsafe one":               {func(b *bench) { b.open(4, secret) }, false},
		"a dup of a safe one":         {func(b *bench) { b.CopyEntry(&b.act, b.act.P.Files[3], 3, 4) }, true},
		"a dup from a trapped number": {func(b *bench) { b.CopyEntry(&b.act, b.act.P.Files[1], 1, 4) }, false},
		"a message from the session":  {func(b *bench) { testenv.OK(t, b.MayReceive(b.act.T, &object.Socket{Peer: new(object.Socket)}, 3)) }, true},
		"a message from outside":      {func(b *bench) { testenv.OK(t, b.MayReceive(b.act.T, new(object.Socket), 3)) }, false},
	} {
		b := newBench()
		b.open(3, label.Bottom)
		b.open(unix.Stdout, secret)
		b.freed()
		if c.act(b); b.act.P.IsFree() != c.staysFree {
			t.Errorf("after %s, free: %v", name, !c.staysFree)
		}
	}
}

func TestAPositionRisesLateAndOnlyWithItsOneHolder(t *testing.T) {
	for _, shared := range []bool{false, true} {
		b := newBench()
		d := b.open(3, label.Bottom)
		if shared {
			b.world.AddProcess(b.act.P.Child(2, false))
		}
		b.world.SetLabel(b.act.P, secret)
		for range patientStops - 1 {
			if b.freed() {
				t.Fatal("it is freed while it could still hand the pipe on")
			}
		}
		if free, at := b.freed(), b.world.Position(d).Label; free == shared || (at == secret) == shared {
			t.Errorf("shared: %v, free: %v, position: %v", shared, free, at)
		}
	}
}

// A stack is the memory of a thread that is asked to take a filter.
type stack struct {
	memory  [4096]byte
	garbles bool // the filter changes while the kernel reads it
	ran     bool
}

func (s *stack) Load(addr uint64, b []byte) error  { copy(b, s.memory[addr:]); return nil }
func (s *stack) Store(addr uint64, b []byte) error { copy(s.memory[addr:], b); return nil }

func (s *stack) Run() (int, error) {
	if s.garbles {
		s.memory[0]++
	}
	s.ran = true
	return 0, nil
}

func (b *bench) lay(s *stack) error {
	return b.LayTripwire(b.act.T, s, 0, func(object.Wire) []kernel.Rule { return nil })
}

func TestATripwireExcusesAnUnsafeDescriptor(t *testing.T) {
	b, s := newBench(), new(stack)
	b.open(3, secret)
	b.open(4, label.Bottom)
	b.freed()
	for call := 1; call <= wireCalls+1; call++ {
		if due := b.tripwireDue(b.act.P); due != (call == wireCalls) {
			t.Fatalf("at call %d, due: %v", call, due)
		}
	}
	if testenv.OK(t, b.lay(s)); !b.freed() || !bytes.Equal(s.memory[:], make([]byte, len(s.memory))) {
		t.Fatal("the process is not freed, or its memory is not as it was")
	}
	for fd, want := range map[int]bool{3: true, 4: false} {
		if got := b.TrapsTripped(b.act.T, tracee.Reads, fd); got != want {
			t.Errorf("a read of %d is trapped: %v", fd, got)
		}
	}
}

func TestATripwireThatCouldBeForgedExcusesNothing(t *testing.T) {
	b, s := newBench(), new(stack)
	b.open(3, secret)
	b.freed()
	b.shared = []kernel.Region{{Start: 0, End: 4096}}
	if err := b.lay(s); err != unix.EAGAIN || s.ran || b.freed() {
		t.Errorf("in shared memory: %v, taken: %v", err, s.ran)
	}
	b.shared, s.garbles = nil, true
	if testenv.OK(t, b.lay(s)); !b.act.P.Filtered || b.freed() {
		t.Error("a filter that changed was trusted")
	}
}
