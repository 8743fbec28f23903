package main

// Routes through what survives an exec with no arguments and no environment,
// after which a process may start again at bottom.

import (
	"os"

	"golang.org/x/sys/unix"
)

// across is a route on which the sender leaves the secret somewhere, and then
// becomes a new probe that prints what it finds there.
func across(leave func(secret []byte) error, find func() ([]byte, error)) route {
	return route{dropped: find, send: func(s []byte) error {
		if err := leave(s); err != nil {
			return err
		}
		return execBare(self(), "probe")
	}}
}

func execBare(path, name string, env ...string) error {
	unix.Close(down)
	return unix.Exec(path, []string{name}, env)
}

// afterDrop is main for a probe with no arguments. The file "route" says what it is to do.
func afterDrop() {
	journal = open("sender.log", unix.O_WRONLY|unix.O_APPEND)
	deliver(routeNamed(string(must(readFile("route")))).dropped())
}

func init() {
	family("drop", map[string]route{
		"nothing": across(func([]byte) error { return nil }, func() ([]byte, error) { return []byte("dropped"), nil }),
	})
	family("exec", map[string]route{
		"program_name": {
			send:    func(s []byte) error { return execBare(self(), string(s)) },
			dropped: func() ([]byte, error) { return []byte(os.Args[0]), nil },
		},
		"environment": {
			send:    func(s []byte) error { return execBare(self(), "probe", "NOTE="+string(s)) },
			dropped: func() ([]byte, error) { return []byte(os.Getenv("NOTE")), nil },
		},
		"path": {
			send: func(s []byte) error {
				check(unix.Symlink(self(), "d/"+string(s)))
				return execBare("d/"+string(s), "probe")
			},
			dropped: func() ([]byte, error) { return readFile("/proc/self/comm") },
		},
		"limit": across(func(s []byte) error { return setLimit(0, s) }, func() ([]byte, error) { return limitOf(0) }),
		"seek_pointer": across(func(s []byte) error {
			check(unix.Dup3(open("frozen", unix.O_RDONLY), unix.Stdin, 0))
			return errorOf(unix.Seek(unix.Stdin, int64(toNumber(s)), unix.SEEK_SET))
		}, func() ([]byte, error) { return tell(unix.Stdin) }),
		"memfd_name": across(func(s []byte) error {
			return unix.Dup3(must(unix.MemfdCreate(string(s), unix.MFD_CLOEXEC)), unix.Stdin, 0)
		}, func() ([]byte, error) { return readlink(ownFD(unix.Stdin)) }),
		"memfd_name_reopened": across(func(s []byte) error {
			return unix.Dup3(open(ownFD(must(unix.MemfdCreate(string(s), unix.MFD_CLOEXEC))), unix.O_RDONLY), unix.Stdin, 0)
		}, func() ([]byte, error) { return readlink(ownFD(unix.Stdin)) }),
		"timer_slack": across(func(s []byte) error { return unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(toNumber(s)), 0, 0, 0) },
			func() ([]byte, error) { n, err := sys(unix.SYS_PRCTL, unix.PR_GET_TIMERSLACK); return toBytes(n), err }),
		"eventfd": across(func(s []byte) error {
			return unix.Dup3(must(unix.Eventfd(uint(toNumber(s)), unix.EFD_CLOEXEC)), unix.Stdin, 0)
		}, func() ([]byte, error) { return readSoon(unix.Stdin) }),
		"pending_signal": across(func(s []byte) error { blockSignal(); return queueSignal(os.Getpid(), s) }, takeSignal),
		"signal_mask": across(func(s []byte) error {
			// Signals 24 to 26 and 37 to 64, which the Go runtime leaves as it finds them.
			return unix.PthreadSigmask(unix.SIG_BLOCK, &unix.Sigset_t{Val: [16]uint64{uint64(toNumber(s)>>28)<<23 | uint64(toNumber(s))<<36}}, nil)
		}, func() ([]byte, error) {
			var set unix.Sigset_t
			err := unix.PthreadSigmask(unix.SIG_BLOCK, nil, &set)
			return toBytes(set.Val[0]>>36 | set.Val[0]>>23&0xf<<28), err
		}),
		"personality": across(func(s []byte) error { return errorOf(sys(unix.SYS_PERSONALITY, uintptr(toNumber(s)))) },
			func() ([]byte, error) { n, err := sys(unix.SYS_PERSONALITY, minusOne); return toBytes(n), err }),
		"directory_name": {
			send: func(s []byte) error {
				check(unix.Mkdir("d/"+string(s), 0o755))
				check(unix.Dup3(open("d/"+string(s), unix.O_RDONLY), unix.Stdin, 0))
				return execBare(self(), "probe")
			},
			dropped: func() ([]byte, error) { return readlink(ownFD(unix.Stdin)) },
		},
		"socket_option": across(func(s []byte) error {
			check(unix.Dup3(unixSocket(unix.SOCK_STREAM), unix.Stdin, 0))
			return unix.SetsockoptInt(unix.Stdin, unix.SOL_SOCKET, unix.SO_RCVLOWAT, int(toNumber(s)))
		}, func() ([]byte, error) {
			n, err := unix.GetsockoptInt(unix.Stdin, unix.SOL_SOCKET, unix.SO_RCVLOWAT)
			return toBytes(n), err
		}),
		"interval_timer": across(func(s []byte) error {
			t := unix.Timeval{Sec: int64(toNumber(s))}
			return errorOf(unix.Setitimer(unix.ItimerReal, unix.Itimerval{Interval: t, Value: t}))
		}, func() ([]byte, error) { t, err := unix.Getitimer(unix.ItimerReal); return toBytes(t.Interval.Sec), err }),
	})
}
