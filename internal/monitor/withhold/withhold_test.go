package withhold

import (
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

var (
	bash, env    = Program{"/bin/bash", Shell}, Program{"/bin/env", Env}
	node, native = Program{"/bin/node", Interpreter}, Program{"/opt/agent", NoLauncher}
	cat          = Program{"/bin/cat", NoLauncher}
)

func TestRoles(t *testing.T) {
	for name, c := range map[string]struct {
		before part
		exec   Exec
		want   part
	}{
		"a program":                 {tool, Exec{Program: native}, agent},
		"a script for node":         {tool, Exec{Program: node, Script: true}, agent},
		"a shell script":            {tool, Exec{Program: bash, Script: true}, wrapper},
		"a shell with no script":    {wrapper, Exec{Program: bash}, agent},
		"env on a #! line":          {tool, Exec{Program: env, Script: true}, finder},
		"the shell that env starts": {finder, Exec{Program: bash}, wrapper},
		"another that env starts":   {finder, Exec{Program: node}, agent},
	} {
		got := Role{part: c.before}.FrozenIn(c.exec)
		if got.part != c.want || got.IsAgent() == got.Wraps() {
			t.Errorf("%s: got %v, want %v", name, got.part, c.want)
		}
	}
}

func TestWhichChildIsTheAgent(t *testing.T) {
	launcher, byNode := Role{agent, node, true}.Fork(), Role{agent, node, false}.Fork()
	compiled, shell := Role{agent, native, false}.Fork(), Role{agent, bash, false}.Fork()
	for name, c := range map[string]struct {
		child Role
		exec  Exec
		want  bool
	}{
		"what a launcher starts in front":     {launcher, Exec{Program: native, InFront: true}, true},
		"what it starts on a pipe":            {launcher, Exec{Program: native}, false},
		"a shell that it starts, as npm does": {launcher, Exec{Program: bash, InFront: true}, false},
		"what it starts once it has a model":  {launcher, Exec{Program: cat, InFront: true, Spoke: true}, false},
		"a relaunch":                          {byNode, Exec{Program: node, InFront: true}, true},
		"another program of node's":           {byNode, Exec{Program: cat, InFront: true}, false},
		"a tool server in JavaScript":         {byNode, Exec{Program: node, Known: true}, false},
		"a daemon":                            {compiled, Exec{Program: native, Known: true, Spoke: true}, true},
		"a copy of a program with no name":    {compiled, Exec{Program: native}, false},
		"a tool":                              {compiled, Exec{Program: cat, Known: true, InFront: true}, false},
		"a tool that a copy of it becomes":    {Role{agent, native, false}, Exec{Program: cat, Known: true}, false},
		"what a launcher becomes":             {Role{agent, node, true}, Exec{Program: native}, true},
		"a command of a shell":                {shell, Exec{Program: cat, InFront: true}, false},
		"the named program, run by any tool":  {Role{}, Exec{Program: native, Known: true, Named: true}, true},
		"the agent's own file, run as a tool": {Role{}, Exec{Program: native, Known: true}, false},
	} {
		if got := c.child.LeadsToAgent(c.exec); got != c.want {
			t.Errorf("%s: got %v", name, got)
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
