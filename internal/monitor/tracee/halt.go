package tracee

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// Halt returns when none of threads is in a call, or can run before the event
// in hand is over. It uses up the slice.
func (tr *Tracer) Halt(threads []*Task) { tr.halt(threads, false) }

// HaltPromptly is Halt, but leaves behind a thread that waits for a remote file system.
// Such a straggler finishes its call, and stops before it runs its own code.
func (tr *Tracer) HaltPromptly(threads []*Task) {
	tr.halt(slices.DeleteFunc(threads, func(t *Task) bool { return t.straggles }), true)
}

// Straggles reports whether t has been left behind, and has not stopped since.
func (t *Task) Straggles() bool { return t.straggles }

// StragglesOn returns the descriptor that t's call named, if it has been left behind and has not stopped since.
func (t *Task) StragglesOn() (fd int, ok bool) { return t.awaited, t.straggles && t.awaited >= 0 }

// StragglesInWrite reports whether that call writes.
func (t *Task) StragglesInWrite() bool { return t.straggles && t.awaitsWrite }

func (tr *Tracer) halt(threads []*Task, promptly bool) {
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
		return t.stopped || t.Dead || t.parked != nil || t.dozing() || t.vforked != 0 || t.Served ||
			tr.Received != nil && tr.Received(t.ID())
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
		if promptly && waited%3 == 2 {
			threads = slices.DeleteFunc(threads, func(t *Task) bool {
				t.awaited, t.straggles = tr.awaitsServer(t)
				return t.straggles
			})
		}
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

// awaitsServer reports whether t is asleep in a call on the remote file fd. With -1 it is
// in something else that may be waiting for one, and moves no data: a page fault, or a close.
func (tr *Tracer) awaitsServer(t *Task) (fd int, ok bool) {
	if !tr.hold.MetRemote() {
		return -1, false
	}
	call, arg, asleep := kernel.BlockedIn(t.ID())
	t.awaitsWrite = transfers[call].events == out
	switch call {
	case -1, unix.SYS_CLOSE, unix.SYS_EXIT, unix.SYS_EXIT_GROUP:
		return -1, asleep
	case unix.SYS_READ, unix.SYS_READV, unix.SYS_PREAD64, unix.SYS_PREADV, unix.SYS_GETDENTS64, unix.SYS_LSEEK,
		unix.SYS_WRITE, unix.SYS_WRITEV, unix.SYS_PWRITE64, unix.SYS_PWRITEV, unix.SYS_FTRUNCATE, unix.SYS_FSYNC, unix.SYS_FDATASYNC,
		unix.SYS_FSTAT, unix.SYS_NEWFSTATAT, unix.SYS_STATX, unix.SYS_FSTATFS, unix.SYS_FLOCK:
		defer tr.hold.Pile().Trim()
		own, err := tr.Borrow(t, int(int32(arg)))
		return int(int32(arg)), asleep && err == nil && tr.hold.BorrowedRemote(own)
	}
	return -1, false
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

// Asleep reports whether t's call has found its descriptors, and now waits in the
// kernel: for something that a signal can end, or for a remote file system.
func (tr *Tracer) Asleep(t *Task) bool {
	s, err := kernel.ReadStat(t.ID())
	if err != nil || s.State != 'D' {
		return err == nil && s.State == 'S'
	}
	_, waits := tr.awaitsServer(t)
	return waits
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
