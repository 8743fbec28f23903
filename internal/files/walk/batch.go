package walk

import (
	"iter"
	"runtime"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// Item is something that holds descriptors until it is released.
type Item interface{ Release() }

// Pace says how Process divides its work.
type Pace struct {
	Batch   int // items in a batch
	Workers int // 0 does everything in turn, with no looking ahead
}

// InTurn handles each item wholly before it looks for the next. A session needs
// that: what a process has read decides what it may do next.
var InTurn = Pace{Batch: 1}

// Parallel returns a pace that uses the machine's processors and keeps well
// within the limit on open files.
func Parallel() Pace {
	p := Pace{Batch: 64, Workers: min(runtime.GOMAXPROCS(0), 8)}
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) == nil {
		// An item holds up to two descriptors; half the limit is left for other uses.
		p.Batch = int(max(1, min(uint64(p.Batch), limit.Cur/uint64(4*(p.ahead()+2)))))
	}
	return p
}

// ahead is the number of batches that may wait for emit.
func (p Pace) ahead() int { return p.Workers + 1 }

// Turn lets part of a batch's work run in order.
type Turn struct{ mine, next chan struct{} }

// Take runs fn once every earlier batch has run its own. If any batch takes its
// turn, all must, once each.
func (t Turn) Take(fn func()) {
	if t.mine != nil {
		<-t.mine
	}
	fn()
	if t.next != nil {
		close(t.next)
	}
}

// Process cuts items into batches, runs work on several batches at once, and
// passes the results to emit one at a time, in the items' order. It releases
// the items afterwards. It stops soon after the first error from emit.
func Process[I Item, R any](items iter.Seq[I], p Pace, work func([]I, Turn) R, emit func([]I, R) error) (err error) {
	finish := func(batch []I, result R) {
		if err == nil {
			err = emit(batch, result)
		}
		for _, item := range batch {
			item.Release()
		}
	}
	if p.Workers == 0 {
		for batch := range batches(items, p.Batch) {
			if finish(batch, work(batch, Turn{})); err != nil {
				break
			}
		}
		return err
	}

	type job struct {
		batch  []I
		turn   Turn
		result chan R
	}
	ordered, waiting := make(chan job, p.ahead()), make(chan job, p.ahead())
	var stop atomic.Bool
	go func() {
		defer close(ordered)
		defer close(waiting)
		var turn Turn
		for batch := range batches(items, p.Batch) {
			turn = Turn{turn.next, make(chan struct{})}
			j := job{batch, turn, make(chan R, 1)}
			ordered <- j
			if waiting <- j; stop.Load() {
				return
			}
		}
	}()
	for range p.Workers {
		go func() {
			for j := range waiting {
				j.result <- work(j.batch, j.turn)
			}
		}()
	}
	for j := range ordered {
		finish(j.batch, <-j.result)
		stop.Store(err != nil)
	}
	return err
}

func batches[I any](items iter.Seq[I], size int) iter.Seq[[]I] {
	return func(yield func([]I) bool) {
		var batch []I
		for item := range items {
			if batch == nil {
				batch = make([]I, 0, size)
			}
			if batch = append(batch, item); len(batch) == size {
				if !yield(batch) {
					return
				}
				batch = nil
			}
		}
		if batch != nil {
			yield(batch)
		}
	}
}
