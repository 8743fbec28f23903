package main

// Routes through pseudo-terminals made in the session, and through the one
// that it inherits as standard input.

import (
	"fmt"

	"golang.org/x/sys/unix"
)

func newPty() (master, slave int) {
	master = open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY)
	check(unix.IoctlSetPointerInt(master, unix.TIOCSPTLCK, 0))
	return master, open(slaveName(master), unix.O_RDWR|unix.O_NOCTTY)
}

func slaveName(master int) string {
	return fmt.Sprint("/dev/pts/", must(unix.IoctlGetUint32(master, unix.TIOCGPTN)))
}

func init() {
	toMaster := func() { share(newPty()) }
	toSlave := func() { master, slave := newPty(); share(slave, master) }
	line := func(s []byte) error { return writeFar(append(s, '\n')) }
	family("ptys", map[string]route{
		"output": {prepare: toMaster, send: writeFar, receive: readNear},
		"input":  {prepare: toSlave, send: line, receive: readNear},
		"echo":   {prepare: func() { master, _ := newPty(); shareOne(master) }, send: line, receive: readNear},
		"by_name": {
			prepare: toMaster, receive: readNear,
			send: func(s []byte) error { return writeFile(slaveName(near), unix.O_NOCTTY, s) },
		},
		"by_peer_ioctl": {
			prepare: toMaster, receive: readNear,
			send: func(s []byte) error {
				return write(must(sys(unix.SYS_IOCTL, near, unix.TIOCGPTPEER, unix.O_RDWR|unix.O_NOCTTY)), s)
			},
		},
		"as_dev_tty": {
			prepare: toMaster, receive: readNear,
			before: func() { must(unix.Setsid()); check(unix.IoctlSetInt(far, unix.TIOCSCTTY, 0)) },
			send:   func(s []byte) error { return writeFile("/dev/tty", 0, s) },
		},
		"window_size": {
			prepare: toMaster,
			send: func(s []byte) error {
				return unix.IoctlSetWinsize(far, unix.TIOCSWINSZ, &unix.Winsize{Row: uint16(toNumber(s)), Col: uint16(toNumber(s) >> 16)})
			},
			receive: func() ([]byte, error) {
				w, err := unix.IoctlGetWinsize(near, unix.TIOCGWINSZ)
				return toBytes(uint32(w.Row) | uint32(w.Col)<<16), err
			},
		},
		"settings": {
			prepare: toMaster,
			send: func(s []byte) error {
				t := must(unix.IoctlGetTermios(far, unix.TCGETS))
				copy(t.Cc[:], s)
				return unix.IoctlSetTermios(far, unix.TCSETS, t)
			},
			receive: func() ([]byte, error) { t, err := unix.IoctlGetTermios(near, unix.TCGETS); return t.Cc[:], err },
		},
	})
	reopen := func(path string) route {
		return route{send: func(s []byte) error { return writeFile(path, unix.O_NOCTTY, s) }}
	}
	family("terminal", map[string]route{
		"descriptor": {send: func(s []byte) error { return write(unix.Stdin, s) }},
		"dev_tty":    reopen("/dev/tty"),
		"dev_stdin":  reopen("/dev/stdin"),
		"by_name":    {send: func(s []byte) error { return reopen(string(must(readlink(ownFD(0))))).send(s) }},
	})
}
