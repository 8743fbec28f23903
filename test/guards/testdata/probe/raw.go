package main

// These helpers make one call each. Package os would add an fstat, which raises
// the caller and so would hide a missing check on the call under test.

import (
	"encoding/binary"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// size is the length of the secret, which fits any 32-bit field.
const size = 4

const (
	page  = 4096
	blank = "...."
)

func toNumber(b []byte) uint32 { return binary.LittleEndian.Uint32(b) }

func toBytes[N ~int | ~int32 | ~int64 | ~uint32 | ~uint64](n N) []byte {
	return binary.LittleEndian.AppendUint32(nil, uint32(n))
}

func open(path string, flags int) int { return must(unix.Open(path, flags|unix.O_CLOEXEC, 0o644)) }

// create makes a file, and returns it open at its start.
func create(path, contents string) int {
	fd := open(path, unix.O_RDWR|unix.O_CREAT)
	must(unix.Pwrite(fd, []byte(contents), 0))
	return fd
}

func read(fd int) ([]byte, error) {
	b := make([]byte, 64<<10)
	for {
		if n, err := unix.Read(fd, b); err != unix.EINTR {
			return b[:max(n, 0)], err
		}
	}
}

func write(fd int, b []byte) error { return errorOf(unix.Write(fd, b)) }

func readFile(path string) ([]byte, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	return read(fd)
}

func writeFile(path string, flags int, b []byte) error {
	fd, err := unix.Open(path, unix.O_WRONLY|unix.O_CLOEXEC|flags, 0o644)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return write(fd, b)
}

func readlink(path string) ([]byte, error) {
	b := make([]byte, page)
	n, err := unix.Readlink(path, b)
	return b[:max(n, 0)], err
}

func getxattr(path string) ([]byte, error) {
	b := make([]byte, page)
	n, err := unix.Getxattr(path, "user.note", b)
	return b[:max(n, 0)], err
}

func names(fd int) ([]byte, error) {
	b := make([]byte, page)
	n, err := unix.Getdents(fd, b)
	return b[:max(n, 0)], err
}

func pipe() (r, w int) {
	var p [2]int
	check(unix.Pipe2(p[:], unix.O_CLOEXEC))
	return p[0], p[1]
}

// await returns once fd can be read, or after a while if nothing comes.
func await(fd int) bool {
	for {
		if n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 200); err != unix.EINTR {
			return n > 0
		}
	}
}

func readSoon(fd int) ([]byte, error) {
	if !await(fd) {
		return nil, unix.EAGAIN
	}
	return read(fd)
}

func self() string { return must(os.Executable()) }

func start(files []uintptr, args ...string) int {
	return must(forkExec(self(), append([]string{"probe"}, args...), files))
}

func wait(pid int) (status unix.WaitStatus) {
	for {
		if _, err := unix.Wait4(pid, &status, 0, nil); err != unix.EINTR {
			check(err)
			return status
		}
	}
}

// pinned keeps on the heap, and alive, all whose address is held as a number.
var pinned []unsafe.Pointer

func address[T any](p *T) uintptr {
	pinned = append(pinned, unsafe.Pointer(p))
	return uintptr(unsafe.Pointer(p))
}

func text(s string) uintptr { return address(must(unix.BytePtrFromString(s))) }

func sys(number uintptr, args ...uintptr) (int, error) {
	var a [6]uintptr
	copy(a[:], args)
	r, _, errno := unix.Syscall6(number, a[0], a[1], a[2], a[3], a[4], a[5])
	if errno != 0 {
		return -1, errno
	}
	return int(r), nil
}

const (
	minusOne = ^uintptr(0)
	cwd      = ^uintptr(99) // AT_FDCWD
)
