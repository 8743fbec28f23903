package terminal_test

import (
	"bytes"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/terminal"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
	"ixlab/test/testenv/imagined"
)

func TestALowerProcessSeesTheModesAsTheyWere(t *testing.T) {
	s := imagined.New(t, object.Terms{Output: label.Top})
	k := terminal.New(s.World, imagined.OwnDescriptors{})
	fd := testenv.Must(unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0))
	defer unix.Close(fd)
	e := &object.Entry{Description: &object.Description{In: s.World.Keyboard, Out: s.World.Screen}}
	request := func(a *flow.Act, request uint32) []byte { return testenv.Must(k.Request(a, fd, e, request, 0)) }
	real := func() []byte { return testenv.Must(kernel.ReadModes(fd))[unix.TCGETS] }
	low, high, before := s.Call(os.Getpid(), "public"), s.Call(os.Getpid(), "secret"), real()

	request(high, unix.TCSETS)
	modes := testenv.Must(unix.IoctlGetTermios(fd, unix.TCGETS))
	modes.Lflag ^= unix.ECHO
	testenv.OK(t, unix.IoctlSetTermios(fd, unix.TCSETS, modes))
	if seen := request(low, unix.TCGETS); !bytes.Equal(seen, before) || bytes.Equal(seen, real()) {
		t.Errorf("the lower process sees %x, want %x", seen, before)
	}
	if request(high, unix.TCGETS) != nil {
		t.Error("the modes are hidden from the process that set them")
	}

	request(low, unix.TCSETS)
	if !bytes.Equal(real(), before) || request(low, unix.TCGETS) != nil {
		t.Error("a change by the lower process did not put the modes back and end the hiding")
	}
	if _, err := k.Request(low, fd, e, unix.TIOCSETD, 0); err != unix.ENOTTY {
		t.Errorf("a request that is not listed: got %v", err)
	}
}
