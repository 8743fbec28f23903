package tracee

// A filter is permanent, but a tracer chooses anew at each stop whether a thread
// is to stop at its calls. So the filter lets some calls through unless they bear
// a mark, which a thread that is being stepped is given as it enters one.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A Marking says where a call has room for the mark, in a part of its arguments
// that the kernel ignores. A program that puts it there itself is only trapped.
type Marking struct {
	Arg  int
	High bool // in its upper half
	Use  Use
	FD   int // the position of the descriptor that the call reads or writes
}

// A Use is what a call that can be marked does.
type Use uint8

// The uses.
const (
	Reads Use = iota
	Writes
	Closes
	LooksUp
)

const mark = 0x1ab5afe

// Test returns the condition that a call has the mark.
func (m *Marking) Test() *kernel.Test {
	return &kernel.Test{Arg: m.Arg, High: m.High, Mask: ^uint32(0), Values: []uint32{mark}}
}

func (m *Marking) apply(args [6]uint64) [6]uint64 {
	if m.High {
		args[m.Arg] = mark<<32 | uint64(uint32(args[m.Arg]))
	} else {
		args[m.Arg] = mark
	}
	return args
}

// PassCall runs at a stop at either end of a call, and reports whether it is the exit.
func (tr *Tracer) PassCall(t *Task, stepped bool) (left bool) {
	var info kernel.CallInfo
	err := t.CallInfo(&info)
	switch {
	case err != nil:
	case info.Leaving():
		if regs := t.diverted; regs != nil {
			regs.Rewind()
			t.diverted, err = nil, t.SetRegisters(regs)
		}
		if m := t.marked; m != nil {
			t.marked, err = nil, cmp.Or(err, t.SetArg(m.Arg, t.unmarked))
		}
		tr.leaveCall(t, info.Value)
	default:
		tr.enterCall(t)
		if stepped {
			err = tr.markCall(t, int(int32(info.Value)), &info.Args)
		}
	}
	t.killIf(err)
	return info.Leaving()
}

// PassTrip runs when a filter has stopped t as it enters a call. That is marked if
// trapped says so of its use and descriptor, and the kernel then asks the filters again.
func (tr *Tracer) PassTrip(t *Task, trapped func(use Use, fd int) bool) {
	var info kernel.CallInfo
	err := t.CallInfo(&info)
	number := int(int32(info.Value))
	switch m := tr.filter.Marking(number); {
	case err != nil:
	case m == nil || m.Use == Closes || !info.Tripped(): // the program's own filter, which has no tracer
		err = t.SkipCall()
	case trapped(m.Use, int(int32(info.Args[m.FD]))):
		err = tr.markCall(t, number, &info.Args)
	}
	t.killIf(err)
}

func (t *Task) killIf(err error) {
	if err != nil && err != unix.ESRCH {
		_ = unix.Kill(t.leader, unix.SIGKILL) // a tracee, so the ID is still its own
	}
}

// Divert has t, which is entering a call, first make another, whose arguments may depend on its stack pointer.
func (t *Task) Divert(number int, args func(stack uint64) [6]uint64) {
	own, err := t.Registers()
	if err != nil || t.resumed != nil {
		return
	}
	if t.ReplaceCall(own, number, args(own.Stack())) == nil {
		t.diverted = &own
	}
}

// Diverted reports whether t's call is that other.
func (t *Task) Diverted() bool { return t.diverted != nil }

func (tr *Tracer) markCall(t *Task, number int, args *[6]uint64) error {
	m := tr.filter.Marking(number)
	if m == nil || tr.filter.Traps(number, args) {
		return nil
	}
	marked := m.apply(*args)
	if !tr.filter.Traps(number, &marked) {
		return nil
	}
	t.marked, t.unmarked = m, args[m.Arg]
	return t.SetArg(m.Arg, marked[m.Arg])
}
