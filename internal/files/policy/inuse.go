package policy

import (
	"errors"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
)

// inUse reports whether any process has f open, other than this one and the
// one that asks. O_PATH descriptors do not count. As in Trusted Extensions,
// the answer can be overtaken at once, and does not cover other machines.
func inUse(f *state.File, asker int) (bool, error) {
	// A tool's own opening of f must not hide the rest. Others may have
	// inherited that one, so then /proc is searched in any case.
	flags, err := unix.FcntlInt(uintptr(f.FD), unix.F_GETFL, 0)
	own := err == nil && flags&unix.O_PATH == 0 && asker == os.Getpid()
	open, known := openElsewhere(f, own)
	if known && !open && !own {
		return false, nil
	}
	processes, err := os.ReadDir("/proc")
	if err != nil {
		return false, err
	}
	ours := false
	for _, p := range processes {
		pid, err := strconv.Atoi(p.Name())
		except := ""
		if own && pid == asker {
			except = strconv.Itoa(f.FD)
		}
		if err != nil || !holds("/proc/"+p.Name(), f.ID(), except) {
			continue
		}
		if pid != asker && pid != os.Getpid() {
			return true, nil
		}
		ours = true
	}
	// An opening that /proc does not show is a mapping, or another user's.
	return open && !ours, nil
}

// openElsewhere asks the kernel, which grants a write lease only on a regular
// file that nobody else has open or mapped. With own, f.FD takes the lease.
func openElsewhere(f *state.File, own bool) (open, known bool) {
	if f.Type() != unix.S_IFREG {
		return false, false
	}
	fd := f.FD
	var err error
	if !own {
		if fd, err = unix.Open(ownPath(f), unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err != nil {
			return false, false
		}
		defer unix.Close(fd)
	}
	if _, err = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_WRLCK); err == nil {
		// Closing is not enough while a child between fork and exec shares fd.
		_, _ = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_UNLCK)
		return false, true
	}
	busy := errors.Is(err, unix.EAGAIN)
	return busy, busy
}

// holds reports whether the process with the /proc directory dir can be seen
// to have a descriptor for the file, other than the one numbered except.
func holds(dir string, id state.ID, except string) bool {
	fds, _ := os.ReadDir(dir + "/fd") // another user's, or gone
	for _, fd := range fds {
		var s unix.Statx_t
		// DONT_SYNC keeps a dead server behind some other descriptor from blocking this.
		err := unix.Statx(unix.AT_FDCWD, dir+"/fd/"+fd.Name(), unix.AT_STATX_DONT_SYNC, unix.STATX_INO, &s)
		same := err == nil && s.Ino == id.Ino && unix.Mkdev(s.Dev_major, s.Dev_minor) == id.Dev
		if same && fd.Name() != except && opened(dir+"/fdinfo/"+fd.Name()) {
			return true
		}
	}
	return false
}

// opened tells a real opening from an O_PATH descriptor.
func opened(fdinfo string) bool {
	text, err := os.ReadFile(fdinfo)
	if err != nil {
		return false // closed meanwhile
	}
	_, rest, _ := strings.Cut(string(text), "flags:\t")
	octal, _, _ := strings.Cut(rest, "\n")
	flags, err := strconv.ParseUint(octal, 8, 32)
	return err != nil || flags&unix.O_PATH == 0
}
