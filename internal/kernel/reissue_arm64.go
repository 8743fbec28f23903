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

// SetArg changes an argument of the call that t is stopped at, other than the first.
func (t Tracee) SetArg(i int, value uint64) error {
	r, err := t.Registers()
	if err != nil {
		return err
	}
	r.Regs[i] = value
	return t.SetRegisters(&r)
}

// SkipCall has the call that a thread has entered fail with ENOSYS.
func (t Tracee) SkipCall() error {
	r, err := t.Registers()
	if err != nil {
		return err
	}
	r.SetResult(-int64(unix.ENOSYS))
	return t.ReplaceCall(r, -1, r.Args())
}

// Rewind puts a thread that has entered a call back before it.
func (r *Registers) Rewind() { r.Pc -= svcSize }
