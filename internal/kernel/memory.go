package kernel

import (
	"bytes"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Memory is the address space of the thread with this ID.
type Memory int

func (m Memory) transfer(call uintptr, addr uint64, b []byte) (int, error) {
	if len(b) == 0 {
		return 0, nil
	}
	local := unix.Iovec{Base: &b[0], Len: uint64(len(b))}
	remote := [2]uint64{addr, uint64(len(b))}
	n, _, errno := unix.RawSyscall6(call, uintptr(m), uintptr(unsafe.Pointer(&local)), 1, uintptr(unsafe.Pointer(&remote)), 1, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

func (m Memory) whole(call uintptr, addr uint64, b []byte) error {
	n, err := m.transfer(call, addr, b)
	if err == nil && n < len(b) {
		return unix.EFAULT
	}
	return err
}

// Read fills b from addr.
func (m Memory) Read(addr uint64, b []byte) error { return m.whole(unix.SYS_PROCESS_VM_READV, addr, b) }

// Write copies b to addr.
func (m Memory) Write(addr uint64, b []byte) error {
	return m.whole(unix.SYS_PROCESS_VM_WRITEV, addr, b)
}

// String reads the C string at addr, which with its NUL must fit in a path.
func (m Memory) String(addr uint64) (string, error) {
	var short [256]byte
	b := short[:]
	for {
		n, err := m.transfer(unix.SYS_PROCESS_VM_READV, addr, b)
		if err != nil {
			return "", err
		}
		switch end := bytes.IndexByte(b[:n], 0); {
		case end >= 0:
			return string(b[:end]), nil
		case n < len(b):
			return "", unix.EFAULT
		case len(b) == unix.PathMax:
			return "", unix.ENAMETOOLONG
		}
		b = make([]byte, unix.PathMax)
	}
}

// Bytes views v, which must hold no pointers, as the memory it occupies.
func Bytes[T comparable](v *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v))
}

// Untagged returns the address that the kernel acts on. It ignores the top
// byte on arm64, and part of it on amd64 if a program asks.
func Untagged(addr uint64) uint64 { return addr & (1<<56 - 1) }
