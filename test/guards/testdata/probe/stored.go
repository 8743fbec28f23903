package main

// Routes through values that the kernel keeps beside any contents: lengths,
// ranges, settings, events and the names of what is gone.

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// lengths is a route with one stream for each byte of the secret, which is
// stored as a length. Both ends hold both sides of each.
func lengths(stream func() (r, w int), put func(r, w, n int) error, get func(r, w int) (int, error)) route {
	const first = 30
	return route{
		prepare: func() {
			for i := range size {
				r, w := stream()
				check(unix.Dup3(r, first+2*i, 0))
				check(unix.Dup3(w, first+2*i+1, 0))
			}
		},
		send: func(s []byte) error {
			for i, c := range s {
				if err := put(first+2*i, first+2*i+1, int(c)); err != nil {
					return err
				}
			}
			return nil
		},
		receive: func() (word []byte, err error) {
			for i := range size {
				n, err := get(first+2*i, first+2*i+1)
				if err != nil {
					return word, err
				}
				word = append(word, byte(n))
			}
			return word, nil
		},
	}
}

func putBytes(_, w, n int) error { return write(w, make([]byte, n)) }

// takeBytes leaves n bytes in a stream that was filled.
func takeBytes(r, _, n int) error { return errorOf(unix.Read(r, make([]byte, 256-n))) }

func filled(stream func() (r, w int)) func() (int, int) {
	return func() (int, int) { r, w := stream(); check(putBytes(r, w, 256)); return r, w }
}

func readRest(r, _ int) (int, error) { b, err := read(r); return len(b), err }

func waitingAtWriter(_, w int) (int, error) { return unix.IoctlGetInt(w, unix.TIOCINQ) }

