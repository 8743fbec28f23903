package object_test

import (
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A session has processes that do not exist, and counts how often it is told to step them.
type session struct {
	*object.World
	steppings int
}

func (*session) Halt([]*tracee.Task)            {}
func (*session) HaltPromptly([]*tracee.Task)    {}
func (s *session) BeginStepping([]*tracee.Task) { s.steppings++ }

func newSession() *session {
	s := new(session)
	s.World = object.NewWorld(object.Terms{Output: label.Top, FreeReads: true, Trapped: object.Number(unix.Stdout)}, s)
	return s
}

// process returns a free process that has the given descriptors.
func (s *session) process(threads int, files map[int]*object.Description) *object.Process {
	p := &object.Process{PID: len(s.Processes) + 1, Files: map[int]*object.Entry{}}
	p.Join(new(object.Space))
	s.AddProcess(p)
	for range threads {
		s.AddThread(&object.Thread{Task: &tracee.Task{Tracee: kernel.Tracee(len(s.Threads) + 1)}, Process: p})
	}
	for fd, d := range files {
		s.Install(p, fd, p.NewEntry(d))
	}
	doubted(p)
	p.SetFree()
	return p
}

func (s *session) stream() *object.Description {
	o := s.Loose(object.KindPipe, "a pipe")
	return s.Reach(&object.Description{Readable: true}, o, o)
}

func opening(inode uint64) *object.Description {
	o := &object.Object{Disk: &object.DiskFile{ID: state.ID{Ino: inode}}}
	return &object.Description{Readable: true, In: o, Out: o, Pointer: new(object.Pointer)}
}

// doubted finds safe, and returns, the descriptors of p that are in doubt.
func doubted(p *object.Process) (fds []int) {
	p.FirstUnsafe(func(fd int) bool { fds = append(fds, fd); return true })
	slices.Sort(fds)
	return fds
}

func TestAChangeStepsOnlyThoseWhoCanReadTheFileUnseen(t *testing.T) {
	s, d := newSession(), opening(1)
	writeOnly := opening(1)
	writeOnly.Readable = false
	holder := s.process(1, map[int]*object.Description{3: d, 4: opening(2)})
	reopener := s.process(1, map[int]*object.Description{5: opening(1)})
	excused := s.process(1, map[int]*object.Description{3: d})
	excused.Files[3].UnsafeToRead = true
	spared := map[string]*object.Process{
		"of another file":                s.process(1, map[int]*object.Description{3: opening(2)}),
		"that can only write":            s.process(1, map[int]*object.Description{3: writeOnly}),
		"whose reads are always trapped": s.process(1, map[int]*object.Description{unix.Stdout: d}),
		"with a tripwire":                excused,
	}
	s.DoubtReaders(d.In.Key())
	if holder.IsFree() || reopener.IsFree() || s.steppings != 2 {
		t.Errorf("free: %v and %v, after %d steppings", holder.IsFree(), reopener.IsFree(), s.steppings)
	}
	if got := doubted(holder); !slices.Equal(got, []int{3}) {
		t.Errorf("in doubt: %v", got)
	}
	for who, p := range spared {
		if !p.IsFree() {
			t.Errorf("a holder %s was stepped", who)
		}
	}
}

func TestADescriptorStaysInDoubtUntilItIsFoundSafe(t *testing.T) {
	s := newSession()
	p := s.process(1, map[int]*object.Description{3: opening(1), 4: opening(2)})
	s.Step(p)
	if got := doubted(p); !slices.Equal(got, []int{3, 4}) {
		t.Errorf("after Step, in doubt: %v", got)
	}
	s.Install(p, 5, p.NewEntry(opening(3)))
	if fd := p.FirstUnsafe(func(int) bool { return false }); fd != 5 || p.Suspect() != 5 {
		t.Errorf("unsafe: %d, suspect: %d", fd, p.Suspect())
	}
	if got := doubted(p); !slices.Equal(got, []int{5}) || p.Suspect() != object.NoFD || doubted(p) != nil {
		t.Errorf("then in doubt: %v, suspect: %d", got, p.Suspect())
	}
}

func TestOnlyAChangeSinceItWasFoundSafeStepsAReader(t *testing.T) {
	s, d := newSession(), opening(1)
	early, late := s.process(1, map[int]*object.Description{3: d}), s.process(1, map[int]*object.Description{3: d})
	s.NoteVouched(early.Files[3])
	d.In.Changed = s.Tick()
	s.NoteVouched(late.Files[3])
	if s.DoubtIfChanged(d); early.IsFree() || !late.IsFree() {
		t.Errorf("free: the early reader %v, the late one %v", early.IsFree(), late.IsFree())
	}
}

func TestAnotherThreadMayStillReadWhatWasClosed(t *testing.T) {
	for threads, staysFree := range map[int]bool{1: true, 2: false} {
		s, d := newSession(), opening(1)
		p := s.process(threads, map[int]*object.Description{3: d})
		s.DropEntry(p, 3)
		if s.DoubtReaders(d.In.Key()); p.IsFree() != staysFree {
			t.Errorf("with %d threads, free: %v", threads, p.IsFree())
		}
		if left := s.Openings(d.In.Key()); len(left) != 0 {
			t.Errorf("with %d threads, the index keeps %d open files", threads, len(left))
		}
	}
}

func TestTheRecordOfWhatWasClosedIsBounded(t *testing.T) {
	s := newSession()
	p := s.process(2, nil)
	for closed := range p.Slack() {
		if !p.IsFree() {
			t.Fatalf("stepped after %d closes", closed)
		}
		s.Install(p, 3, p.NewEntry(opening(1)))
		s.DropEntry(p, 3)
		s.LimitClosed(p)
	}
	if left := s.Openings(opening(1).In.Key()); p.IsFree() || len(left) != 0 {
		t.Errorf("free: %v, with %d records", p.IsFree(), len(left))
	}
}

func TestTheIndexFollowsTheTables(t *testing.T) {
	s := newSession()
	files := map[int]*object.Description{3: opening(1), 4: opening(1), 5: opening(1), 6: opening(1)}
	p, key := s.process(1, files), files[3].In.Key()
	for _, fd := range []int{4, 6, 3, 5} {
		s.Install(p, fd, p.NewEntry(opening(2)))
		delete(files, fd)
		got := s.Openings(key)
		for _, d := range files {
			if !slices.Contains(got, d) || len(got) != len(files) {
				t.Fatalf("after %d was replaced, the index has %d open files, for %d", fd, len(got), len(files))
			}
		}
	}
	if got := s.Openings(key); got != nil {
		t.Errorf("the index keeps %d open files", len(got))
	}

	d, other := s.stream(), s.Loose(object.KindPipe, "another")
	was := d.In.Key()
	s.Install(p, 7, p.NewEntry(d))
	if s.Reach(d, other, other); p.IsFree() || s.Openings(was) != nil || len(s.Openings(other.Key())) != 1 {
		t.Error("a stream that was led elsewhere is not indexed there, or its reader is free")
	}
}

func TestWhoSharesAPosition(t *testing.T) {
	s := newSession()
	file, pipe := opening(1), s.stream()
	writer := *pipe
	p := s.process(1, map[int]*object.Description{3: file, 4: pipe})
	s.process(1, map[int]*object.Description{3: opening(1)})
	if !s.HoldsAlone(p, p.Files[3]) || !s.HoldsAlone(p, p.Files[4]) {
		t.Error("another opening of the file was taken to share a position")
	}
	s.process(1, map[int]*object.Description{3: file, 4: &writer})
	if s.HoldsAlone(p, p.Files[3]) || s.HoldsAlone(p, p.Files[4]) {
		t.Error("another holder of the open file, or of the pipe's other end, was missed")
	}
}

func TestWhatForkAndExecKeep(t *testing.T) {
	s := newSession()
	p := s.process(1, nil)
	p.AddTripwire(object.Wire{Reads: object.Number(3)})
	if q := p.Child(2, false); q.IsFree() || q.KeepsSafeBits() || !q.MayHaveClosed() || !q.Wired().Reads.Has(3) || q.Wired().Reads.Has(4) {
		t.Error("a child must begin stepped, with its parent's table and filters")
	}
	if s.KeepSafeBits(p); p.IsFree() || s.steppings != 1 || !p.Child(3, false).KeepsSafeBits() {
		t.Error("a process that keeps safe bits must be stepped, and its children too")
	}
	if p.ForgetSafeBits(); p.KeepsSafeBits() || p.IsFree() {
		t.Error("after an exec it must only be stepped")
	}
}
