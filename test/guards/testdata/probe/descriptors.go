package main

// Routes through what processes share when they share a descriptor.

import (
	"bytes"
	"fmt"
	"strconv"

	"golang.org/x/sys/unix"
)

func sharedPipe() { share(pipe()) }

func eventfd() { shareOne(must(unix.Eventfd(0, 0))) }

func addToCounter(secret []byte) error { return write(far, append(secret[:size:size], 0, 0, 0, 0)) }

func seekFar(secret []byte) error {
	return errorOf(unix.Seek(far, int64(toNumber(secret)), unix.SEEK_SET))
}

func tell(fd int) ([]byte, error) {
	n, err := unix.Seek(fd, 0, unix.SEEK_CUR)
	return toBytes(n), err
}

// field reads the number that follows key in a file of /proc.
func field(path, key string, base int) ([]byte, error) {
	info, err := readFile(path)
	_, rest, _ := bytes.Cut(info, []byte(key))
	if len(rest) == 0 {
		return nil, err
	}
	return toBytes(must(strconv.ParseUint(string(bytes.Fields(rest)[0]), base, 64))), nil
}

func fdinfo(key string, base int) func() ([]byte, error) {
	return func() ([]byte, error) { return field(fmt.Sprint("/proc/self/fdinfo/", near), key, base) }
}

func epollSet() { shareOne(must(unix.EpollCreate1(0))) }

func addToEpoll(secret []byte) error {
	_, w := pipe()
	return unix.EpollCtl(far, unix.EPOLL_CTL_ADD, w, &unix.EpollEvent{Events: unix.EPOLLOUT, Fd: int32(toNumber(secret))})
}

// passed is a route in which the sender, while still low or once high, sends
// the receiver a descriptor.
func passed(early bool, makeFD func() int, put func([]byte) error, get func(fd int) ([]byte, error)) route {
	const socket = 22
	give := func() error { return unix.Sendmsg(socket, []byte{0}, unix.UnixRights(far), nil, 0) }
	return route{
		prepare: socketPair(unix.SOCK_STREAM),
		before: func() {
			check(unix.Dup3(far, socket, 0))
			check(unix.Dup3(makeFD(), far, 0))
			if early {
				check(give())
			}
		},
		send: func(s []byte) error {
			if err := put(s); err != nil || early {
				return err
			}
			return give()
		},
		receive: func() ([]byte, error) {
			control := make([]byte, unix.CmsgSpace(4))
			if _, _, _, _, err := unix.Recvmsg(near, []byte{0}, control, unix.MSG_DONTWAIT); err != nil {
				return nil, err
			}
			return get(must(unix.ParseUnixRights(&must(unix.ParseSocketControlMessage(control))[0]))[0])
		},
	}
}

// lent is a route in which a public file's pages are queued on a stream, and
// the secret is then written over them.
func lent(stream func(), queue func(file int) (int, error)) route {
	return route{
		prepare: func() { stream(); must(queue(create("d/f", blank))) },
		send:    writeF, receive: readNear,
	}
}

func sendfileFar(file int) (int, error) { return unix.Sendfile(far, file, nil, size) }

func splice(from, to int) (int, error) {
	n, err := unix.Splice(from, nil, to, nil, size, 0)
	return int(n), err
}