func streamPair() (r, w int) {
	ends := must(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
	return ends[0], ends[1]
}

var fifos int

func fifo() (r, w int) {
	fifos++
	name := fmt.Sprint("d/fifo", fifos)
	check(unix.Mkfifo(name, 0o644))
	return open(name, unix.O_RDONLY|unix.O_NONBLOCK), open(name, unix.O_WRONLY)
}

func lockRange(command int) func([]byte) error {
	return func(s []byte) error {
		return unix.FcntlFlock(far, command, &unix.Flock_t{Type: unix.F_RDLCK, Start: int64(toNumber(s)), Len: 1})
	}
}

func findLock(command int) func() ([]byte, error) {
	return func() ([]byte, error) {
		l := unix.Flock_t{Type: unix.F_WRLCK}
		err := unix.FcntlFlock(uintptr(open("d/f", unix.O_RDWR)), command, &l)
		return toBytes(l.Start), err
	}
}

// listedLock finds the start of the lock on d/f in a file of /proc.
func listedLock(path string) func() ([]byte, error) {
	return func() ([]byte, error) {
		var s unix.Stat_t
		check(unix.Fstat(near, &s))
		return field(path, fmt.Sprint(":", s.Ino, " "), 10)
	}
}

func fillEpoll(set int, secret []byte) error {
	return unix.EpollCtl(set, unix.EPOLL_CTL_ADD, unix.Stdout, &unix.EpollEvent{Events: unix.EPOLLOUT, Fd: int32(toNumber(secret))})
}

func takeEvent(set, wait int) ([]byte, error) {
	for events := make([]unix.EpollEvent, 1); ; {
		if _, err := unix.EpollWait(set, events, wait); err != unix.EINTR {
			return toBytes(events[0].Fd), err
		}
	}
}

// forgotten is a route to a thread that sleeps on a descriptor which is then closed.
func forgotten(prepare func(), sleep func() ([]byte, error), send func([]byte) error) route {
	var got []byte
	var err error
	done := make(chan struct{})
	return route{
		prepare: prepare, send: send,
		attach: func() {
			go func() { got, err = sleep(); close(done) }()
			for !sleepsOn(near) {
				settle()
			}
			settle()
			unix.Close(near)
			unix.Close(far)
		},
		receive: func() ([]byte, error) { <-done; return got, err },
	}
}

// sleepsOn reports whether another thread is in a call on fd.
func sleepsOn(fd int) bool {
	for _, task := range must(os.ReadDir("/proc/self/task")) {
		var call, first int
		state, _ := readFile("/proc/self/task/" + task.Name() + "/syscall")
		if _, err := fmt.Sscanf(string(state), "%d 0x%x", &call, &first); err == nil && first == fd && call != unix.SYS_FUTEX {
			return true
		}
	}
	return false
}

// gone is a route through the name of a file whose directories have been removed.
func gone(hide func(s string), after func(), find func() ([]byte, error)) route {
	return route{
		prepare: func() {
			check(os.MkdirAll("d/up/sub", 0o755))
			shareOne(create("d/up/sub/f", blank))
			mmap(near, unix.PROT_READ, unix.MAP_PRIVATE)
		},
		send:    func(s []byte) error { hide(string(s)); return nil },
		receive: func() ([]byte, error) { after(); return find() },
	}
}

func hideFile(s string) {
	check(unix.Rename("d/up/sub/f", "d/up/sub/"+s))
	check(unix.Unlink("d/up/sub/" + s))
}

func hideDirectory(s string) {
	check(unix.Rename("d/up/sub", "d/up/"+s))
	check(os.RemoveAll("d/up/" + s))
}

// eachLetter does something to the watched file for each character.
func eachLetter(do func(name string) error) func([]byte) error {
	return func(secret []byte) error {
		for _, c := range secret {
			if err := do("d/" + string(c)); err != nil {
				return err
			}
		}
		return nil
	}
}

func init() {
	link := func() ([]byte, error) { return readlink(ownFD(near)) }
	removeSub := func() { check(unix.Rmdir("d/up/sub")) }
	removeUp := func() { check(unix.Rmdir("d/up")) }
	var blocked func() ([]byte, error)
	held := map[string]int{}
	family("stored", map[string]route{
		"pipe_length":      lengths(pipe, putBytes, waitingAtWriter),
		"fifo_length":      lengths(fifo, putBytes, waitingAtWriter),
		"pipe_left":        lengths(filled(pipe), takeBytes, readRest),
		"pipe_left_length": lengths(filled(pipe), takeBytes, waitingAtWriter),
		"fifo_left":        lengths(filled(fifo), takeBytes, readRest),
		"socket_left":      lengths(filled(streamPair), takeBytes, readRest),
		"socket_peeked": lengths(filled(streamPair),
			func(r, _, n int) error { return unix.SetsockoptInt(r, unix.SOL_SOCKET, unix.SO_PEEK_OFF, 256-n) },
			func(r, _ int) (int, error) {
				n, _, err := unix.Recvfrom(r, make([]byte, 256), unix.MSG_PEEK)
				return n, err
			}),
		"io_signal": lengths(pipe,
			func(r, w, n int) error {
				_, _ = unix.FcntlInt(uintptr(r), unix.F_SETSIG, n/16)
				return errorOf(unix.FcntlInt(uintptr(w), unix.F_SETSIG, n%16))
			},
			func(r, w int) (int, error) {
				return 16*must(unix.FcntlInt(uintptr(r), unix.F_GETSIG, 0)) + must(unix.FcntlInt(uintptr(w), unix.F_GETSIG, 0)), nil
			}),

		"lock_range":     {prepare: plainFile, before: sharedFile, send: lockRange(unix.F_SETLK), receive: findLock(unix.F_GETLK)},
		"lock_range_ofd": {prepare: sharedFile, send: lockRange(unix.F_SETLK), receive: findLock(unix.F_OFD_GETLK)},
		"lock_behind_own": {
			prepare: func() { sharedFile(); check(unix.FcntlFlock(near, unix.F_SETLK, &unix.Flock_t{Type: unix.F_RDLCK})) },
			send:    lockRange(unix.F_SETLK), receive: findLock(unix.F_GETLK),
		},
		"lock_fdinfo": {prepare: sharedFile, send: lockRange(unix.F_OFD_SETLK), receive: listedLock(fmt.Sprint("/proc/self/fdinfo/", near))},

		"epoll_closed": forgotten(epollSet, func() ([]byte, error) { return takeEvent(near, 10_000) },
			func(s []byte) error { return fillEpoll(far, s) }),
		"inotify_closed": forgotten(func() { watch("d", unix.IN_CREATE) }, func() ([]byte, error) { return read(near) }, createNamed("d")),

		"gone_directory": gone(hideFile, removeSub, link),
		"gone_twice":     gone(hideFile, func() { removeSub(); removeUp() }, link),
		"gone_remade":    gone(hideFile, func() { removeSub(); check(unix.Mkdir("d/up/sub", 0o755)) }, link),
		"gone_replaced": gone(hideFile, func() {
			check(unix.Mkdir("d/new", 0o755))
			check(unix.Rename("d/new", "d/up/sub"))
		}, link),
		"gone_above":  gone(hideDirectory, removeUp, link),
		"gone_mapped": gone(hideFile, removeSub, func() ([]byte, error) { return readLong("/proc/self/maps") }),
		"gone_from_blind": {
			prepare: func() { shareOne(create("blind/f", blank)) }, receive: link,
			send: func(s []byte) error { check(renameInBlind(s)); return unix.Unlink("blind/" + string(s)) },
		},

		"close_write": {prepare: watchAlphabet(unix.IN_CLOSE_WRITE), send: spell(unix.O_RDWR), receive: readSpelling},
		"close_write_opened_before": {
			prepare: watchAlphabet(unix.IN_CLOSE_WRITE), receive: readSpelling,
			before: func() {
				for c := '0'; c <= 'z'; c++ {
					held["d/"+string(c)] = open("d/"+string(c), unix.O_WRONLY)
				}
			},
			send: eachLetter(func(name string) error { return unix.Close(held[name]) }),
		},
		"modify": {
			prepare: watchAlphabet(unix.IN_MODIFY), receive: readSpelling,
			send: eachLetter(func(name string) error { return writeFile(name, 0, []byte(blank)) }),
		},
		"label_stored": {
			prepare: func() { watchAlphabet(unix.IN_ATTRIB)(); blocked = inBackground(near) },
			send:    func(s []byte) error { return unix.Chmod("d/"+string(s), 0o600) },
			attach:  func() { unix.Close(create("d/"+os.Getenv("GUESS"), blank)) },
			receive: func() ([]byte, error) { return blocked() },
		},
		"attributes": {
			prepare: watchAlphabet(unix.IN_ATTRIB), receive: readSpelling,
			send: eachLetter(func(name string) error { return unix.Chmod(name, 0o600) }),
		},
	})
	// These show nobody their value, label or none.
	family("unseen", map[string]route{
		"proc_locks":     {prepare: sharedFile, send: lockRange(unix.F_SETLK), receive: listedLock("/proc/locks")},
		"open_file_lock": {prepare: sharedFile, send: lockRange(unix.F_OFD_SETLK), receive: findLock(unix.F_GETLK)},
		"pages":          pagesPresent(),
	})
	keep := func(make func() int) func() { return func() { check(unix.Dup3(make(), unix.Stdin, 0)) } }
	family("exec", map[string]route{
		"epoll_made_before": across(func(s []byte) error { return fillEpoll(unix.Stdin, s) },
			func() ([]byte, error) { return takeEvent(unix.Stdin, 0) },
		).after(keep(func() int { return must(unix.EpollCreate1(unix.EPOLL_CLOEXEC)) })),
		"timer_made_before": across(func(s []byte) error {
			t := unix.Timespec{Sec: int64(toNumber(s))}
			return unix.TimerfdSettime(unix.Stdin, 0, &unix.ItimerSpec{Interval: t, Value: t}, nil)
		}, func() ([]byte, error) {
			var t unix.ItimerSpec
			err := unix.TimerfdGettime(unix.Stdin, &t)
			return toBytes(t.Interval.Sec), err
		}).after(keep(func() int { return must(unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)) })),
		"deleted_name": across(func(s []byte) error {
			check(unix.Dup3(create("blind/"+string(s), blank), unix.Stdin, 0))
			return unix.Unlink("blind/" + string(s))
		}, func() ([]byte, error) { return readlink(ownFD(unix.Stdin)) }),
		"choice_of_file": across(func(s []byte) error { return unix.Dup3(open("d/"+string(s), unix.O_RDONLY), unix.Stdin, 0) },
			func() ([]byte, error) { return readlink(ownFD(unix.Stdin)) },
		).with(func() { create("d/"+os.Getenv("GUESS"), blank) }),
		"timer_slack_by_proc": across(func(s []byte) error {
			return writeFile(fmt.Sprintf("/proc/%d/timerslack_ns", os.Getpid()), 0, fmt.Append(nil, toNumber(s)))
		}, func() ([]byte, error) { n, err := sys(unix.SYS_PRCTL, unix.PR_GET_TIMERSLACK); return toBytes(n), err }),
	})
	family("modes", map[string]route{
		"characters": {
			send: func(s []byte) error {
				t := must(unix.IoctlGetTermios(unix.Stdin, unix.TCGETS))
				copy(t.Cc[:], s)
				return unix.IoctlSetTermios(unix.Stdin, unix.TCSETS, t)
			},
			receive: func() ([]byte, error) {
				t, err := unix.IoctlGetTermios(open("/dev/tty", unix.O_RDONLY), unix.TCGETS)
				return t.Cc[:], err
			},
		},
		"size": {
			send: func(s []byte) error {
				return unix.IoctlSetWinsize(unix.Stdin, unix.TIOCSWINSZ, &unix.Winsize{Row: uint16(toNumber(s)), Col: uint16(toNumber(s) >> 16)})
			},
			receive: func() ([]byte, error) {
				w, err := unix.IoctlGetWinsize(unix.Stdin, unix.TIOCGWINSZ)
				return toBytes(uint32(w.Row) | uint32(w.Col)<<16), err
			},
		},
	})
}

func (r route) after(before func()) route {
	r.before = before
	return r
}

// pagesPresent is a route through which of the sender's pages move_pages finds.
func pagesPresent() route {
	const at, bits = 0x2000_0000_0000, 8 * size
	return route{
		send: func(s []byte) error {
			must(sys(unix.SYS_MMAP, at, bits*page, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_FIXED_NOREPLACE, minusOne))
			for i := range uintptr(bits) {
				if toNumber(s)>>i&1 != 0 {
					must(sys(unix.SYS_GETRANDOM, at+i*page, 1))
				}
			}
			return nil
		},
		receive: func() ([]byte, error) {
			pages, status, word := new([bits]uintptr), new([bits]int32), uint32(0)
			for i := range pages {
				pages[i] = at + uintptr(i)*page
			}
			_, err := sys(unix.SYS_MOVE_PAGES, uintptr(sender), bits, address(pages), 0, address(status))
			for i, node := range status {
				if node >= 0 {
					word |= 1 << i
				}
			}
			return toBytes(word), err
		},
	}
}
