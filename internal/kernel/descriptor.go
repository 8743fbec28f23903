package kernel

import "golang.org/x/sys/unix"

// WritePipe writes what fits into a pipe, and never blocks.
func WritePipe(fd int, data []byte) (int, error) {
	n, err := unix.Pwritev2(fd, [][]byte{data}, -1, unix.RWF_NOWAIT)
	if err != unix.EOPNOTSUPP {
		return n, err
	}
	// A FIFO, or an older kernel. One that is ready has room for a page.
	const page = 4096
	for n = 0; n < len(data) && Ready(fd, unix.POLLOUT); {
		wrote, err := unix.Write(fd, data[n:min(n+page, len(data))])
		if err != nil && n == 0 {
			return 0, err
		} else if err != nil {
			break
		}
		n += wrote
	}
	if n == 0 {
		return 0, unix.EAGAIN
	}
	return n, nil
}

// HasMetWriter reports whether a FIFO, open for reading, has or has had a
// writer since. It takes nothing out of it.
func HasMetWriter(fifo int) (bool, error) {
	if Ready(fifo, unix.POLLIN) {
		return true, nil
	}
	var scratch [2]int
	if err := unix.Pipe2(scratch[:], unix.O_CLOEXEC); err != nil {
		return false, err
	}
	defer unix.Close(scratch[0])
	defer unix.Close(scratch[1])
	n, err := unix.Tee(fifo, scratch[1], 1, unix.SPLICE_F_NONBLOCK)
	if err == unix.EAGAIN { // with no writer it would be the end of the file
		return true, nil
	}
	return n > 0, err
}

// SetOwner is fcntl's F_SETOWN_EX.
func SetOwner(fd int, kind, id int32) error {
	owner := [2]int32{kind, id}
	_, err := result(unix.Syscall(unix.SYS_FCNTL, uintptr(fd), unix.F_SETOWN_EX, uintptr(pointer(Bytes(&owner)))))
	return err
}
