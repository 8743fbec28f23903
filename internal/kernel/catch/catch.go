// Package catch is the signal handler of the monitor and of the shell. Unlike
// os/signal it needs no goroutine: it notes the signal, and wakes one thread
// from its system call.
package catch

import (
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// MaxSignal is the highest signal number.
const MaxSignal = 64

// The handler, which is written in assembly, uses these.
var (
	arrived                [MaxSignal + 1]uint32 // by signal, and [0] for any
	sleeperPID, sleeperTID uint32
	spoiltWord             = new(uint32)        //nolint:unused // only the handler reads it
	spoiltTime             = new(unix.Timespec) //nolint:unused // the same
)

func addresses() (handler, restorer uintptr)

// Action is the kernel's struct sigaction, the same on amd64 and arm64.
type Action struct{ Handler, Flags, Restorer, Mask uintptr }

// Restart is the flag by which a call that the handler interrupts begins again.
const Restart = 0x10000000

// Handler returns the action that notes a signal.
func Handler(flags uintptr) Action {
	const onStack, hasRestorer = 0x08000000, 0x04000000
	a := Action{Flags: flags | onStack | hasRestorer, Mask: ^uintptr(0)}
	a.Handler, a.Restorer = addresses()
	return a
}

// Here makes the calling thread the sleeper. Any other thread that is given a
// signal passes it on, so that it interrupts the sleeper's call.
func Here() {
	atomic.StoreUint32(&sleeperPID, uint32(unix.Getpid()))
	atomic.StoreUint32(&sleeperTID, uint32(unix.Gettid()))
}

// Anywhere undoes Here: a signal is noted by whichever thread is given it.
func Anywhere() { atomic.StoreUint32(&sleeperTID, 0) }

// Send sends sig to the sleeper.
func Send(sig unix.Signal) {
	_ = unix.Tgkill(int(atomic.LoadUint32(&sleeperPID)), int(atomic.LoadUint32(&sleeperTID)), sig) // it is our own thread
}

// Spoil has every signal set *word to 1 and *timeout to zero. A sleeper that
// passes them to its call cannot miss a signal that comes just before it. Spoil
// must be called before the handler is installed.
func Spoil(word *uint32, timeout *unix.Timespec) { spoiltWord, spoiltTime = word, timeout }

// Arrived reports whether sig has been noted and not yet taken.
func Arrived(sig unix.Signal) bool { return atomic.LoadUint32(&arrived[sig]) != 0 }

// Take is Arrived, and forgets the signal.
func Take(sig unix.Signal) bool { return Arrived(sig) && atomic.SwapUint32(&arrived[sig], 0) != 0 }

// Note notes sig as if it had arrived.
func Note(sig unix.Signal) {
	atomic.StoreUint32(&arrived[sig], 1)
	atomic.StoreUint32(&arrived[0], 1)
}

// Pending returns all that have Arrived, as the kernel lays out a set of signals.
func Pending() (set uint64) {
	if atomic.SwapUint32(&arrived[0], 0) == 0 {
		return 0
	}
	for sig := unix.Signal(1); sig <= MaxSignal; sig++ {
		if Arrived(sig) {
			set |= 1 << (sig - 1)
			atomic.StoreUint32(&arrived[0], 1)
		}
	}
	return set
}
