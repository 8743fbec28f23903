// Package imagined gives the monitor's unit tests a session that traces no process.
// Its processes are only records, and the test makes their system calls for them.
package imagined

import (
	"path/filepath"
	"runtime"
	"testing"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/calls"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// A Session is the monitor's rooms, with a state directory of their own and its lock held.
type Session struct{ calls.Rooms }

// New returns a session with no process.
func New(t *testing.T, terms object.Terms) Session {
	runtime.LockOSThread()
	t.Cleanup(runtime.UnlockOSThread)
	dir := testenv.Must(state.OpenAt(filepath.Join(testenv.TempDir(t), "state")))
	s := Session{testenv.Must(calls.Furnish(dir, testenv.Must(audit.Open(dir)), terms, nil))}
	t.Cleanup(func() { s.Hold.Finish(); dir.Close() })
	testenv.OK(t, s.Hold.AwaitLock())
	return s
}

// Call adds a process with a label, and returns a call that it is making.
// pid must be the test's own, or that of a process which the test has started.
func (s Session) Call(pid int, labelName string) *flow.Act {
	p := &object.Process{PID: pid, Program: "test", Files: map[int]*object.Entry{}}
	p.Label, p.Ceiling = testenv.Label(labelName), label.Top
	p.Join(new(object.Space))
	t := &object.Thread{Task: &tracee.Task{Tracee: kernel.Tracee(pid), Creds: s.Tracer.Own(), Served: true}, Process: p}
	s.World.AddProcess(p)
	s.World.AddThread(t)
	return new(s.Engine.NewAct(t, p, "test"))
}

// OwnDescriptors is a tracer for processes whose descriptors are the test's own.
type OwnDescriptors struct{ *tracee.Tracer }

// Borrow returns fd itself.
func (OwnDescriptors) Borrow(_ *tracee.Task, fd int) (int, error) { return fd, nil }
