package main

// Routes through the contents and inodes of files. All are in the
// directory d, so that the current directory never rises.

import (
	"fmt"

	"golang.org/x/sys/unix"
)

func sharedFile() { shareOne(create("d/f", blank)) }

func plainFile() { create("d/f", blank) }

func readF() ([]byte, error) { return readFile("d/f") }

func writeF(secret []byte) error { return writeFile("d/f", 0, secret) }

func preadNear() ([]byte, error) {
	b := make([]byte, size)
	return b, errorOf(unix.Pread(near, b, 0))
}

func sizeOfF() ([]byte, error) {
	var s unix.Stat_t
	err := unix.Stat("d/f", &s)
	return toBytes(s.Size), err
}

func init() {
	var blocked func() ([]byte, error)
	family("files", map[string]route{
		"contents": {prepare: plainFile, send: writeF, receive: readF},
		"read_before": {
			prepare: func() { sharedFile(); must(preadNear()) },
			send:    writeF, receive: preadNear,
		},
		"written_before": {
			prepare: sharedFile, before: func() { must(unix.Pwrite(far, []byte(blank), 0)) },
			send: writeFar, receive: readF,
		},
		"unlinked": {prepare: func() { sharedFile(); check(unix.Unlink("d/f")) }, send: writeFar, receive: preadNear},
		"read_only_mode": {
			prepare: func() { sharedFile(); check(unix.Chmod("d/f", 0o444)) },
			send:    writeFar, receive: readF,
		},
		"no_mode": {
			prepare: func() { sharedFile(); check(unix.Chmod("d/f", 0)) },
			send:    writeFar,
			receive: func() ([]byte, error) { defer unix.Fchmod(near, 0o644); return preadNear() }, //nolint:errcheck // for the test's sake
		},
		"tmpfile": {prepare: func() { shareOne(open("d", unix.O_TMPFILE|unix.O_RDWR)) }, send: writeFar, receive: preadNear},
		"fifo": {
			prepare: func() { check(unix.Mkfifo("d/f", 0o644)); shareOne(open("d/f", unix.O_RDWR)) },
			send:    writeF, receive: readNear,
		},
		"fifo_blocked": {
			prepare: func() { check(unix.Mkfifo("d/f", 0o644)); blocked = inBackground(open("d/f", unix.O_RDWR)) },
			send:    writeF, receive: func() ([]byte, error) { return blocked() },
		},
		"size": {
			prepare: plainFile, receive: sizeOfF,
			send: func(s []byte) error { return unix.Truncate("d/f", int64(toNumber(s))) },
		},
		"size_by_descriptor": {
			prepare: sharedFile,
			send:    func(s []byte) error { return unix.Ftruncate(far, int64(toNumber(s))) },
			receive: func() ([]byte, error) { n, err := unix.Seek(near, 0, unix.SEEK_END); return toBytes(n), err },
		},
		"size_by_fallocate": {
			prepare: sharedFile, receive: sizeOfF,
			send: func(s []byte) error { return unix.Fallocate(far, 0, int64(toNumber(s))-1, 1) },
		},
		"size_by_ioctl": {
			prepare: sharedFile,
			send:    func(s []byte) error { return unix.Ftruncate(far, int64(toNumber(s))) },
			receive: func() ([]byte, error) { n, err := unix.IoctlGetUint32(near, unix.TIOCINQ); return toBytes(n), err },
		},
		"times": {
			prepare: sharedFile, send: setTimes("d/f"),
			receive: func() ([]byte, error) {
				var s unix.Statx_t
				err := unix.Statx(near, "", unix.AT_EMPTY_PATH, unix.STATX_MTIME, &s)
				return toBytes(s.Mtime.Sec), err
			},
		},
		"times_of_symlink": {prepare: func() { check(unix.Symlink("x", "d/f")) }, send: setTimes("d/f"), receive: timeOf("d/f")},
		"times_of_fifo":    {prepare: func() { check(unix.Mkfifo("d/f", 0o644)) }, send: setTimes("d/f"), receive: timeOf("d/f")},
		"attribute_value": {
			prepare: plainFile,
			send:    func(s []byte) error { return unix.Setxattr("d/f", "user.note", s, 0) },
			receive: func() ([]byte, error) { return getxattr("d/f") },
		},
		"attribute_name": {
			prepare: sharedFile,
			send:    func(s []byte) error { return unix.Fsetxattr(far, "user."+string(s), nil, 0) },
			receive: func() ([]byte, error) { b := make([]byte, 100); return b, errorOf(unix.Flistxattr(near, b)) },
		},
		"label_removed": {
			prepare: plainFile, receive: readF,
			send: func(s []byte) error { check(writeF(s)); return unix.Removexattr("d/f", "user.ix.label") },
		},
		"label_overwritten": {
			prepare: plainFile, receive: readF,
			send: func(s []byte) error {
				check(writeF(s))
				b := make([]byte, page)
				return unix.Setxattr("d/f", "user.ix.label", b[:must(unix.Getxattr("frozen", "user.ix.label", b))], 0)
			},
		},
	})
}

func (r route) with(prepare func()) route {
	r.prepare = prepare
	return r
}

func ownFD(fd int) string { return fmt.Sprint("/proc/self/fd/", fd) }

func readLong(path string) (all []byte, err error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	for more := []byte{0}; err == nil && len(more) > 0; all = append(all, more...) {
		more, err = read(fd)
	}
	return all, err
}

func setTimes(path string) func([]byte) error {
	return func(s []byte) error {
		t := unix.Timespec{Sec: int64(toNumber(s))}
		return unix.UtimesNanoAt(unix.AT_FDCWD, path, []unix.Timespec{t, t}, unix.AT_SYMLINK_NOFOLLOW)
	}
}

func timeOf(path string) func() ([]byte, error) {
	return func() ([]byte, error) {
		var s unix.Stat_t
		err := unix.Lstat(path, &s)
		return toBytes(s.Mtim.Sec), err
	}
}
