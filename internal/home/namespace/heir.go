package namespace

// A session that is killed cannot tidy up. So the inner labsh may ask for an heir: a third
// process, in the user's own namespaces, which runs on only if the inner one is killed.

import (
	"io"
	"os"
	"strings"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	heirRequest  = "heir"
	heirArgument = "--heir-of-session" // no flag of labsh's, so only AsHeir takes it
)

// heir is the process ID of the outer labsh's, or 0.
var heir atomic.Int32

// WantHeir has the outer labsh start one, once.
func (in *Inner) WantHeir() {
	_ = send(in.requests, heirRequest) // else the outer labsh has gone, and this one is about to
}

// startHeir gives the heir a pipe whose other end closes when this process ends.
func startHeir() {
	var ends [2]int
	if heir.Load() != 0 || unix.Pipe2(ends[:], unix.O_CLOEXEC) != nil {
		return
	}
	defer unix.Close(ends[0])
	in := uintptr(ends[0]) // as its output too, so that it holds nothing of the caller's
	attributes := &syscall.ProcAttr{Env: os.Environ(), Files: []uintptr{in, in, in}, Sys: &syscall.SysProcAttr{Setsid: true}}
	pid, _ := syscall.ForkExec("/proc/self/exe", []string{os.Args[0], heirArgument}, attributes) // without one, the next labsh tidies up
	heir.Store(int32(pid))
}

// dismissHeir is for a session that has ended in good order.
func dismissHeir() {
	if pid := int(heir.Load()); pid != 0 {
		_ = unix.Kill(pid, unix.SIGKILL) // it is a child that has not been reaped
		_, _ = unix.Wait4(pid, nil, 0, nil)
	}
}

// AsHeir reports whether this process is an heir. If so, it first waits for the outer labsh to end.
func AsHeir() bool {
	if strings.Join(os.Args[1:], " ") != heirArgument {
		return false
	}
	_, _ = io.Copy(io.Discard, os.Stdin) // nothing is ever sent
	return true
}
