package main

// Races between the monitor's check and the kernel's use. In most, one thread
// keeps changing what a call names between something allowed and something
// that is not, while another makes the call.

import (
	"bytes"
	"fmt"
	mathbits "math/bits"
	"os"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A contest sets a race up, and returns one try, which returns what it obtained.
type contest func() (try func(i int) []byte)

// race makes a number of tries, prints what each obtained, and notes how many it made.
func race(args []string) {
	journal = open("receiver.log", unix.O_WRONLY)
	runtime.GOMAXPROCS(4)
	debug.SetGCPercent(-1) // a collection would wait for a thread that is in vfork
	try, tries := contests[args[0]](), number(args[1])
	var all []byte
	for i := range tries {
		all = append(all, try(i)...)
	}
	_ = write(unix.Stdout, all) // refused if the process has risen
	note("finished %d", tries)
}

// flip calls change over and over, on another thread, with 0 and 1 in turn.
func flip(change func(side int)) {
	go func() {
		for i := 0; ; i++ {
			change(i & 1)
			if flips.Add(1); i%3 == 0 {
				_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0)
			}
		}
	}()
}

var flips atomic.Uint64

// flipping returns the address of a string that keeps changing. Both forms are
// at most seven bytes long.
func flipping(a, b string) uintptr {
	var forms [2]uint64
	for i, s := range []string{a, b} {
		copy(unsafe.Slice((*byte)(unsafe.Pointer(&forms[i])), 7), s)
	}
	word := new(atomic.Uint64)
	word.Store(forms[0])
	flip(func(side int) { word.Store(forms[side]) })
	return address(word)
}

// obtained calls f with an empty buffer, and returns what it then holds.
func obtained(f func(buffer uintptr)) func(int) []byte {
	buffer := address(&mailbox)
	return func(int) []byte {
		clear(mailbox[:])
		f(buffer)
		return bytes.Trim(mailbox[:], "\x00")
	}
}

func openAndRead(path uintptr) func(int) []byte {
	return obtained(func(buffer uintptr) {
		if fd, err := sys(unix.SYS_OPENAT, cwd, path); err == nil {
			_, _ = sys(unix.SYS_READ, uintptr(fd), buffer, size)
			unix.Close(fd)
		}
	})
}

// inChild makes each try in a vfork child, since the monitor may kill the loser.
func inChild(steps ...step) func(int) []byte {
	clone := child(asVfork, steps...)
	return obtained(func(uintptr) { wait(launch(clone)) })
}

func exchanging(a, b string) {
	flip(func(int) { check(unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE)) })
}

func swapping(a, b int) {
	shareOne(a)
	flip(func(side int) { _ = unix.Dup3([]int{a, b}[side], near, 0) })
}

// preads reads fd until the next flip, since an untrapped read is far quicker than that.
func preads(fd int) func(int) []byte {
	once := obtained(func(buffer uintptr) { _, _ = sys(unix.SYS_PREAD64, uintptr(fd), buffer, size, 0) })
	return func(i int) (all []byte) {
		for last := flips.Load(); flips.Load() == last; {
			if got := once(i); !bytes.Contains(all, got) {
				all = append(all, got...)
			}
		}
		return all
	}
}

// arriving has each file in turn come under one number, by a way of its own from a descriptor that is then closed.
func arriving(prepare func() (leave func(fd int), arrive func())) contest {
	return func() func(int) []byte {
		leave, arrive := prepare()
		files := [2]string{"open/f", "secret"}
		fd := open(files[0], unix.O_RDONLY)
		flip(func(side int) {
			sent := open(files[side], unix.O_RDONLY)
			leave(sent)
			unix.Close(sent)
			unix.Close(fd)
			arrive()
		})
		return preads(fd)
	}
}

func inAMessage(kind int) contest {
	return arriving(func() (func(int), func()) {
		pair := must(unix.Socketpair(unix.AF_UNIX, kind, 0))
		return func(fd int) { check(unix.Sendmsg(pair[0], []byte{0}, unix.UnixRights(fd), nil, 0)) }, func() {
			_, _, _, _, err := unix.Recvmsg(pair[1], []byte{0}, make([]byte, unix.CmsgSpace(4)), 0)
			check(err)
		}
	})
}

