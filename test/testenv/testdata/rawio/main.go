// Rawio moves data with the system calls that it is told to use, and with no
// library between it and the kernel. Its arguments are steps, done in order:
//
//	in=FILE, out=FILE   open the input, or the output (made if need be, never truncated)
//	tcp=ADDR, udp=ADDR, unix=PATH, unixgram=PATH
//	                    connect, and make the socket the output
//	to=ADDR             make an unconnected UDP socket the output, for sendto, sendmsg and sendmmsg
//	socketpair, pipe    fork: the parent goes on with one end as its output, and a
//	                    child runs the steps after "--" with the other as its input
//	text=WORDS          put WORDS in the buffer
//	read, pread, readv, preadv, preadv2, mmap, vmsplice-in, recvfrom, recvmsg, recvmmsg
//	                    fill the buffer from the input
//	write, pwrite, writev, pwritev, pwritev2, vmsplice, sendto, sendmsg, sendmmsg
//	                    send the buffer to the output
//	map, store          map the output shared; copy the buffer into the mapping
//	sendfile, splice, tee, copy_file_range, ficlone, ficlonerange
//	                    move data from the input to the output within the kernel
//	ftruncate, fallocate, truncate=FILE
//	                    cut the output, punch a hole in it, or cut a named file
//	close               close the input and the output
//	sigpipe             die of SIGPIPE from here on; at first it is ignored
//
// The input and output start as descriptors 0 and 1. A step that fails prints
// "rawio: STEP: ERRNO" and the status is 1.
package main

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const capacity = 4096

var (
	in, out     = 0, 1
	buffer      []byte
	mapping     []byte
	destination unix.Sockaddr
	child       *exec.Cmd
)

func main() {
	steps, childSteps := os.Args[1:], []string(nil)
	if i := slices.Index(steps, "--"); i >= 0 {
		steps, childSteps = steps[:i], steps[i+1:]
	}
	status := 0
	for _, step := range steps {
		if err := do(step, childSteps); err != nil {
			if errno, ok := errors.AsType[unix.Errno](err); ok {
				err = errors.New(unix.ErrnoName(errno))
			}
			fmt.Fprintf(os.Stderr, "rawio: %s: %v\n", step, err)
			status = 1
			break
		}
	}
	if child != nil {
		unix.Close(out)
		if child.Wait() != nil {
			status = 1
		}
	}
	os.Exit(status)
}

func do(step string, childSteps []string) (err error) {
	name, arg, _ := strings.Cut(step, "=")
	switch name {
	case "in":
		in, err = unix.Open(arg, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	case "out":
		out, err = unix.Open(arg, unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC, 0o644)
	case "tcp", "udp", "to", "unix", "unixgram":
		return connect(name, arg)
	case "socketpair", "pipe":
		return fork(name, childSteps)
	case "text":
		buffer = []byte(arg)
	case "map":
		var st unix.Stat_t
		if err = unix.Fstat(out, &st); err == nil {
			mapping, err = unix.Mmap(out, 0, int(st.Size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		}
	case "store":
		copy(mapping, buffer)
	case "ftruncate":
		return unix.Ftruncate(out, 0)
	case "fallocate":
		return unix.Fallocate(out, unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, 0, capacity)
	case "truncate":
		return unix.Truncate(arg, 0)
	case "close":
		return errors.Join(unix.Close(in), unix.Close(out))
	case "sigpipe":
		var defaultAction [4]uintptr
		_, err = result(unix.Syscall6(unix.SYS_RT_SIGACTION, uintptr(unix.SIGPIPE), uintptr(unsafe.Pointer(&defaultAction)), 0, 8, 0, 0))
	default:
		return move(name)
	}
	return err
}

func connect(kind, address string) (err error) {
	family, style := unix.AF_UNIX, unix.SOCK_DGRAM
	var peer unix.Sockaddr = &unix.SockaddrUnix{Name: address}
	if !strings.HasPrefix(kind, "unix") {
		a, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		family, peer = unix.AF_INET, &unix.SockaddrInet4{Addr: a.Addr().As4(), Port: int(a.Port())}
	}
	if kind == "tcp" || kind == "unix" {
		style = unix.SOCK_STREAM
	}
	if out, err = unix.Socket(family, style|unix.SOCK_CLOEXEC, 0); err != nil {
		return err
	}
	if kind == "to" {
		destination = peer
		return nil
	}
	return unix.Connect(out, peer)
}

func fork(kind string, steps []string) (err error) {
	var ends [2]int
	if kind == "pipe" {
		err = unix.Pipe2(ends[:], unix.O_CLOEXEC)
	} else {
		ends, err = unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	}
	if err != nil {
		return err
	}
	theirs := os.NewFile(uintptr(ends[0]), kind)
	defer theirs.Close()
	out, child = ends[1], exec.Command(os.Args[0], steps...)
	child.Stdin, child.Stdout, child.Stderr = theirs, os.Stdout, os.Stderr
	return child.Start()
}
