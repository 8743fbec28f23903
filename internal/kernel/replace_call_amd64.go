package kernel

// ReplaceCall has t, which is entering a call with the registers r, make another instead.
func (t Tracee) ReplaceCall(r Registers, number int, args [6]uint64) error {
	r.SetCall(number, args)
	return t.SetRegisters(&r)
}

// BreakOff makes it seem, as t leaves that other call, that a signal has broken off the first.
func (t Tracee) BreakOff(entered *Registers) error {
	r := *entered
	r.SetResult(-int64(RestartSys))
	return t.SetRegisters(&r)
}
