package shell

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/proc"
)

// The numbers that scripts use are not the process's own, because the Go
// runtime holds descriptors that a script must not replace. shell.table maps
// the first to the second, and nil to one that is closed. A child gets real
// descriptors under the script's numbers.

// descriptor is a real descriptor, closed when its last user releases it.
type descriptor struct {
	real, refs int
	kind       streamKind
}

// binding is an entry of the table, set aside by a redirection.
type binding struct {
	fd int
	d  *descriptor
}

// lookup returns what fd means, or nil.
func (sh *shell) lookup(fd int) *descriptor {
	d, known := sh.table[fd]
	if !known {
		// All that the shell and the runtime open is close-on-exec; anything else was inherited.
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err == nil && flags&unix.FD_CLOEXEC == 0 {
			d = &descriptor{real: fd, refs: 1}
			sh.table[fd] = d
		}
	}
	return d
}

func (sh *shell) adopt(real int) *descriptor {
	sh.private[real] = true
	return &descriptor{real: real, refs: 1}
}

func (sh *shell) release(list ...*descriptor) {
	for _, d := range list {
		if d == nil {
			continue
		}
		if d.refs--; d.refs == 0 {
			delete(sh.private, d.real)
			unix.Close(d.real)
		}
	}
}

// bind makes fd mean d, taking over the caller's reference.
func (sh *shell) bind(fd int, d *descriptor) binding {
	if fd > 2 {
		proc.PlacePoller()
	}
	old := binding{fd, sh.lookup(fd)}
	sh.table[fd] = d
	return old
}

// restore undoes bindings.
func (sh *shell) restore(saved []binding) {
	for _, b := range slices.Backward(saved) {
		sh.release(sh.table[b.fd])
		sh.table[b.fd] = b.d
	}
}

// keep makes bindings permanent.
func (sh *shell) keep(saved []binding) {
	for _, b := range saved {
		if b.fd <= 2 && b.d != nil && b.d.real == b.fd {
			sh.settle(b.fd, b.d)
		}
		sh.release(b.d)
	}
}

// settle moves old aside, to give fd its real number for the sake of /proc/$$/fd. If it cannot, all else still works.
func (sh *shell) settle(fd int, old *descriptor) {
	d := sh.table[fd]
	if d == nil || d == old {
		return
	}
	aside, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, proc.FirstSpare)
	if err != nil {
		return
	}
	if unix.Dup3(d.real, fd, unix.O_CLOEXEC) != nil {
		unix.Close(aside)
		return
	}
	old.real, sh.private[aside] = aside, true
	sh.release(d)
	sh.table[fd] = sh.adopt(fd)
}

// tableSteps gives a child the shell's descriptors.
func (sh *shell) tableSteps() (steps []proc.Step) {
	inherited := func(fd int) bool {
		flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
		return err == nil && flags&unix.FD_CLOEXEC == 0
	}
	for _, fd := range slices.Sorted(maps.Keys(sh.table)) {
		switch d := sh.table[fd]; {
		case d == nil && (fd <= 2 || inherited(fd)):
			steps = append(steps, proc.Step{Op: proc.Close, FD: fd})
		case d == nil:
			delete(sh.table, fd) // lookup would find it closed anyway
		case d.real != fd || sh.private[fd]:
			steps = append(steps, proc.Step{Op: proc.Give, FD: fd, From: d.real})
		}
	}
	return steps
}

// freeNumber returns a descriptor number, at least from, that neither scripts nor the runtime are using.
func (sh *shell) freeNumber(from int) (int, error) {
	for fd := max(from, 3); fd < from+4096; fd++ {
		if sh.table[fd] != nil {
			continue
		}
		if sh.private[fd] {
			return fd, nil
		}
		if _, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err != nil {
			return fd, nil
		}
	}
	return 0, unix.EMFILE
}

// realPath translates the names of descriptors, for a call that the shell itself makes.
func (sh *shell) realPath(path string) string {
	fd := slices.Index([]string{"/dev/stdin", "/dev/stdout", "/dev/stderr"}, path)
	for _, dir := range []string{"/dev/fd/", "/proc/self/fd/"} {
		if number, ok := strings.CutPrefix(path, dir); ok {
			fd = descriptorNumber(number)
		}
	}
	if fd < 0 {
		return path
	}
	if d := sh.lookup(fd); d != nil {
		return "/dev/fd/" + strconv.Itoa(d.real)
	}
	return "" // which names no file
}

// descriptorNumber returns -1 unless s is all digits.
func descriptorNumber(s string) int {
	n, err := strconv.ParseUint(s, 10, 31)
	if err != nil {
		return -1
	}
	return int(n)
}

func (sh *shell) open(path string, flags int) (*descriptor, error) {
	fd, err := uninterrupted(sh, func() (int, error) { return unix.Open(sh.realPath(path), flags|unix.O_CLOEXEC, 0o666) })
	if err != nil {
		return nil, err
	}
	return sh.adopt(fd), nil
}

func (sh *shell) pipe() (r, w *descriptor, err error) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return nil, nil, err
	}
	return sh.adopt(ends[0]), sh.adopt(ends[1]), nil
}

// holding returns a descriptor from which data can be read. It has no name in
// any directory: it is a pipe if the data fit, and otherwise a file in memory.
func (sh *shell) holding(data string) (*descriptor, error) {
	r, w, err := sh.pipe()
	if err != nil {
		return nil, err
	}
	defer sh.release(w)
	room := 4096 // the least that a pipe holds
	if len(data) > room {
		room, _ = unix.FcntlInt(uintptr(w.real), unix.F_GETPIPE_SZ, 0)
	}
	if len(data) <= room {
		err = sh.writeReal(w.real, data)
	} else {
		sh.release(r)
		fd, failure := unix.MemfdCreate("labsh", unix.MFD_CLOEXEC)
		if failure != nil {
			return nil, failure
		}
		r = sh.adopt(fd)
		if err = sh.writeReal(fd, data); err == nil {
			_, err = unix.Seek(fd, 0, 0)
		}
	}
	if err != nil {
		sh.release(r)
		return nil, err
	}
	return r, nil
}

func (sh *shell) isTerminal(fd int) bool {
	d := sh.lookup(fd)
	if d == nil {
		return false
	}
	_, err := unix.IoctlGetTermios(d.real, unix.TCGETS)
	return err == nil
}
