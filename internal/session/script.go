package session

import (
	"bytes"

	"golang.org/x/sys/unix"
)

// scriptShell runs a script that names no interpreter, as in execvp.
const scriptShell = "/bin/sh"

// scriptArgs is the command line on which scriptShell runs path in place of program.
func scriptArgs(path string, program []string) []string {
	return append([]string{scriptShell, "--", path}, program[1:]...)
}

// isBareScript reports whether path is an executable text file with no #! line.
// If in doubt it says no, which leaves execve to give the cause.
func isBareScript(path string) bool {
	var stat unix.Stat_t
	if unix.Stat(path, &stat) != nil || stat.Mode&unix.S_IFMT != unix.S_IFREG {
		return false
	}
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	var head [80]byte
	n, err := unix.Read(fd, head[:])
	if err != nil {
		return false
	}
	line, _, _ := bytes.Cut(head[:n], []byte("\n"))
	return !bytes.HasPrefix(line, []byte("#!")) && !bytes.HasPrefix(line, []byte("\x7fELF")) &&
		bytes.IndexByte(line, 0) < 0 && unix.Access(path, unix.X_OK) == nil
}
