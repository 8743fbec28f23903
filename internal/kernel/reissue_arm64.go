package kernel

import "golang.org/x/sys/unix"

// SetCall changes the call that a thread is about to start again.
func (r *Registers) SetCall(number int, a [6]uint64) {
	r.Regs[8] = uint64(number)
	copy(r.Regs[:], a[:])
}

// Restart has a thread that has stopped for a signal go back and make this call.
// If the kernel had put it back already, a handler may still make the call fail.
func (r *Registers) Restart(number int, a [6]uint64) {
	if !r.rewound {
		r.Pc, r.rewound = r.Pc-svcSize, true
	}
	r.SetCall(number, a)
}

// RestartAfterHandler undoes that failure. t had the registers before when it was
// given a signal, and has stopped again without running. If it is now at the start of a handler,
// the registers to which that returns lie on its stack, and are put back before the call.
func (t Tracee) RestartAfterHandler(before *Registers) error {
	now, err := t.Registers()
	if err != nil || now.Sp == before.Sp {
		return err
	}
	const savedAt = 128 + 176 + 8 // past the siginfo_t, the head of the ucontext_t, and the fault address
	var saved unix.PtraceRegs
	if err := Memory(t).Read(now.Sp+savedAt, Bytes(&saved)); err != nil {
		return err
	}
	if saved.Sp != before.Sp || saved.Pc != before.Pc+svcSize || int64(saved.Regs[0]) != -int64(unix.EINTR) {
		return nil
	}
	saved.Pc, saved.Regs[0] = before.Pc, before.Regs[0]
	return Memory(t).Write(now.Sp+savedAt, Bytes(&saved))
}

// CanStep is false, since a read that was not trapped could not be resumed here; see ShowsCalls.
const CanStep = false

// SetArg is therefore never reached.
func (Tracee) SetArg(int, uint64) error { return unix.ENOSYS }

// SkipCall is not either.
func (Tracee) SkipCall() error { return unix.ENOSYS }

// Rewind is not either.
func (*Registers) Rewind() {}
