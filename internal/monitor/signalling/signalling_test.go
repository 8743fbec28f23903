package signalling_test

import (
	"os"
	"os/exec"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/signalling"
	"ixlab/test/testenv"
	"ixlab/test/testenv/imagined"
)

// untraced is a tracer that expects no child.
type untraced struct{ imagined.OwnDescriptors }

func (untraced) AwaitsBirth(int) bool { return false }

func newGate(t *testing.T) (imagined.Session, *signalling.Gate) {
	s := imagined.New(t, object.Terms{})
	return s, signalling.New(untraced{imagined.OwnDescriptors{Tracer: s.Tracer}}, s.World, s.Ledger, s.Family)
}

// sleeper starts a process in a group of its own.
func sleeper(t *testing.T) int {
	cmd := exec.Command("sleep", "600")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	testenv.OK(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return cmd.Process.Pid
}

func TestOnlyMembersMayBeChosen(t *testing.T) {
	s, g := newGate(t)
	a, other := s.Call(os.Getpid(), "public"), sleeper(t)
	fd := testenv.Must(unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
	defer unix.Close(fd)
	e := &object.Entry{Description: new(object.Description)}
	for _, member := range []bool{false, true} {
		if member {
			s.Call(other, "public")
		}
		_, sent := g.Send(a, other, unix.SIGWINCH, false)
		for name, err := range map[string]error{
			"kill": sent, "setpgid": g.MayJoin(a, 0, other),
			"an owner": g.SetOwnerID(a, fd, e, int32(other)), "a group as owner": g.SetOwnerID(a, fd, e, -int32(other)),
		} {
			if member && err != nil || !member && !explain.IsRefused(err) {
				t.Errorf("%s, member = %v: got %v", name, member, err)
			}
		}
		if owner := testenv.Must(kernel.OwnerOf(fd)); (owner.ID != 0) != member {
			t.Errorf("member = %v: the owner is %+v", member, owner)
		}
	}
}

func TestASignalThatWouldBeCaughtDoesNotGoDown(t *testing.T) {
	s, g := newGate(t)
	s.Call(os.Getpid(), "public") // which catches SIGWINCH, as any Go program does
	for name, wantDropped := range map[string]bool{"public": false, "secret": true} {
		if dropped := testenv.Must(g.Send(s.Call(sleeper(t), name), os.Getpid(), unix.SIGWINCH, false)); dropped != wantDropped {
			t.Errorf("from %s: dropped = %v", name, dropped)
		}
	}
}
