package withhold

import (
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

func TestRoles(t *testing.T) {
	for name, c := range map[string]struct {
		before  part
		program Launcher
		script  bool
		want    part
	}{
		"a program":                 {tool, NoLauncher, false, agent},
		"a script in Python":        {tool, NoLauncher, true, agent},
		"a shell script":            {tool, Shell, true, wrapper},
		"a shell with no script":    {wrapper, Shell, false, agent},
		"env on a #! line":          {tool, Env, true, interpreter},
		"the shell that env starts": {interpreter, Shell, false, wrapper},
		"another that env starts":   {interpreter, NoLauncher, false, agent},
	} {
		got := Role{c.before}.FrozenIn(c.program, c.script)
		if got.part != c.want || got.IsAgent() == got.Wraps() {
			t.Errorf("%s: got %v, want %v", name, got.part, c.want)
		}
	}
}

func TestTheEndIsMetOnceAndAfterTheLine(t *testing.T) {
	var l Line
	if l.Begun() {
		t.Fatal("a new line has begun")
	}
	l.Begin("abc")
	for i, read := range []struct {
		rest   string
		n      int
		metEnd bool
	}{{"abc", 0, false}, {"abc", 2, false}, {"c", 1, false}, {"", 0, true}, {"", 0, false}} {
		if rest, metEnd := string(l.Rest()), l.Take(read.n); rest != read.rest || metEnd != read.metEnd || !l.Begun() {
			t.Errorf("read %d: got %q and %v, want %+v", i, rest, metEnd, read)
		}
	}
}

func TestAToolWritesOnAndSeesTheAgentClose(t *testing.T) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	agent, tool := ends[0], ends[1]
	defer unix.Close(tool)
	var closed atomic.Bool
	r := Reader{FD: agent, IsOpen: func() bool { return !closed.Load() }, Post: func(f func()) { f() }}
	if err := r.Discard(); err != nil {
		t.Fatal(err)
	}
	for range 100 { // far more than the socket holds
		if _, err := unix.Write(tool, make([]byte, 64<<10)); err != nil {
			t.Fatal(err)
		}
	}
	if _, _, err := unix.Recvfrom(tool, make([]byte, 1), unix.MSG_DONTWAIT); err != unix.EAGAIN {
		t.Fatalf("while the agent has it open: got %v, want EAGAIN", err)
	}
	unix.Close(agent)
	closed.Store(true)
	if n, err := unix.Read(tool, make([]byte, 1)); n != 0 || err != nil {
		t.Errorf("afterwards: got %d and %v, want the end", n, err)
	}
}
