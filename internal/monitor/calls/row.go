package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/wire"
)

// A row of the table says what becomes of one system call.
type row struct {
	number int
	name   string
	treatment
}

type treatment struct {
	action   kernel.Action
	handler  handler
	test     *kernel.Test      // if it fails, the call is simply allowed
	dataTest *kernel.Test      // replaces it under --flows data
	first    func(*call) error // see checkedFirst
	older    handler           // if set, takes every such call before Linux 6.9
	unseen   *untrapped.Call   // if a free process makes it without a trap
	flags    rowFlags
}

type rowFlags uint8

const (
	onlyAll rowFlags = 1 << iota // it is simply allowed under --flows data
	once                         // the monitor may do for it what cannot be done twice, so Serve pins the call
	sleeps                       // a wake-up can end it early, though no handler runs
)

func trap(h handler) treatment { return treatment{action: kernel.Trap, handler: h} }

func allow() treatment { return treatment{action: kernel.Allow} }

func fail(errno unix.Errno) treatment { return treatment{action: kernel.Fail(errno)} }

func forbidden(g rule.Guard) treatment {
	return trap(func(c *call) answer { return done(c.Forbid(g, object.Thing(c.Name))) })
}

// when limits t to calls whose argument, under mask, is one of values.
func (t treatment) when(arg int, mask uint32, values ...uint32) treatment {
	t.test = &kernel.Test{Arg: arg, Mask: mask, Values: values}
	return t
}

// unless is the opposite of when.
func (t treatment) unless(arg int, mask uint32, values ...uint32) treatment {
	t.test = &kernel.Test{Arg: arg, Mask: mask, Values: values, Not: true}
	return t
}

// dataByPath is for the stat calls. Under --flows data they owe only RD, which
// whoever holds a descriptor for the file or its directory has passed. With a multilevel
// place they are all trapped, since the kernel would not look in the caller's level.
func (t treatment) dataByPath() treatment {
	const workingDirectory = 1<<32 + unix.AT_FDCWD
	t.dataTest = &kernel.Test{Arg: 0, Mask: ^uint32(0), Values: []uint32{workingDirectory}}
	return t
}

func (t treatment) before69(h handler) treatment { t.older = h; return t }

func (t treatment) onlyAll() treatment { t.flags |= onlyAll; return t }

func (t treatment) once() treatment { t.flags |= once; return t }

// sleeps also notes when the call began, since its time limit counts from then.
func (t treatment) sleeps() treatment {
	handle := t.handler
	t.handler = func(c *call) answer {
		c.blocker.Began = c.hold.Now()
		return handle(c)
	}
	t.flags |= sleeps
	return t
}

// withControl is for recvmsg. The tracer needs to know more of one that may wait after its first byte.
func (t treatment) withControl() treatment {
	handle := t.handler
	t.handler = func(c *call) answer {
		if c.int(2)&unix.MSG_DONTWAIT == 0 {
			c.blocker.ControlRoom = c.T.ControlRoom(c.args[1])
		}
		return handle(c)
	}
	return t
}

// watched is for a call that needs no check, but that a wake-up can end early. It is trapped
// only where the tracer could not otherwise resume it: if it meets timed, so that the start of
// its time limit is known, or if it meets wakeable and the kernel would hide its arguments.
func watched(timed, wakeable treatment) treatment {
	t := wakeable
	if kernel.ShowsCalls {
		t = timed
	}
	t.handler = func(*call) answer { return proceed }
	return t.sleeps()
}

// pollsInMillis is for the epoll calls whose limit is a number. A busy event loop is spared
// the trap: a limit below 128 ms runs from the first wake-up instead.
func pollsInMillis() treatment {
	const negative = 1 << 31
	long := trap(nil).unless(3, ^uint32(127), 0)
	long.test = &kernel.Test{Arg: 3, Mask: negative, Values: []uint32{negative}, Spares: true, Or: long.test}
	return watched(long, trap(nil).unless(3, ^uint32(0), 0))
}

