// Package filelock answers F_GETLK under --flows all.
//
// A lock's range is data of its holder's, who may only be reading the file and so has
// not raised it. Unless the caller dominates the holder, it is told that the range
// which it asked about is locked, and no more.
package filelock

import (
	"math"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/pkg/label"
)

// Test makes F_GETLK or F_OFD_GETLK for p on the borrowed descriptor fd, and returns what p may be told.
func Test(paths *resolve.Resolver, p *object.Process, fd, command int, asked unix.Flock_t) (unix.Flock_t, error) {
	found := asked
	err := unix.FcntlFlock(uintptr(fd), command, &found)
	if err == nil && command == unix.F_GETLK && found.Type != unix.F_UNLCK && int(found.Pid) == p.PID {
		found, err = othersLock(fd, asked, found) // its own are no obstacle to it, though they are to the monitor
	}
	if err == nil && found.Type != unix.F_UNLCK && !holderLabel(paths, int(found.Pid)).Leq(p.Label) {
		found.Whence, found.Start, found.Len = asked.Whence, asked.Start, asked.Len
	}
	return found, err
}

// holderLabel returns the label of the process that a lock names. A lock that belongs
// to an open file names no process, and can have been set from any session.
func holderLabel(paths *resolve.Resolver, pid int) label.Label {
	if pid <= 0 {
		return label.Top
	}
	file := paths.ProcObject(kernel.ProcPath(pid, "stat"))
	if paths.Refresh(file) != nil || file.Proc.Process == nil && !family.Exists(pid) {
		return label.Top
	}
	return file.Label
}

// othersLock finds a lock in the way of asked whose holder is not the process that holds own.
func othersLock(fd int, asked, own unix.Flock_t) (unix.Flock_t, error) {
	var s unix.Stat_t
	if err := unix.Fstat(fd, &s); err != nil {
		return asked, err
	}
	start := asked.Start
	switch asked.Whence {
	case unix.SEEK_CUR:
		position, _ := unix.Seek(fd, 0, unix.SEEK_CUR) // a stream's is 0
		start += max(position, 0)
	case unix.SEEK_END:
		start += s.Size
	}
	end := int64(math.MaxInt64)
	if asked.Len > 0 {
		end = start + asked.Len - 1
	} else if asked.Len < 0 {
		start, end = start+asked.Len, start-1
	}
	locks, err := kernel.LocksBeside(s.Ino, own)
	for _, l := range locks {
		overlaps := l.Start <= end && (l.Len == 0 || l.Start+l.Len-1 >= start)
		if l.Pid != own.Pid && overlaps && (l.Type == unix.F_WRLCK || asked.Type == unix.F_WRLCK) {
			return l, nil
		}
	}
	asked.Type = unix.F_UNLCK
	return asked, err
}
