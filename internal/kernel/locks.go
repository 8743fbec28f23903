package kernel

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// LocksBeside lists the record locks on the file that has the lock known, and
// that inode number. Only known tells what /proc/locks calls the file's device.
func LocksBeside(inode uint64, known unix.Flock_t) ([]unix.Flock_t, error) {
	text, err := ReadFile("/proc/locks")
	byFile := map[string][]unix.Flock_t{}
	for line := range strings.Lines(text) {
		f := strings.Fields(line) // 1: POSIX ADVISORY WRITE PID MAJOR:MINOR:INODE START END
		if len(f) != 8 || f[1] != "POSIX" && f[1] != "OFDLCK" || !strings.HasSuffix(f[5], ":"+strconv.FormatUint(inode, 10)) {
			continue
		}
		pid, _ := strconv.Atoi(f[4]) // the kernel wrote it
		l := unix.Flock_t{Type: unix.F_RDLCK, Pid: int32(pid), Start: int64(number(f[6], 10))}
		if f[3] == "WRITE" {
			l.Type = unix.F_WRLCK
		}
		if f[7] != "EOF" {
			l.Len = int64(number(f[7], 10)) - l.Start + 1
		}
		byFile[f[5]] = append(byFile[f[5]], l)
	}
	for _, locks := range byFile {
		if slices.ContainsFunc(locks, func(l unix.Flock_t) bool { return l.Pid == known.Pid && l.Start == known.Start && l.Len == known.Len }) {
			return locks, nil
		}
	}
	return nil, err
}