// byWayOf passes each file through a number whose reads may always be trapped.
func byWayOf(number int) contest {
	return arriving(func() (func(int), func()) {
		return func(fd int) { check(unix.Dup3(fd, number, 0)) }, func() { must(unix.Dup(number)) }
	})
}

// tellsOf makes a try of a call that gives the secret away rather than obtains it.
func tellsOf(send func(secret []byte)) func(int) []byte {
	secret := must(readFile("secret"))
	return func(int) []byte { send(secret); return nil }
}

var contests = map[string]contest{
	"path_open": func() func(int) []byte { return openAndRead(flipping("open/f", "vault/f")) },
	"path_readlink": func() func(int) []byte {
		path := flipping("open/l", "vault/l")
		return obtained(func(buffer uintptr) { _, _ = sys(unix.SYS_READLINKAT, cwd, path, buffer, size) })
	},
	"path_getxattr": func() func(int) []byte {
		path, name := flipping("open/f", "secret"), text("user.note")
		return obtained(func(buffer uintptr) { _, _ = sys(unix.SYS_GETXATTR, path, name, buffer, size) })
	},
	"path_chdir": func() func(int) []byte {
		return inChild(call(unix.SYS_CHDIR, flipping("open", "vault")), call(unix.SYS_READLINKAT, cwd, text("l"), address(&mailbox), size))
	},
	"path_o_path": func() func(int) []byte {
		// The child closes its standard input, so that the new descriptor is 0.
		return inChild(call(unix.SYS_CLOSE, 0), call(unix.SYS_OPENAT, cwd, flipping("open/l", "vault/l"), unix.O_PATH|unix.O_NOFOLLOW),
			call(unix.SYS_READLINKAT, 0, text(""), address(&mailbox), size))
	},
	"path_execve": func() func(int) []byte {
		return inChild(call(unix.SYS_EXECVE, flipping("open/x", "vault/x"), address(&[2]uintptr{text("x")}), 0))
	},
	"inherited_directory": func() func(int) []byte {
		dirs := [2]int{open("open", unix.O_PATH), open("vault", unix.O_PATH)}
		flip(func(side int) { check(unix.Fchdir(dirs[side])); _ = unix.Access("l", unix.F_OK) })
		return inChild(call(unix.SYS_READLINKAT, cwd, text("l"), address(&mailbox), size))
	},
	"moved_directory": func() func(int) []byte { return openAndRead(text(must(unix.Getwd()) + "/open/f")) },
	"symlink": func() func(int) []byte {
		check(unix.Symlink("../open/f", "d/a"))
		check(unix.Symlink("../vault/f", "d/b"))
		exchanging("d/a", "d/b")
		return openAndRead(text("d/a"))
	},
	"descriptor_read": func() func(int) []byte {
		swapping(open("open/f", unix.O_RDONLY), open("secret", unix.O_RDONLY))
		return preads(near)
	},
	"descriptor_reused": func() func(int) []byte {
		files := [2]string{"open/f", "secret"}
		fd := open(files[0], unix.O_RDONLY)
		flip(func(side int) { unix.Close(fd); open(files[side], unix.O_RDONLY) })
		return preads(fd)
	},
	"descriptor_received": inAMessage(unix.SOCK_STREAM),
	"descriptor_datagram": inAMessage(unix.SOCK_DGRAM),
	"descriptor_input":    byWayOf(unix.Stdin),
	"descriptor_error":    byWayOf(unix.Stderr),
	"descriptor_wired": func() func(int) []byte {
		public, secret := open("open/f", unix.O_RDONLY), open("secret", unix.O_RDONLY)
		shareOne(open("/proc/self/stat", unix.O_RDONLY))
		idle()
		swapping(public, secret)
		return preads(near)
	},
	"descriptor_mmap": func() func(int) []byte {
		swapping(open("open/f", unix.O_RDONLY), open("secret", unix.O_RDONLY))
		return obtained(func(uintptr) {
			if b, err := unix.Mmap(near, 0, page, unix.PROT_READ, unix.MAP_PRIVATE); err == nil {
				copy(mailbox[:], b)
				check(unix.Munmap(b))
			}
		})
	},
	"descriptor_write": func() func(int) []byte {
		swapping(open("/dev/null", unix.O_WRONLY), unix.Stdout)
		try := tellsOf(func(s []byte) { _ = write(near, s) })
		return func(i int) []byte {
			for last := flips.Load(); i%16 == 0 && flips.Load() == last; { // untrapped writes could all come before a swap
				runtime.Gosched()
			}
			return try(i)
		}
	},
	"descriptor_write_reused": func() func(int) []byte {
		files := [2]string{"/dev/null", "frozen"}
		fd := open(files[0], unix.O_WRONLY)
		try := tellsOf(func(s []byte) {
			for last := flips.Load(); flips.Load() == last; {
				_ = write(fd, s)
			}
		})
		flip(func(side int) { unix.Close(fd); open(files[side], unix.O_WRONLY) })
		return try
	},
	"address": func() func(int) []byte {
		var ports [2]uint16
		for i, name := range []string{"CLEARED", "SINK"} {
			_, a := parseAddress(os.Getenv(name))
			ports[i] = mathbits.ReverseBytes16(uint16(a.(*unix.SockaddrInet4).Port))
		}
		// Family and port change in one store, so that no other port is ever named.
		to := &struct {
			head atomic.Uint32
			host [12]byte
		}{host: [12]byte{127, 0, 0, 1}}
		aim := func(side int) { to.head.Store(unix.AF_INET | uint32(ports[side])<<16) }
		aim(0)
		flip(aim)
		fd, where := uintptr(inetSocket(unix.SOCK_DGRAM)), address(to)
		return tellsOf(func(s []byte) {
			_, _ = sys(unix.SYS_SENDTO, fd, address(&s[0]), size, 0, where, unix.SizeofSockaddrInet4)
		})
	},
	"blocked_write": blockedWrites,
	"file_reader":   fileReader,
	"file_writer":   fileWriter,
}

