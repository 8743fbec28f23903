package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"
)

// move does a step that carries data. Each makes one call, on up to capacity bytes.
func move(call string) (err error) {
	b := make([]byte, capacity)
	var n int
	switch call {
	case "read":
		n, err = unix.Read(in, b)
	case "pread":
		n, err = unix.Pread(in, b, 0)
	case "readv":
		n, err = unix.Readv(in, halves(b))
	case "preadv":
		n, err = unix.Preadv(in, halves(b), 0)
	case "preadv2":
		n, err = unix.Preadv2(in, halves(b), -1, 0)
	case "mmap":
		// The end of the text is found without fstat, which is itself a read.
		var page []byte
		if page, err = unix.Mmap(in, 0, capacity, unix.PROT_READ, unix.MAP_PRIVATE); err == nil {
			n = copy(b, bytes.TrimRight(page, "\x00"))
		}
	case "vmsplice-in":
		n, err = unix.Vmsplice(in, vector(b), 0)
	case "recvfrom":
		n, _, err = unix.Recvfrom(in, b, 0)
	case "recvmsg":
		n, _, _, _, err = unix.Recvmsg(in, b, nil, 0)
	case "recvmmsg":
		n, err = oneMessage(unix.SYS_RECVMMSG, in, b, nil)
	default:
		return send(call)
	}
	buffer = b[:max(n, 0)]
	return err
}

func send(call string) (err error) {
	switch call {
	case "write":
		_, err = unix.Write(out, buffer)
	case "pwrite":
		_, err = unix.Pwrite(out, buffer, 0)
	case "writev":
		_, err = unix.Writev(out, halves(buffer))
	case "pwritev":
		_, err = unix.Pwritev(out, halves(buffer), 0)
	case "pwritev2":
		_, err = unix.Pwritev2(out, halves(buffer), -1, 0)
	case "vmsplice":
		_, err = unix.Vmsplice(out, vector(buffer), 0)
	case "sendto":
		err = unix.Sendto(out, buffer, 0, destination)
	case "sendmsg":
		err = unix.Sendmsg(out, buffer, nil, destination, 0)
	case "sendmmsg":
		_, err = oneMessage(unix.SYS_SENDMMSG, out, buffer, destination)
	case "sendfile":
		_, err = unix.Sendfile(out, in, nil, capacity)
	case "splice":
		_, err = unix.Splice(in, nil, out, nil, capacity, 0)
	case "tee":
		_, err = unix.Tee(in, out, capacity, 0)
	case "copy_file_range":
		_, err = unix.CopyFileRange(in, nil, out, nil, capacity, 0)
	case "ficlone":
		err = unix.IoctlFileClone(out, in)
	case "ficlonerange":
		err = unix.IoctlFileCloneRange(out, &unix.FileCloneRange{Src_fd: int64(in)})
	default:
		err = errors.New("unknown step")
	}
	return err
}

func halves(b []byte) [][]byte { return [][]byte{b[:len(b)/2], b[len(b)/2:]} }

func vector(b []byte) []unix.Iovec {
	return []unix.Iovec{{Base: unsafe.SliceData(b), Len: uint64(len(b))}}
}

// oneMessage calls sendmmsg or recvmmsg with a single message.
func oneMessage(call uintptr, fd int, b []byte, to unix.Sockaddr) (int, error) {
	var m struct {
		unix.Msghdr
		length uint32
	}
	m.Iov, m.Iovlen = &vector(b)[0], 1
	if a, ok := to.(*unix.SockaddrInet4); ok {
		raw := binary.NativeEndian.AppendUint16(nil, unix.AF_INET)
		raw = binary.BigEndian.AppendUint16(raw, uint16(a.Port))
		raw = append(append(raw, a.Addr[:]...), make([]byte, 8)...)
		m.Name, m.Namelen = &raw[0], uint32(len(raw))
	}
	_, err := result(unix.Syscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&m)), 1, 0, 0, 0))
	return int(m.length), err
}

func result(r, _ uintptr, errno unix.Errno) (int, error) {
	if errno != 0 {
		return 0, errno
	}
	return int(r), nil
}
