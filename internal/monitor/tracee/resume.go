package tracee

// A tracee is woken by a halt, and even by a signal that it ignores. Most calls then start again
// by themselves. Others fail with EINTR, return a short count, or begin their time limit anew.
// Those are resumed: the thread is sent back to make a further call, called a piece, which is judged
// like any other. When that ends, the thread gets its own registers back, with the sum of the results.

import (
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A resumption is a call that the monitor is seeing to its end. Meanwhile its thread stops at both ends of each call.
type resumption struct {
	phase phase
	call  request          // as the program made it
	own   kernel.Registers // the program's, with the result so far
	piece piece

	deadline time.Duration // or 0
	alarm    *time.Timer   // breaks the piece off at the deadline
}

type phase uint8

const (
	returned      phase = iota // the thread has its own registers, and a wake-up may call for another piece
	armed                      // it has those of a piece
	running                    // it is in the piece
	finished                   // it has its own, with the final result
	entersHandler              // it is being given a signal that must not fail the call; see precedeCall
)

// A piece is a call that carries on the work of another.
type piece struct {
	request
	adds     bool   // its result is to be added to the result so far, which it otherwise replaces
	lengthAt uint64 // if not 0, it finishes a message of sendmmsg, and its result is added to the length there instead
	loan     *loan  // if it uses the program's struct msghdr
}

// resume runs when t has stopped at the end of a sleeper and no handler is to run. It may put a piece in regs.
func (tr *Tracer) resume(t *Task, regs *kernel.Registers, post func(func())) {
	r, result := t.resumed, regs.Outcome()
	if r == nil {
		call, known := t.requestIn(regs)
		if !known {
			return
		}
		r = &resumption{call: call}
	}
	next, more := piece{request: r.call}, brokenOff(result)
	if result > 0 {
		next, more = tr.rest(t, r.call, uint64(result), r.piece.adds)
	}
	if r.phase == finished || !more {
		r.phase = finished
		return
	}
	limit := tr.timeLimit(t, r.call)
	switch {
	case limit.length <= 0 || limit.afterData && result < 0:
		if t.resumed == nil && result < 0 && result != -int64(unix.EINTR) {
			return // the kernel starts it again
		}
	case limit.renews && result > max(r.own.Outcome(), 0):
		tr.setDeadline(t, r, tr.hold.Now()+limit.length, post)
	case r.deadline == 0:
		tr.setDeadline(t, r, tr.began(t, r.call, result)+limit.length, post)
	}
	t.resumed = r
	if tr.overdue(r) {
		r.phase = finished
		if result < 0 {
			regs.SetResult(limit.result)
		}
		return
	}
	r.phase, r.own, r.piece = armed, *regs, next
	regs.Restart(next.number, next.args)
}

func brokenOff(result int64) bool {
	return result == -int64(unix.EINTR) || result == -int64(kernel.RestartSys) || result == -int64(kernel.RestartAlways)
}

// requestIn returns the call at whose end t has stopped. Where the kernel has lost its first argument,
// that is taken from the trap. A handler that returns leaves the same registers, but its call is over.
func (t *Task) requestIn(regs *kernel.Registers) (call request, known bool) {
	call = request{regs.Call(), regs.Args()}
	if kernel.ShowsCalls || regs.Outcome() == -int64(kernel.RestartSys) {
		return call, true
	}
	call.args[0] = t.Last.Args[0]
	return call, !t.Last.handled && call == request{t.Last.Number, t.Last.Args}
}

// began returns when call was made, or the present if that is not known. A
// call that is to start again may not yet have reached the monitor.
func (tr *Tracer) began(t *Task, call request, result int64) time.Duration {
	if b := &t.Last; result != -int64(kernel.RestartSys) && b.Began != 0 && call == (request{b.Number, b.Args}) {
		return b.Began
	}
	return tr.hold.Now()
}

func (tr *Tracer) setDeadline(t *Task, r *resumption, deadline time.Duration, post func(func())) {
	if r.alarm != nil {
		r.alarm.Stop()
	}
	r.deadline = deadline
	r.alarm = time.AfterFunc(deadline-tr.hold.Elapsed(), func() {
		post(func() {
			if t.resumed == r && !t.Dead {
				tr.breakOffIfOverdue(t)
			}
		})
	})
}

func (tr *Tracer) overdue(r *resumption) bool {
	return r.deadline != 0 && tr.hold.Elapsed() >= r.deadline
}

func (tr *Tracer) breakOffIfOverdue(t *Task) {
	if r := t.resumed; r.phase == running && tr.overdue(r) {
		t.WakeUp()
	}
}

// WakeUp has t stop at the end of its call, which is resumed if it came back short.
func (t *Task) WakeUp() {
	t.halted = true
	_ = t.Interrupt() // fails only if t has been killed
}

func (t *Task) endResumption() {
	if r := t.resumed; r != nil && r.alarm != nil {
		r.alarm.Stop()
	}
	t.resumed = nil
}

// enterCall runs at the stop at the start of a call.
func (tr *Tracer) enterCall(t *Task) {
	r := t.resumed
	if r == nil || r.phase != armed {
		t.endResumption()
		return
	}
	r.phase = running
	if l := r.piece.loan; l != nil {
		t.killIf(t.lendHeader(r.call.args[1], l))
	}
	tr.breakOffIfOverdue(t)
}

// leaveCall runs at the stop at the end of a call. That stop takes the place of a halt's,
// so a call that may have been broken off is given another, at which it can be resumed.
func (tr *Tracer) leaveCall(t *Task, result int64) {
	again := result == -int64(unix.EINTR) || t.halted && (result > 0 || brokenOff(result))
	t.halted = false
	if r := t.resumed; r != nil && r.phase == running {
		t.endPiece(r, result)
		again = r.phase == returned && (again || r.piece.adds || brokenOff(result))
	}
	if !again {
		return
	}
	if regs, err := t.Registers(); err == nil && tr.filter.Sleeper(regs.Call()) != "" {
		_ = t.Interrupt() // fails only if t has been killed
	}
}

// endPiece gives t its own registers back. The failure of a later piece only
// ends the call, as an error does in the middle of a transfer.
func (t *Task) endPiece(r *resumption, result int64) {
	if l := r.piece.loan; l != nil {
		t.killIf(t.restoreHeader(r.call.args[1], l, result > 0))
	}
	total := r.own.Outcome()
	switch {
	case brokenOff(result):
	case !r.piece.adds:
		total = result
	case result <= 0:
	case r.piece.lengthAt != 0:
		if t.addToLength(r.piece.lengthAt, uint32(result)) != nil {
			result = 0
		}
	default:
		total += result
	}
	r.phase = returned
	if result <= 0 && !brokenOff(result) {
		r.phase = finished
	}
	regs := r.own
	regs.SetResult(total)
	_ = t.SetRegisters(&regs) // fails only if t has been killed
}

func (t *Task) addToLength(addr uint64, n uint32) error {
	var length uint32
	if err := t.Memory().Read(addr, kernel.Bytes(&length)); err != nil {
		return err
	}
	return t.Memory().Write(addr, kernel.Bytes(new(length+n)))
}
