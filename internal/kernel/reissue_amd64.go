package kernel

// SetCall changes the call that a thread is about to start again.
func (r *Registers) SetCall(number int, a [6]uint64) {
	r.Orig_rax, r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8, r.R9 = uint64(number), a[0], a[1], a[2], a[3], a[4], a[5]
}