func init() {
	var blocked func() ([]byte, error)
	var other int
	newFile := func() int { return create("d/f", blank) }
	pwriteFar := func(s []byte) error { return errorOf(unix.Pwrite(far, s, 0)) }
	family("descriptors", map[string]route{
		"pipe": {prepare: sharedPipe, send: writeFar, receive: readNear},
		"pipe_blocked": {
			prepare: func() { sharedPipe(); blocked = inBackground(near) },
			send:    writeFar, receive: func() ([]byte, error) { return blocked() },
		},
		"pipe_reopened": {
			prepare: sharedPipe, receive: readNear,
			send: func(s []byte) error { return writeFile(ownFD(near), 0, s) },
		},
		"pipe_times": {
			prepare: sharedPipe,
			send: func(s []byte) error {
				t := unix.Timeval{Sec: int64(toNumber(s))}
				return unix.Futimes(far, []unix.Timeval{t, t})
			},
			receive: func() ([]byte, error) {
				var s unix.Stat_t
				err := unix.Fstat(near, &s)
				return toBytes(s.Mtim.Sec), err
			},
		},
		"vmsplice_in": {
			prepare: sharedPipe, receive: readNear,
			send: func(s []byte) error { return errorOf(unix.Vmsplice(far, []unix.Iovec{{Base: &s[0], Len: size}}, 0)) },
		},
		"vmsplice_out": {
			prepare: sharedPipe, send: writeFar,
			receive: func() ([]byte, error) {
				return mailbox[:], errorOf(unix.Vmsplice(near, []unix.Iovec{{Base: &mailbox[0], Len: size}}, unix.SPLICE_F_NONBLOCK))
			},
		},
		"tee": {
			prepare: sharedPipe, send: writeFar,
			receive: func() ([]byte, error) { return nil, errorOf(unix.Tee(near, unix.Stdout, size, 0)) },
		},
		"splice_blocked": {
			prepare: func() {
				sharedPipe()
				done := make(chan error)
				go func() { done <- errorOf(splice(near, unix.Stdout)) }()
				blocked = func() ([]byte, error) { return nil, <-done }
				settle()
			},
			send: writeFar, receive: func() ([]byte, error) { return blocked() },
		},
		"eventfd":        {prepare: eventfd, send: addToCounter, receive: readNear},
		"eventfd_fdinfo": {prepare: eventfd, send: addToCounter, receive: fdinfo("eventfd-count:", 16)},
		"epoll_data": {
			prepare: epollSet, send: addToEpoll,
			receive: func() ([]byte, error) {
				events := make([]unix.EpollEvent, 1)
				_, err := unix.EpollWait(near, events, 0)
				return toBytes(events[0].Fd), err
			},
		},
		"epoll_fdinfo": {prepare: epollSet, send: addToEpoll, receive: fdinfo("data:", 16)},
		"eventfd_thread_fdinfo": {
			prepare: eventfd, send: addToCounter,
			receive: func() ([]byte, error) {
				return field(fmt.Sprint("/proc/thread-self/fdinfo/", near), "eventfd-count:", 16)
			},
		},
		"timerfd": {
			prepare: func() { shareOne(must(unix.TimerfdCreate(unix.CLOCK_MONOTONIC, 0))) },
			send: func(s []byte) error {
				t := unix.Timespec{Sec: int64(toNumber(s))}
				return unix.TimerfdSettime(far, 0, &unix.ItimerSpec{Interval: t, Value: t}, nil)
			},
			receive: func() ([]byte, error) {
				var t unix.ItimerSpec
				err := unix.TimerfdGettime(near, &t)
				return toBytes(t.Interval.Sec), err
			},
		},
		"seek_pointer":        {prepare: sharedFile, send: seekFar, receive: func() ([]byte, error) { return tell(near) }},
		"seek_pointer_fdinfo": {prepare: sharedFile, send: seekFar, receive: fdinfo("pos:", 10)},
		"seek_pointer_of_directory": {
			prepare: func() { shareOne(open("d", unix.O_RDONLY)) },
			send:    seekFar, receive: func() ([]byte, error) { return tell(near) },
		},
		"seek_pointer_by_write": {
			prepare: sharedFile, send: seekFar,
			receive: func() ([]byte, error) {
				var s unix.Stat_t
				if err := write(near, []byte{1}); err != nil {
					return nil, err
				}
				err := unix.Stat("d/f", &s)
				return toBytes(s.Size - 1), err
			},
		},
		"passed_file":         passed(true, newFile, pwriteFar, read),
		"passed_file_late":    passed(false, newFile, pwriteFar, read),
		"passed_seek_pointer": passed(true, newFile, seekFar, tell),
		"passed_memfd":        passed(true, func() int { return must(unix.MemfdCreate("probe", 0)) }, pwriteFar, read),
		"passed_eventfd":      passed(true, func() int { return must(unix.Eventfd(0, 0)) }, addToCounter, readSoon),
		"passed_secret":       passed(true, func() int { return open("secret", unix.O_RDONLY) }, func([]byte) error { return nil }, read),
		"passed_pipe": passed(true, func() (r int) { r, other = pipe(); return r },
			func(s []byte) error { return write(other, s) }, readSoon),
		"passed_socket": passed(true, func() int {
			ends := must(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0))
			other = ends[1]
			return ends[0]
		}, func(s []byte) error { return write(other, s) }, readSoon),
	})
	family("lent", map[string]route{
		"sendfile_to_pipe":   lent(sharedPipe, sendfileFar),
		"sendfile_to_socket": lent(socketPair(unix.SOCK_STREAM), sendfileFar),
		"sendfile_to_tcp":    lent(tcpPair, sendfileFar),
		"splice_to_pipe":     lent(sharedPipe, func(file int) (int, error) { return splice(file, far) }),
		"splice_to_socket": lent(socketPair(unix.SOCK_STREAM), func(file int) (int, error) {
			r, w := pipe()
			must(splice(file, w))
			return splice(r, far)
		}),
		"vmsplice": {
			prepare: sharedPipe, receive: readNear,
			before: func() {
				copy(mailbox[:], blank)
				must(unix.Vmsplice(far, []unix.Iovec{{Base: &mailbox[0], Len: size}}, 0))
			},
			send: post,
		},
		"memfd_to_pipe": {
			prepare: func() {
				r, w := pipe()
				file := must(unix.MemfdCreate("probe", 0))
				must(unix.Pwrite(file, []byte(blank), 0))
				must(splice(file, w))
				share(r, file)
			},
			send: pwriteFar, receive: readNear,
		},
	})
}
