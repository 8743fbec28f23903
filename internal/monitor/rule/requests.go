package rule

// The commands of fcntl and the requests of ioctl that a session may make, and what
// each one reads or writes. Those that need a handler of their own are not listed.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
)

// Requests that x/sys does not name.
const (
	FIOASYNC     = 0x5452
	FIOSETOWN    = 0x8901
	fionbio      = 0x5421
	fionclex     = 0x5450
	fioclex      = 0x5451
	figetbsz     = 2
	fsGetVersion = 0x80087601
	fsFiemap     = 0xc020660b
	fsGetFsxattr = 0x801c581f
)

// UntrappedFcntls are the commands that the filter lets through.
var UntrappedFcntls = []uint32{
	unix.F_GETFD, unix.F_SETFD, unix.F_GETFL, unix.F_GETOWN, unix.F_GETOWN_EX, unix.F_GETSIG, unix.F_GETLEASE,
	unix.F_SETLK, unix.F_SETLKW,
	17, 1027, 1028, 1039, // F_GETOWNER_UIDS, F_DUPFD_QUERY, F_CREATED_QUERY, F_GETDELEG
}

// UntrappedIoctls are the requests that the filter lets through. They only set a descriptor's flags.
var UntrappedIoctls = []uint32{fionbio, fionclex, fioclex}

// An Effect is what a command or request does to labelled things.
type Effect uint8

// The effects.
const (
	Unknown   Effect = iota // it is not on the list
	Harmless                // it needs no check
	TakesOver               // it types on a terminal, or takes one from its users
	Measures                // it tells how much there is to read or to be sent
	TestsLock
	ReadsData
	WritesData
	ReadsInode
	WritesInode

	// These are only for terminals.
	ReadsModes
	WritesModes
	ReadsSize
	SignalsReaders // it signals the foreground group, as a change of size does too
	ControlsFlow   // it stops or starts the terminal's data
	Flushes        // the other end misses what was queued, and in packet mode is told which queue
)

// EffectOfFcntl returns that of a command with an argument, on d.
func EffectOfFcntl(d *object.Description, command, argument int) Effect {
	switch command {
	case unix.F_GETLK, unix.F_OFD_GETLK:
		return TestsLock
	case unix.F_GETPIPE_SZ, unix.F_GET_SEALS:
		return ReadsData
	case unix.F_GET_RW_HINT:
		return ReadsInode
	case unix.F_SET_RW_HINT:
		return WritesInode
	case unix.F_SETPIPE_SZ, unix.F_ADD_SEALS:
		if command == unix.F_SETPIPE_SZ && d.FileType != unix.S_IFIFO || command == unix.F_ADD_SEALS && !d.Writable {
			return Harmless // the kernel refuses it
		}
		return WritesData
	case unix.F_SETLEASE: // a lease or a delegation would make the monitor wait in open
		if argument == unix.F_UNLCK {
			return Harmless
		}
	}
	return Unknown
}

// EffectOfIoctl returns that of a request which means the same on every kind of file.
func EffectOfIoctl(request uint32) Effect {
	switch request {
	case unix.TIOCSTI, unix.TIOCLINUX, unix.TIOCCONS, unix.TIOCVHANGUP:
		return TakesOver
	case unix.TIOCINQ, unix.TIOCOUTQ, unix.SIOCOUTQNSD, unix.SIOCATMARK:
		return Measures
	case fsFiemap, unix.FS_IOC_GETFLAGS, fsGetVersion, fsGetFsxattr:
		return ReadsInode
	case unix.FS_IOC_SETFLAGS:
		return WritesInode
	case figetbsz:
		return Harmless
	}
	return Unknown
}

// EffectOnTerminal returns that of a request with an argument, on a terminal.
func EffectOnTerminal(request uint32, argument uint64) Effect {
	switch request {
	case unix.TCGETS, unix.TCGETS2, unix.TCGETA:
		return ReadsModes
	case unix.TIOCGWINSZ:
		return ReadsSize
	case unix.TCSETS, unix.TCSETSW, unix.TCSETSF, unix.TCSETS2, unix.TCSETSW2, unix.TCSETSF2, unix.TCSETA, unix.TCSETAW, unix.TCSETAF:
		return WritesModes
	case unix.TIOCSWINSZ, unix.TIOCSIG:
		return SignalsReaders
	case unix.TCXONC:
		return ControlsFlow
	case unix.TCFLSH:
		return Flushes
	case unix.TCSBRK: // a break goes down a serial line; with any other argument it only waits
		if argument == 0 {
			return WritesData
		}
		return Harmless
	case unix.TIOCGPGRP, unix.TIOCGSID, unix.TIOCSCTTY, unix.TIOCNOTTY,
		unix.TIOCGPTPEER, unix.TIOCGPTN, unix.TIOCSPTLCK, unix.TIOCGPTLCK, unix.TIOCPKT, unix.TIOCGPKT,
		unix.TIOCEXCL, unix.TIOCNXCL, unix.TIOCGEXCL, unix.TIOCGETD, unix.TIOCGDEV, unix.TIOCMGET:
		return Harmless
	}
	return Unknown
}

// IsNetworkQuery reports whether a request on a socket is one that all drivers share.
// Those among them that change anything need CAP_NET_ADMIN, which no session has.
func IsNetworkQuery(request uint32) bool {
	const first, last = 0x8903, 0x89ef // FIOGETOWN, and the last before those private to a driver
	return first <= request && request <= last
}

// WatchedEvents returns the mask that an inotify watch is given in place of the one asked for. Under
// --flows all it leaves out readers, since a higher process could spell with the files that it only reads.
func WatchedEvents(t object.Terms, mask uint32) uint32 {
	if t.DataOnly {
		return mask
	}
	return mask&^(unix.IN_OPEN|unix.IN_ACCESS|unix.IN_CLOSE_NOWRITE) | unix.IN_UNMOUNT
}

// ListsSegments reports whether a command of shmctl only reads what the whole machine can see.
func ListsSegments(command int) bool {
	const info, stat, usage, statAny = 3, 13, 14, 15 // IPC_INFO, SHM_STAT, SHM_INFO, SHM_STAT_ANY
	return command == info || command == stat || command == usage || command == statAny
}