// sleepsUntil is for a call whose limit, if it has one, lies at the address in arg.
func sleepsUntil(arg int) treatment { return watched(trap(nil).unlessZero(arg), trap(nil)) }

// fillsAtRandom is for getrandom, which nothing interrupts in its first 256 bytes.
func fillsAtRandom() treatment { return watched(allow(), trap(nil).unless(1, ^uint32(255), 0)) }

// free marks a call that a free process may make without a trap.
func (t treatment) free(kind untrapped.Call) treatment { t.unseen = &kind; return t }

// lookup marks a call that only asks about a name or an inode, and that a free process may make without
// a trap. One that is trapped only because its caller is being stepped is left to the kernel too.
func (t treatment) lookup(kind untrapped.Call) treatment {
	handle := t.handler
	t.handler = func(c *call) answer {
		if !c.untrapped.ChecksLookups(c.P) && !kind.AlwaysTrapped(&c.args) {
			return proceed
		}
		return handle(c)
	}
	return t.free(kind)
}

// unlessZero limits t to calls in which one of these arguments is not 0.
func (t treatment) unlessZero(args ...int) treatment {
	for _, arg := range args {
		for _, high := range [...]bool{true, false} {
			t.test = &kernel.Test{Arg: arg, High: high, Mask: ^uint32(0), Values: []uint32{0}, Not: true, Or: t.test}
		}
	}
	return t
}

// ixSlot is where the reserved call's row is kept, past every real number.
const ixSlot = 511

func slot(number int) int {
	if number == wire.Syscall {
		return ixSlot
	}
	return number
}

// A Table has the rows by slot.
type Table [ixSlot + 1]*row

// Build fills in the table for a session, and returns the filter's rules.
func (t *Table) Build(terms object.Terms) []kernel.Rule {
	dataOnly := terms.DataOnly
	rows := append(commonCalls(), archCalls()...)
	rules := make([]kernel.Rule, 0, len(rows)+len(harmless))
	for i := range rows {
		r := &rows[i]
		if r.older != nil && !kernel.HasThreadPidfds() {
			r.treatment = trap(r.older)
		} else if dataOnly && r.flags&onlyAll != 0 {
			r.treatment = allow()
		} else if dataOnly && r.dataTest != nil && !terms.Multilevel {
			r.test = r.dataTest
		}
		if r.unseen != nil && r.unseen.LetThrough(terms) {
			r.test = r.unseen.Test(terms)
		} else {
			r.unseen = nil
		}
		r.first, t[slot(r.number)] = checkedFirst(r.name), r
		rules = append(rules, kernel.Rule{Number: r.number, Action: r.action, If: r.test})
	}
	for _, number := range harmless {
		rules = append(rules, kernel.Rule{Number: number, Action: kernel.Allow})
	}
	return rules
}

// tripwire returns the rules that stop the calls of w.
func (t *Table) tripwire(w object.Wire) (rules []kernel.Rule) {
	for _, r := range t {
		if r != nil && r.unseen != nil && r.unseen.TripsOn(w) {
			rules = append(rules, r.unseen.Tripwire(r.number, w))
		}
	}
	return rules
}

// row returns a call's row, or nil.
func (t *Table) row(number int) *row {
	if i := slot(number); 0 <= i && i < len(t) {
		return t[i]
	}
	return nil
}

// Name returns the name of a call that can be trapped.
func (t *Table) Name(number int) string { return t.row(number).name }

// Traps reports whether the filter sends a call to the monitor.
func (t *Table) Traps(number int, args *[6]uint64) bool {
	r := t.row(number)
	return r != nil && r.action == kernel.Trap && (r.test == nil || r.test.Holds(args))
}

// Marking returns nil unless a call is one that a free process makes unseen.
func (t *Table) Marking(number int) *tracee.Marking {
	if r := t.row(number); r != nil && r.unseen != nil {
		return &r.unseen.Marking
	}
	return nil
}

// Sleeper returns the name of a call that a wake-up can end early, though no handler runs, or "".
func (t *Table) Sleeper(number int) string {
	if r := t.row(number); r != nil && r.flags&sleeps != 0 {
		return r.name
	}
	return ""
}
