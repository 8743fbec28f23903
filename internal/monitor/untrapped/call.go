package untrapped

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
)

// A Call says how the filter treats one kind of call that a free process may make without a
// trap: how it knows the calls of a stepped process, and which others it traps all the same.
type Call struct {
	tracee.Marking
	first []kernel.Test // are asked first, in turn
	never bool          // on this architecture it is always trapped
}

// Read is for the reads. Like all the calls here but mmap, they have no sixth argument.
func Read() Call { return Call{Marking: tracee.Marking{Arg: 5, Use: tracee.Reads}} }

// Close is for close.
func Close() Call { return Call{Marking: tracee.Marking{Arg: 5, Use: tracee.Closes}} }

// Map is for mmap, which ignores the upper half of its descriptor.
func Map() Call {
	shared := kernel.Test{Arg: 3, Mask: unix.MAP_SHARED, Values: []uint32{unix.MAP_SHARED}}
	anonymous := kernel.Test{Arg: 3, Mask: unix.MAP_ANONYMOUS, Values: []uint32{unix.MAP_ANONYMOUS}, Spares: true}
	return Call{Marking: tracee.Marking{Arg: 4, High: true, Use: tracee.Reads, FD: 4}, first: []kernel.Test{shared, anonymous}}
}

// WriteAt is for the writes at an offset. Only a file takes those, and a wake-up does not cut them short.
func WriteAt() Call { return Call{Marking: tracee.Marking{Arg: 5, Use: tracee.Writes}} }

// Write is for write. Where the tracer could not resume it, it is trapped unless a pipe takes it whole.
func Write() Call {
	const pipeBuf = 4096
	c := WriteAt()
	if !kernel.ShowsCalls {
		c.first = []kernel.Test{{Arg: 2, Mask: ^uint32(pipeBuf - 1), Values: []uint32{0}, Not: true}}
	}
	return c
}

// WriteVector is for writev, whose size the filter cannot see.
func WriteVector() Call {
	c := WriteAt()
	c.never = !kernel.ShowsCalls
	return c
}

// Lookup is for stat, statfs and readlink.
func Lookup() Call { return Call{Marking: tracee.Marking{Arg: 5, Use: tracee.LooksUp}} }

// Access is for the access calls, with their mode in that argument. Only the monitor knows what the path rules let a process write.
func Access(mode int) Call {
	c := Lookup()
	c.first = []kernel.Test{{Arg: mode, Mask: unix.W_OK, Values: []uint32{unix.W_OK}}}
	return c
}

// LetThrough reports whether a session's filter lets the call through for a free process.
func (c *Call) LetThrough(terms object.Terms) bool {
	switch c.Use {
	case tracee.Writes:
		return terms.FreeWrites && !c.never
	case tracee.LooksUp:
		return terms.FreeLookups
	}
	return terms.FreeReads
}

// AlwaysTrapped reports whether these arguments have the call trapped even then.
func (c *Call) AlwaysTrapped(args *[6]uint64) bool {
	return c.first != nil && c.leadingTo(nil).Holds(args)
}

// Test returns the condition on which the session's filter traps the call.
func (c *Call) Test(terms object.Terms) *kernel.Test {
	marked := c.Marking.Test()
	if fds := c.among(object.Wire{Reads: terms.Trapped, Writes: terms.TrappedWrites}); fds != 0 {
		marked.Or = fds.Test(c.FD)
	}
	return c.leadingTo(marked)
}

// TripsOn reports whether the tripwire w stops any such call.
func (c *Call) TripsOn(w object.Wire) bool {
	return c.among(w) != 0 || c.Use == tracee.LooksUp && w.Lookups
}

// Tripwire returns the rule by which it does, for the call with that number.
func (c *Call) Tripwire(number int, w object.Wire) kernel.Rule {
	rule := kernel.Rule{Number: number, Action: kernel.Trip}
	if fds := c.among(w); fds != 0 {
		rule.If = c.leadingTo(fds.Test(c.FD))
	}
	return rule
}

// among returns the descriptors of w that concern the call.
func (c *Call) among(w object.Wire) object.Numbers {
	switch c.Use {
	case tracee.Reads:
		return w.Reads
	case tracee.Writes:
		return w.Writes
	}
	return 0
}

func (c *Call) leadingTo(last *kernel.Test) *kernel.Test {
	for _, test := range slices.Backward(c.first) {
		test.Or, last = last, &test
	}
	return last
}
