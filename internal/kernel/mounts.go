package kernel

import (
	"strings"

	"golang.org/x/sys/unix"
)

const mountTable = "/proc/self/mountinfo"

// A MountWatch tells when this process's mounts have changed.
type MountWatch int

// WatchMounts returns one.
func WatchMounts() (MountWatch, error) {
	fd, err := unix.Open(mountTable, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	return MountWatch(fd), err
}

// Changed reports whether they have since it was last called.
func (w MountWatch) Changed() bool { return Ready(int(w), unix.POLLPRI) }

// MountTypes returns the type of each mounted file system, without any subtype, by its device number.
func MountTypes() (map[uint64]string, error) {
	text, err := ReadFile(mountTable)
	types := map[uint64]string{}
	for line := range strings.Lines(text) { // ID PARENT MAJOR:MINOR ... - TYPE.SUBTYPE ...
		before, after, _ := strings.Cut(line, " - ")
		major, minor, _ := strings.Cut(strings.Fields(before)[2], ":")
		types[unix.Mkdev(uint32(number(major, 10)), uint32(number(minor, 10)))] = after[:max(0, strings.IndexAny(after, ". "))]
	}
	return types, err
}

// BlockedIn returns the call in which a thread is asleep, and its first argument. The
// number is -1 if the thread is asleep outside any, as in a page fault.
func BlockedIn(tid int) (call int, arg uint64, asleep bool) {
	text, err := ReadFile(ProcPath(tid, "syscall"))
	f := strings.Fields(text) // NUMBER 0xARG ..., or "running"
	switch {
	case err != nil || len(f) < 2:
		return 0, 0, false
	case f[0] == "-1":
		return -1, 0, true
	}
	return int(number(f[0], 10)), number(f[1], 0), true
}
