package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Processor returns the one that the calling thread is on.
func Processor() int {
	var cpu uint32
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&cpu)), 0, 0) // if that is refused, the first will do
	return int(cpu)
}

// A Tether keeps a thread, and those that it makes, on one processor.
type Tether struct{ before, only unix.CPUSet }

// Tie reports whether it has done so. It does not widen what the thread may use,
// nor tie a real-time thread, which could keep the processor from whoever is to untie it.
func (t *Tether) Tie(tid, cpu int) bool {
	if policy, _, _ := unix.RawSyscall(unix.SYS_SCHED_GETSCHEDULER, uintptr(tid), 0, 0); policy != unix.SCHED_NORMAL && policy != unix.SCHED_BATCH {
		return false
	}
	*t = Tether{}
	t.only.Set(cpu)
	return unix.SchedGetaffinity(tid, &t.before) == nil && t.before.IsSet(cpu) && unix.SchedSetaffinity(tid, &t.only) == nil
}

// Untie gives such a thread its processors back, unless someone has chosen others meanwhile.
func (t *Tether) Untie(tid int) {
	var now unix.CPUSet
	if unix.SchedGetaffinity(tid, &now) == nil && now == t.only {
		_ = unix.SchedSetaffinity(tid, &t.before) // it is dying, or those have all gone
	}
}

// CopyAffinity lets the thread to use the processors that from may.
func CopyAffinity(to, from int) {
	var set unix.CPUSet
	if unix.SchedGetaffinity(from, &set) == nil {
		_ = unix.SchedSetaffinity(to, &set) // as in Untie
	}
}
