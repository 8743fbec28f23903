package kernel

import (
	"cmp"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// ProcPath returns the path of one of a thread's files in /proc.
func ProcPath(tid int, name string) string { return "/proc/" + strconv.Itoa(tid) + "/" + name }

// FDPath returns a path that leads to one of this process's descriptors.
func FDPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

// ReadFile reads a file of /proc with as few calls as it can.
func ReadFile(path string) (string, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", err
	}
	defer unix.Close(fd)
	var all strings.Builder
	var b [4096]byte
	for {
		n, err := unix.Read(fd, b[:])
		if err != nil || n == 0 {
			return all.String(), err
		}
		all.Write(b[:n])
	}
}

// Readlink returns the text of a symbolic link.
func Readlink(dir int, name string) (string, error) {
	var b [unix.PathMax]byte
	n, err := unix.Readlinkat(dir, name, b[:])
	if err != nil {
		return "", err
	}
	return string(b[:n]), nil
}

// Descriptors lists a thread's open descriptors.
func Descriptors(tid int) ([]int, error) {
	dir, err := unix.Open(ProcPath(tid, "fd"), unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(dir)
	var fds []int
	var b [4096]byte
	for {
		n, err := unix.Getdents(dir, b[:])
		if err != nil || n == 0 {
			return fds, err
		}
		_, _, names := unix.ParseDirent(b[:n], -1, nil)
		for _, name := range names {
			fds = append(fds, int(number(name, 10)))
		}
	}
}

// Signals is a set of signals.
type Signals uint64

// Has reports whether sig is in the set.
func (s Signals) Has(sig unix.Signal) bool { return sig > 0 && s&(1<<(sig-1)) != 0 }

// Status is what /proc/PID/status says of a thread.
type Status struct {
	Credentials
	State                             byte
	Process, Parent, Tracer           int
	NoNewPrivs                        bool
	Pending, Blocked, Ignored, Caught Signals
}

// Dead reports whether the thread has exited, and waits only to be reaped.
func (s *Status) Dead() bool { return s.State == 'Z' || s.State == 'X' }

// ReadStatus reads a thread's status.
func ReadStatus(tid int) (*Status, error) {
	text, err := ReadFile(ProcPath(tid, "status"))
	if err != nil {
		return nil, err
	}
	s := new(Status)
	for line := range strings.Lines(text) {
		key, value, _ := strings.Cut(line, ":")
		s.set(key, strings.TrimSpace(value))
	}
	if s.State == 0 {
		return nil, unix.ESRCH
	}
	return s, nil
}

func (s *Status) set(key, value string) {
	switch key {
	case "State":
		s.State = value[0]
	case "Tgid":
		s.Process = int(number(value, 10))
	case "PPid":
		s.Parent = int(number(value, 10))
	case "TracerPid":
		s.Tracer = int(number(value, 10))
	case "Uid":
		s.User = ids(value)
	case "Gid":
		s.Group = ids(value)
	case "Groups":
		s.Groups = decimals(value)
	case "CapEff":
		s.Effective = number(value, 16)
	case "CapPrm":
		s.Permitted = number(value, 16)
	case "NoNewPrivs":
		s.NoNewPrivs = value != "0"
	case "SigPnd", "ShdPnd":
		s.Pending |= Signals(number(value, 16))
	case "SigBlk":
		s.Blocked = Signals(number(value, 16))
	case "SigIgn":
		s.Ignored = Signals(number(value, 16))
	case "SigCgt":
		s.Caught = Signals(number(value, 16))
	}
}

// number reads a field that the kernel wrote, and so cannot be malformed.
func number(s string, base int) uint64 {
	n, _ := strconv.ParseUint(s, base, 64)
	return n
}

func decimals(s string) (list []uint32) {
	for field := range strings.FieldsSeq(s) {
		list = append(list, uint32(number(field, 10)))
	}
	return list
}

func ids(s string) IDs {
	v := decimals(s)
	return IDs{v[0], v[1], v[2], v[3]}
}

// Stat is the part of /proc/PID/stat that the monitor uses.
type Stat struct {
	State    byte
	Session  int
	Terminal uint64 // the controlling terminal's device number, or 0
	Exiting  bool
}

// ReadStat reads a thread's stat file, which is cheaper than its status.
func ReadStat(tid int) (Stat, error) {
	text, err := ReadFile(ProcPath(tid, "task/"+strconv.Itoa(tid)+"/stat")) // the shorter path adds up all the threads' times
	if err != nil {
		return Stat{}, err
	}
	const exiting = 4 // PF_EXITING
	f := strings.SplitN(text[strings.LastIndexByte(text, ')')+1:], " ", 9)
	if len(f) < 9 {
		return Stat{}, unix.ESRCH
	}
	return Stat{State: f[1][0], Session: int(number(f[4], 10)), Terminal: number(f[5], 10), Exiting: number(f[7], 10)&exiting != 0}, nil
}

// Region is a line of /proc/PID/maps that maps a file or shared memory.
type Region struct {
	Mapped
	Start, End uint64
	Shared     bool
	Writable   bool
}

// Mapped is a file as that line names it.
type Mapped struct {
	Device, Inode uint64
	Path          string
}

// ShownAs returns how a mapping of the file fd is named.
func ShownAs(fd int) (Mapped, error) {
	own, err := unix.Open(FDPath(fd), unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return Mapped{}, err
	}
	defer unix.Close(own)
	page, err := unix.Mmap(own, 0, 1, unix.PROT_NONE, unix.MAP_PRIVATE)
	if err != nil {
		return Mapped{}, err
	}
	defer func() { _ = unix.Munmap(page) }() // it has just been mapped
	regions, err := ReadMaps(unix.Gettid())
	for _, r := range regions {
		if r.Start == uint64(uintptr(pointer(page))) {
			return r.Mapped, nil
		}
	}
	return Mapped{}, cmp.Or(err, error(unix.ESTALE))
}

// ReadMaps lists a thread's mapped files. It fails for one that has exited.
func ReadMaps(tid int) ([]Region, error) {
	text, err := ReadFile(ProcPath(tid, "maps"))
	if err != nil {
		return nil, err
	}
	if text == "" {
		return nil, unix.ESRCH
	}
	var regions []Region
	for line := range strings.Lines(text) {
		f := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 6)
		if len(f) < 6 || f[3] == "00:00" {
			continue
		}
		start, end, _ := strings.Cut(f[0], "-")
		major, minor, _ := strings.Cut(f[3], ":")
		device := unix.Mkdev(uint32(number(major, 16)), uint32(number(minor, 16)))
		regions = append(regions, Region{
			Mapped: Mapped{Device: device, Inode: number(f[4], 10), Path: strings.TrimLeft(f[5], " ")},
			Start:  number(start, 16), End: number(end, 16), Shared: f[1][3] == 's', Writable: f[1][1] == 'w',
		})
	}
	return regions, nil
}

// PidfdTarget returns the thread that one of this process's pidfds refers to.
func PidfdTarget(fd int) (int, error) {
	text, err := ReadFile("/proc/self/fdinfo/" + strconv.Itoa(fd))
	if err != nil {
		return 0, err
	}
	_, rest, ok := strings.Cut(text, "\nPid:\t")
	if !ok {
		return 0, unix.EBADF
	}
	field, _, _ := strings.Cut(rest, "\n")
	if pid := int(number(field, 10)); pid > 0 {
		return pid, nil
	}
	return 0, unix.ESRCH
}

// PidfdThread makes pidfd_open refer to one thread, from Linux 6.9.
const PidfdThread = unix.O_EXCL

// HasThreadPidfds reports whether it does here. Otherwise a process's
// descriptors can be reached only through its first thread.
var HasThreadPidfds = sync.OnceValue(func() bool {
	fd, err := unix.PidfdOpen(unix.Getpid(), PidfdThread)
	unix.Close(fd)
	return err == nil
})
