package tracee

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// Halt returns when none of threads is in a call, or can run before the event
// in hand is over. It uses up the slice.
func (tr *Tracer) Halt(threads []*Task) {
	if len(threads) == 0 {
		return
	}
	for _, t := range threads {
		if !t.stopped && !t.Dead && !t.dozing() {
			t.halted = true
			_ = t.Interrupt() // fails only for one that is dying, which is reported
		}
	}
	still := func(t *Task) bool {
		return t.stopped || t.Dead || t.parked != nil || t.dozing() || t.vforked != 0 || t.Served
	}
	for waited := 0; ; {
		kernel.Heard(unix.SIGCHLD)
		tr.Collect()
		if threads = slices.DeleteFunc(threads, still); len(threads) == 0 {
			return
		}
		if expired, err := kernel.Sleep(nil, time.Millisecond, true); !expired && err == nil {
			continue
		}
		threads = slices.DeleteFunc(threads, tr.exitedEarly)
		if waited++; waited%20 == 0 {
			// One may want a lock that a blocked splice holds.
			for _, t := range tr.tasks {
				if tr.observer.Doing(t).Splices {
					t.halted = true
					_ = t.Interrupt() // as above
				}
			}
		}
	}
}

// exitedEarly finds a leader that has exited before its other threads, which
// the kernel does not report.
func (tr *Tracer) exitedEarly(t *Task) bool {
	if t.ID() != t.leader || tr.observer.Doing(t).Execs {
		return false
	}
	if s, err := kernel.ReadStat(t.ID()); err != nil || s.State != 'Z' {
		return false
	}
	tr.observer.Landed(t)
	return true
}

// Asleep reports whether t waits in the kernel for something that a signal can end.
func (t *Task) Asleep() bool {
	s, err := kernel.ReadStat(t.ID())
	return err == nil && s.State == 'S'
}

// FinishCall has release let t's call run, which must not block, and returns
// its result while t is still stopped.
func (tr *Tracer) FinishCall(t *Task, release func()) (int, error) {
	err := t.Interrupt()
	release()
	for err == nil && !t.stopped && !t.Dead && tr.collectOne(true) {
	}
	regs, err := t.Registers()
	switch {
	case err != nil || t.Dead:
		return 0, unix.ESRCH
	case regs.Result() < 0:
		return 0, unix.Errno(-regs.Result())
	}
	return int(regs.Result()), nil
}
