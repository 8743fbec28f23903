package socket_test

import (
	"net/netip"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/calls"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/socket"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

var secret = testenv.Label("secret")

// A lab is a session whose processes are only imagined. Their sockets are the test's own, on loopback.
type lab struct {
	calls.Rooms
	t *testing.T
}

// ownDescriptors is a socket.Tracer for such processes.
type ownDescriptors struct{ *tracee.Tracer }

func (ownDescriptors) Borrow(_ *tracee.Task, fd int) (int, error) { return fd, nil }

func newLab(t *testing.T) *lab {
	runtime.LockOSThread()
	t.Cleanup(runtime.UnlockOSThread)
	dir := testenv.Must(state.OpenAt(testenv.TempDir(t) + "/state"))
	r := testenv.Must(calls.Furnish(dir, testenv.Must(audit.Open(dir)), object.Terms{}, nil))
	t.Cleanup(func() { r.Hold.Finish(); dir.Close() }) // which closes the sockets
	testenv.OK(t, r.Hold.AwaitLock())
	r.Sockets = socket.New(dir, r.Hold, ownDescriptors{r.Tracer}, r.World, r.Reporter, r.Labels, r.Tables)
	r.Sockets.Begin(state.Network{}, func(f func()) { f() })
	return &lab{r, t}
}

// A process is its own socket.Caller, and has no use for paths.
type process struct {
	socket.Caller
	act flow.Act
	P   *object.Process
	lab *lab
}

func (*process) Resumed() bool { return false }

func (l *lab) process(at label.Label) *process {
	p := &object.Process{PID: len(l.World.Processes) + 1<<30, Began: true, Files: map[int]*object.Entry{}, Space: new(object.Space)}
	p.Label, p.Ceiling, p.Space.Highest = at, label.Top, at
	l.World.AddProcess(p)
	t := &object.Thread{Task: &tracee.Task{Creds: l.Tracer.Own()}, Process: p}
	return &process{P: p, act: l.Engine.NewAct(t, p, "test"), lab: l}
}

func (p *process) install(fd int, d *object.Description) socket.Call {
	e := p.P.NewEntry(d)
	e.Checked = true
	p.lab.World.Install(p.P, fd, e)
	return testenv.Must(p.lab.Sockets.On(&p.act, p, e, fd).Borrow())
}

func (p *process) open(family, kind int) socket.Call {
	fd, d, err := p.lab.Sockets.Open(&p.act, family, kind, 0)
	testenv.OK(p.lab.t, err)
	return p.install(fd, d)
}

// anyPort is a port of 127.0.0.1 that the kernel chooses.
var anyPort = kernel.InternetAddress(unix.AF_INET, netip.MustParseAddrPort("127.0.0.1:0"))

// serve returns a socket of p's that receives at a, and the address that it got.
func (p *process) serve(kind int, a kernel.Address) (socket.Call, kernel.Address) {
	s := p.open(a.Family(), kind)
	testenv.OK(p.lab.t, s.Bind(a))
	if kind == unix.SOCK_STREAM {
		made, err := s.Listen(1)
		if testenv.OK(p.lab.t, err); !made {
			testenv.OK(p.lab.t, unix.Listen(s.FD(), 1))
		}
	}
	return s, testenv.Must(kernel.LocalAddress(s.FD()))
}

// outside is serve for a socket that the session knows nothing of.
func (l *lab) outside(kind int) (int, kernel.Address) {
	fd := testenv.Must(l.Hold.Keep(unix.Socket(unix.AF_INET, kind|unix.SOCK_CLOEXEC, 0)))
	testenv.OK(l.t, kernel.Bind(fd, anyPort))
	if kind == unix.SOCK_STREAM {
		testenv.OK(l.t, unix.Listen(fd, 1))
	}
	return fd, testenv.Must(kernel.LocalAddress(fd))
}

// finish tries a call again for as long as it is blocked, as the monitor does.
func finish(s socket.Call, attempt func() error) error {
	for {
		err := attempt()
		b, blocked := err.(socket.Blocked)
		if !blocked {
			return err
		}
		await(s.FD(), b.Events)
	}
}

func await(fd int, events int16) {
	for !kernel.Ready(fd, events) {
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: events}}, -1) // a signal only makes it look again
	}
}

func connect(s socket.Call, a kernel.Address) error {
	return finish(s, func() error { return s.Connect(a) })
}

func (p *process) accept(listener socket.Call) (end socket.Call) {
	testenv.OK(p.lab.t, finish(listener, func() error {
		fd, d, _, err := listener.Accept(0, false)
		if err == nil {
			end = p.install(fd, d)
		}
		return err
	}))
	return end
}

func send(s socket.Call, to kernel.Address, text string) error {
	_, err := s.Send(socket.Message{To: to, Data: []byte(text)})
	return err
}

// receive waits for data, and returns the first of it.
func receive(fd int) string {
	await(fd, unix.POLLIN)
	data := make([]byte, 64)
	return string(data[:testenv.Must(unix.Read(fd, data))])
}
