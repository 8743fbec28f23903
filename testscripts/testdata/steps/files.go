package main

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

var fileSteps = map[string]step{
	"swap": func([]string) (string, error) {
		current, other = other, current
		return "", nil
	},
	"use": opens(func(args []string) (string, error) { return args[0], nil }),
	// read gives at most one line of what it reads.
	"read": func([]string) (string, error) {
		data := make([]byte, size)
		n, err := unix.Read(current, data)
		line, _, _ := strings.Cut(string(data[:max(n, 0)]), "\n")
		return strings.TrimSuffix(line, "\r"), err
	},
	"write": func(args []string) (string, error) {
		_, err := unix.Write(current, []byte(args[0]+"\n"))
		return "", err
	},
	// The writing end of a pipe, and the master of a pty, become current.
	"pipe": func([]string) (string, error) {
		var ends [2]int
		err := unix.Pipe2(ends[:], unix.O_CLOEXEC)
		other, current = ends[0], ends[1]
		return "", err
	},
	"socketpair": func([]string) (string, error) {
		ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
		other, current = ends[0], ends[1]
		return "", err
	},
	"pty": openPty,
}

// openPty makes its argument, if any, a symbolic link to the terminal.
func openPty(args []string) (_ string, err error) {
	const flags = unix.O_RDWR | unix.O_NOCTTY | unix.O_CLOEXEC
	if current, err = unix.Open("/dev/ptmx", flags, 0); err != nil {
		return "", err
	}
	if err := unix.IoctlSetPointerInt(current, unix.TIOCSPTLCK, 0); err != nil {
		return "", err
	}
	n, err := unix.IoctlGetUint32(current, unix.TIOCGPTN)
	if err != nil {
		return "", err
	}
	terminal := "/dev/pts/" + strconv.Itoa(int(n))
	if other, err = unix.Open(terminal, flags, 0); err == nil && len(args) > 0 {
		err = unix.Symlink(terminal, args[0])
	}
	return "", err
}
