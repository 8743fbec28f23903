// Package trapped does what a handler needs done to the thread that waits in a trapped call: it copies
// to and from its memory, has the kernel make the call, and changes its descriptors. It keeps the
// monitor's descriptor table true meanwhile.
package trapped

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/untrapped"
)

// A Session is what all the calls of one session use.
type Session struct {
	listener  kernel.Listener
	hold      *hold.Event
	tracer    *tracee.Tracer
	world     *object.World
	reporter  *explain.Reporter
	fds       *fdtable.Tables
	untrapped *untrapped.Keeper
}

// New returns the session whose calls l receives.
func New(l kernel.Listener, h *hold.Event, tr *tracee.Tracer, wo *object.World, rep *explain.Reporter, ft *fdtable.Tables, k *untrapped.Keeper) *Session {
	return &Session{listener: l, hold: h, tracer: tr, world: wo, reporter: rep, fds: ft, untrapped: k}
}

// A Call is one trapped call.
type Call struct {
	*Session
	act *flow.Act
	id  uint64
}

// Call returns the call that the listener knows by id, and that a checks.
func (s *Session) Call(a *flow.Act, id uint64) Call { return Call{s, a, id} }

// Load copies from the caller's memory, once: it can change at any time. A
// tracee's ID stays its own until the monitor has reaped it, so the test for
// that does what seccomp_unotify(2) uses NOTIF_ID_VALID for.
func (c Call) Load(addr uint64, b []byte) error {
	if c.act.T.Dead {
		return unix.ESRCH
	}
	return c.act.T.Memory().Read(addr, b)
}

// LoadString is Load for a C string.
func (c Call) LoadString(addr uint64) (string, error) {
	if c.act.T.Dead {
		return "", unix.ESRCH
	}
	return c.act.T.Memory().String(addr)
}

// LoadPath is LoadString for a path. With AT_EMPTY_PATH, for which mayBeEmpty stands, it does not
// read the empty path that glibc passes with every fstat, once it has learnt where that is. No check
// rests on this: a program that did put another path there would only have it taken for empty.
func (c Call) LoadPath(addr uint64, mayBeEmpty bool) (string, error) {
	const often = 64
	known := &c.act.P.Space.EmptyPath
	if mayBeEmpty && (addr == 0 || addr == known.At && known.Constant) {
		return "", nil
	}
	path, err := c.LoadString(addr)
	if path != "" || err != nil || known.Constant {
		return path, err
	}
	if known.At != addr {
		*known = object.EmptyPath{At: addr}
	}
	known.Uses++
	if known.Uses == often {
		regions, _ := kernel.ReadMaps(c.act.T.ID()) // without them it is read each time
		known.Constant = slices.ContainsFunc(regions, func(r kernel.Region) bool { return r.Start <= addr && addr < r.End && !r.Shared && !r.Writable })
	}
	return "", nil
}

// Store copies to the caller's memory. It comes after every check that the data needs.
func (c Call) Store(addr uint64, b []byte) error {
	if c.act.T.Dead {
		return unix.ESRCH
	}
	return c.act.T.Memory().Write(addr, b)
}

// Run lets the kernel make the call, which must not block, and returns its result
// while the caller is still stopped. The call is then answered. Nobody else is served meanwhile.
func (c Call) Run() (int, error) {
	return c.finish(func() { c.listener.Continue(c.id) })
}

func (c Call) finish(answer func()) (int, error) {
	c.act.T.Served = false
	c.listener.Pin(c.id)
	return c.tracer.FinishCall(c.act.T.Task, answer)
}

// Reissue answers the call by having its caller make another, which is trapped and judged like any other.
func (c Call) Reissue(number int, args [6]uint64) {
	_, _ = c.finish(func() { c.listener.Fail(c.id, kernel.RestartAlways) }) // the result is that error
	regs, err := c.act.T.Registers()
	if err == nil {
		regs.SetCall(number, args)
		err = c.act.T.SetRegisters(&regs)
	}
	c.Abort(err)
}

// Abort kills the caller's process if there is an error. It is for a call that has already done what it should not have.
func (c Call) Abort(err error) {
	if err == nil {
		return
	}
	caller, p := c.act.T, c.act.P
	if !caller.Dead && err != unix.ESRCH {
		c.reporter.SayOnce(p, "killed"+p.Program, p.String()+" was killed in "+c.act.Name+": "+err.Error())
	}
	p.Kill()
	c.world.Halt(slices.DeleteFunc(slices.Clone(p.Threads), func(t *object.Thread) bool { return t == caller }))
}