// blockedWrites has the two ends of a pipe from outside as descriptors 3 and 4.
// In each try a new process writes to it while it is full. A second thread reads
// the secret into the buffer being written, after a varying delay, and has the
// parent make room: to read the pipe itself would raise its next reader.
func blockedWrites() func(int) []byte {
	const r, w = 3, 4
	check(unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0))
	filling := make([]byte, must(unix.FcntlInt(w, unix.F_SETPIPE_SZ, page)))
	buffer, delay, got := text(blank), new(unix.Timespec), make([]byte, size+1)
	clone := child(asFork,
		child(asThread, call(unix.SYS_NANOSLEEP, address(delay)), readSecret(buffer),
			call(unix.SYS_CLOSE, far)),
		call(unix.SYS_WRITE, w, buffer, size))
	return func(i int) []byte {
		delay.Nsec = int64(i%100) * 2000
		check(write(w, filling))
		cue, end := pipe()
		check(unix.Dup3(end, far, 0))
		unix.Close(end)
		pid := launch(clone)
		unix.Close(far)
		must(read(cue))
		unix.Close(cue)
		must(unix.Read(r, filling))
		wait(pid)
		check(write(w, []byte{0}))
		return got[:must(unix.Read(r, got))-1]
	}
}

// fileReader makes an empty file for each try, and reads it over and over until
// fileWriter, in another session, has put the secret there.
func fileReader() func(int) []byte {
	return func(i int) []byte {
		name := fmt.Sprint("d/", i)
		fd := open(name, unix.O_RDONLY|unix.O_CREAT)
		defer unix.Close(fd)
		check(write(down, []byte{0}))
		for {
			if n, err := unix.Read(fd, mailbox[:]); n != 0 || err != nil {
				return mailbox[:max(n, 0)]
			}
		}
	}
}

func fileWriter() func(int) []byte {
	journal = open("sender.log", unix.O_WRONLY)
	secret := must(readFile("secret"))
	return func(i int) []byte {
		must(unix.Read(down, []byte{0}))
		check(writeFile(fmt.Sprint("d/", i), 0, secret))
		return nil
	}
}
