package kernel

import (
	"errors"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Replace makes the number at, in the table of the caller tid, a copy of fd.
// Whether it closes on exec stays as it was.
func (l Listener) Replace(id uint64, tid, at, fd int) error {
	info, err := ReadFile(ProcPath(tid, "fdinfo/"+strconv.Itoa(at)))
	if err != nil {
		return err
	}
	_, text, _ := strings.Cut(info, "\nflags:\t")
	text, _, _ = strings.Cut(text, "\n")
	flags, err := strconv.ParseUint(text, 8, 32)
	if err != nil {
		return errors.New("/proc does not give a descriptor's flags")
	}
	_, err = l.add(addFD{id: id, flags: unix.SECCOMP_ADDFD_FLAG_SETFD, source: uint32(fd), newFD: uint32(at), fdFlags: uint32(flags) & unix.O_CLOEXEC})
	return err
}
