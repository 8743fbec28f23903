package monitor

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A flight is a call that was approved and may not have finished. The monitor
// does not see calls return, so a flight lasts until its thread traps or stops
// again. Whatever would make the approval wrong first recalls the thread: a
// call that was blocked then starts again, and gets a fresh check.
type flight struct {
	reads, writes *object
	pointers      [2]*pointer // of the read and the write
	sockets       [2]*socket
	fds           [2]int // the descriptors it names, each plus one
	closes        int    // a descriptor, plus one
	forks         bool
	execs         bool
	maps          bool // is mapping shared memory
	protects      bool // is making memory writable
}

func (f *flight) use(fd int) {
	if f.fds[0] == 0 {
		f.fds[0] = fd + 1
	} else if f.fds[0] != fd+1 {
		f.fds[1] = fd + 1
	}
}

// readsProc returns the process file that is being read, if any.
func (f *flight) readsProc() *procFile {
	if f.reads == nil {
		return nil
	}
	return f.reads.proc
}

func (f *flight) uses(fd int) bool { return f.fds[0] == fd+1 || f.fds[1] == fd+1 }

// land ends t's flight.
func (t *thread) land() {
	if p := t.process; t.flight.execs && p.loading != nil && !p.loading.done {
		p.loading = nil
	}
	t.flight = flight{}
}

// recall halts every thread but the caller whose flight is affected.
func (m *monitor) recall(caller *thread, affected func(*thread) bool) {
	var threads []*thread
	for _, t := range m.threads {
		if t != caller && t.flight != (flight{}) && affected(t) {
			threads = append(threads, t)
		}
	}
	m.halt(threads)
}

// recallSiblings is recall within the caller's process, for flights that
// matter only until the kernel has looked their descriptors up. A thread that
// is asleep is past that, and is left in peace.
func (c *call) recallSiblings(affected func(*flight) bool) {
	var threads []*thread
	for _, t := range c.p.threads {
		if t == c.t || !affected(&t.flight) {
			continue
		}
		if t.flight.forks || t.flight.execs || !asleep(t) {
			threads = append(threads, t)
		} else {
			t.flight.fds, t.flight.closes = [2]int{}, 0
		}
	}
	c.m.halt(threads)
}

func asleep(t *thread) bool {
	s, err := kernel.ReadStat(t.id())
	return err == nil && s.State == 'S'
}

// halt returns when none of threads is in a call, or can run before the event
// in hand is over. It uses up the slice.
func (m *monitor) halt(threads []*thread) {
	if len(threads) == 0 {
		return
	}
	for _, t := range threads {
		if !t.stopped && !t.dead {
			_ = t.Interrupt() // fails only for one that is dying, which is reported
		}
	}
	still := func(t *thread) bool {
		return t.stopped || t.dead || t.parked || t.vforked != nil || t == m.current.t && m.current.open
	}
	for waited := 0; ; {
		kernel.Heard(unix.SIGCHLD)
		m.collect()
		if threads = slices.DeleteFunc(threads, still); len(threads) == 0 {
			return
		}
		if expired, err := kernel.Sleep(nil, time.Millisecond, true); !expired && err == nil {
			continue
		}
		threads = slices.DeleteFunc(threads, exitedEarly)
		if waited++; waited%20 == 0 {
			// One may want a lock that a blocked splice holds.
			for _, t := range m.threads {
				if t.flight.reads != nil && t.flight.writes != nil {
					_ = t.Interrupt() // as above
				}
			}
		}
	}
}

// exitedEarly finds a leader that has exited before its other threads, which
// the kernel does not report.
func exitedEarly(t *thread) bool {
	if t.id() != t.process.pid || t.flight.execs {
		return false
	}
	if s, err := kernel.ReadStat(t.id()); err != nil || s.State != 'Z' {
		return false
	}
	t.land()
	return true
}

// run lets the kernel make the call, which must not block, and returns its
// result while the caller is still stopped. Nobody else is served meanwhile.
func (c *call) run() (int, error) {
	t, m := c.t, c.m
	c.open = false
	m.listener.Pin(c.id)
	err := t.Interrupt()
	m.listener.Continue(c.id)
	for err == nil && !t.stopped && !t.dead && m.collectOne(true) {
	}
	regs, err := t.Registers()
	switch {
	case err != nil || t.dead:
		return 0, unix.ESRCH
	case regs.Result() < 0:
		return 0, unix.Errno(-regs.Result())
	}
	return int(regs.Result()), nil
}
