package badcall

import (
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

// self is a Caller with the test's descriptors, and no memory.
type self struct{}

func (self) Read(uint64, []byte) error     { return unix.EFAULT }
func (self) String(uint64) (string, error) { return "", unix.EFAULT }
func (self) Borrow(fd int) int             { return fd }

// A rehearsal is harmless only because it names something that does not exist.
func TestEveryShapeNamesSomething(t *testing.T) {
	names := []argument{descriptor, absent, source, sink, process, path}
	for name, s := range shapes {
		if !slices.ContainsFunc(s.args, func(a argument) bool { return slices.Contains(names, a) }) {
			t.Errorf("a rehearsal of %s would be the call itself", name)
		}
	}
}

func TestKernelAcceptsWhatIsNotRehearsed(t *testing.T) {
	for _, c := range []struct {
		name       string
		number     int
		sound, bad uint64
	}{
		{"openat", unix.SYS_OPENAT, readerFlags, unix.O_TMPFILE},
		{"faccessat", unix.SYS_FACCESSAT, accessModes, accessModes + 1},
	} {
		s := shapes[c.name]
		if errno, ended := s.Rehearse(c.number, [6]uint64{2: c.bad}, self{}); !ended || errno != unix.EINVAL {
			t.Errorf("%s with %#x gave %v, and ended is %v", c.name, c.bad, errno, ended)
		}
		s.sound = nil
		if errno, ended := s.Rehearse(c.number, [6]uint64{2: c.sound}, self{}); ended {
			t.Errorf("the kernel refuses %s with %#x: %v", c.name, c.sound, errno)
		}
	}
}

func TestDescriptorsAreLentOnlyToBeRefused(t *testing.T) {
	pipe := func() (r, w uint64) {
		reader, writer := testenv.Pipe(t)
		testenv.Must(writer.WriteString("x"))
		return uint64(reader.Fd()), uint64(writer.Fd())
	}
	r, _ := pipe()
	_, w := pipe()
	if errno, ended := shapes["splice"].Rehearse(unix.SYS_SPLICE, [6]uint64{r, 0, w, 0, 1}, self{}); ended {
		t.Errorf("a sound splice ended, with %d", errno)
	}
	if left := testenv.Must(unix.IoctlGetInt(int(r), unix.TIOCINQ)); left != 1 {
		t.Errorf("a rehearsal moved data: %d bytes are left", left)
	}
	if errno, ended := shapes["pread64"].Rehearse(unix.SYS_PREAD64, [6]uint64{w, 0, 1}, self{}); !ended || errno != unix.ESPIPE {
		t.Errorf("pread of a pipe's writing end gave %v, and ended is %v", errno, ended)
	}
}
