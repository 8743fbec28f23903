package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// heapChunk is how much the Go runtime adds to its heap at a time.
const heapChunk = 4 << 20

var (
	heapProbe *[64]byte
	gathered  = map[uintptr]bool{}
)

// GatherHeap asks for huge pages behind the part of the heap that is in use, since
// each switch between the monitor and a caller costs them their address translations.
// That can take the kernel a while, so it is for a monitor that is busy.
func GatherHeap() {
	const mostChunks = 3
	heapProbe = new([64]byte)
	chunk := uintptr(unsafe.Pointer(heapProbe)) &^ (heapChunk - 1)
	if gathered[chunk] || len(gathered) == mostChunks {
		return
	}
	gathered[chunk] = true
	for _, advice := range [...]uintptr{unix.MADV_HUGEPAGE, unix.MADV_COLLAPSE} {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, chunk, heapChunk, advice) // without them it is only slower
	}
}
