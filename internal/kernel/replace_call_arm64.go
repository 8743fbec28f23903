package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// ReplaceCall has t, which is entering a call with the registers r, make another instead.
func (t Tracee) ReplaceCall(r Registers, number int, args [6]uint64) error {
	copy(r.Regs[:], args[:])
	if err := t.SetRegisters(&r); err != nil {
		return err
	}
	call := int32(number)
	vector := unix.Iovec{Base: (*byte)(unsafe.Pointer(&call)), Len: uint64(unsafe.Sizeof(call))}
	return t.exchange(unix.PTRACE_SETREGSET, unix.NT_ARM_SYSTEM_CALL, unsafe.Pointer(&vector))
}

// BreakOff makes it seem, as t leaves that other call, that a signal has broken off the first.
func (t Tracee) BreakOff(entered *Registers) error {
	r := *entered
	r.SetResult(-int64(RestartSys))
	return t.SetRegisters(&r)
}
