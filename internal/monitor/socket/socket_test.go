package socket_test

import (
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// ownAddresses are those at which the kernel chooses a port, or an abstract name.
var ownAddresses = map[string]kernel.Address{"internet": anyPort, "unix": kernel.UnixAddress("")[:2]}

func wantRefused(t *testing.T, err error) {
	t.Helper()
	if !explain.IsRefused(err) {
		t.Errorf("got %v, want a refusal", err)
	}
}

func wantReceived(t *testing.T, s socket.Call, text string, at label.Label) {
	t.Helper()
	if got, l := receive(s.FD()), s.Entry().In.Label; got != text || l != at {
		t.Errorf("received %q at %v, want %q at %v", got, l, text, at)
	}
}

func TestConnectionWithinSessionCarriesItsLabel(t *testing.T) {
	for name, a := range ownAddresses {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			server := l.process(label.Bottom)
			listener, at := server.serve(unix.SOCK_STREAM, a)
			for _, level := range []label.Label{secret, label.Bottom} { // the first leaves no mark on the second
				client := l.process(level).open(a.Family(), unix.SOCK_STREAM)
				testenv.OK(t, connect(client, at))
				end := server.accept(listener)
				testenv.OK(t, send(client, nil, "hello"))
				wantReceived(t, end, "hello", level)
				if end.Entry().Socket.Peer != client.Entry().Socket || server.P.Label != label.Bottom {
					t.Errorf("the ends are not paired, or the server has risen, to %v", server.P.Label)
				}
			}
		})
	}
}

func TestDatagramWithinSessionRaisesItsReceiver(t *testing.T) {
	for name, a := range ownAddresses {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			server, at := l.process(label.Bottom).serve(unix.SOCK_DGRAM, a)
			for _, level := range []label.Label{label.Bottom, secret} {
				testenv.OK(t, send(l.process(level).open(a.Family(), unix.SOCK_DGRAM), at, "hello"))
				wantReceived(t, server, "hello", level)
			}
		})
	}
}

func TestOnlyAPublicProcessConnectsOutside(t *testing.T) {
	l := newLab(t)
	listener, at := l.outside(unix.SOCK_STREAM)
	wantRefused(t, connect(l.process(secret).open(unix.AF_INET, unix.SOCK_STREAM), at))
	closed := l.process(label.Bottom)
	closed.P.Network.Reach = check.ReachNone
	wantRefused(t, connect(closed.open(unix.AF_INET, unix.SOCK_STREAM), at))
	if kernel.Ready(listener, unix.POLLIN) {
		t.Error("a connection that was refused has arrived")
	}
	testenv.OK(t, connect(l.process(label.Bottom).open(unix.AF_INET, unix.SOCK_STREAM), at))
	await(listener, unix.POLLIN)
}

func TestOnlyAPublicDatagramGoesOutside(t *testing.T) {
	l := newLab(t)
	receiver, at := l.outside(unix.SOCK_DGRAM)
	wantRefused(t, send(l.process(secret).open(unix.AF_INET, unix.SOCK_DGRAM), at, "secret"))
	testenv.OK(t, send(l.process(label.Bottom).open(unix.AF_INET, unix.SOCK_DGRAM), at, "public"))
	if got := receive(receiver); got != "public" {
		t.Errorf("the first datagram to arrive is %q", got)
	}
}

// A process outside could have the same port, or the data could leave by another route.
func TestOptionsThatLeaveOnlyPublicData(t *testing.T) {
	for name, spoil := range map[string]func(server, client socket.Call) error{
		"shared port": func(server, _ socket.Call) error { return server.SetOption(unix.SOL_SOCKET, unix.SO_REUSEPORT) },
		"corked":      func(_, client socket.Call) error { _, err := client.BeforeSend(unix.MSG_MORE, false); return err },
	} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			server, at := l.process(label.Bottom).serve(unix.SOCK_DGRAM, anyPort)
			high, low := l.process(secret).open(unix.AF_INET, unix.SOCK_DGRAM), l.process(label.Bottom).open(unix.AF_INET, unix.SOCK_DGRAM)
			testenv.OK(t, spoil(server, high))
			testenv.OK(t, spoil(server, low))
			wantRefused(t, send(high, at, "secret"))
			testenv.OK(t, send(low, at, "public"))
			wantReceived(t, server, "public", label.Bottom)
		})
	}
}

func TestWriteThatIsLeftToTheKernelCostsNoAllocation(t *testing.T) {
	l := newLab(t)
	_, at := l.outside(unix.SOCK_STREAM)
	s := l.process(label.Bottom).open(unix.AF_INET, unix.SOCK_STREAM)
	testenv.OK(t, connect(s, at))
	if n := testing.AllocsPerRun(100, func() {
		if copies, err := s.BeforeSend(0, true); copies || err != nil || s.BeforeWrite() != nil {
			t.Error("the write is not left to the kernel")
		}
	}); n != 0 {
		t.Errorf("it makes %v allocations", n)
	}
}
