package kernel

// SetCall changes the call that a thread is about to start again.
func (r *Registers) SetCall(number int, a [6]uint64) {
	r.Regs[8] = uint64(number)
	copy(r.Regs[:], a[:])
}
