package ix

import (
	"os"
	"os/signal"

	"golang.org/x/sys/unix"

	"ixlab/internal/wire"
)

// SIGLAB tells a process that the label behind one of its descriptors has
// changed. Linux has no such signal, so a real-time one stands in, and only
// processes that call NotifyLabelChange get it.
const SIGLAB = unix.Signal(40)

// Nochk says whether reads and writes on fd are exempt from label checks, and
// returns the previous setting. Descriptors start exempt, but exemption counts
// only while the process has the capability label.NoChk.
func Nochk(fd int, exempt bool) (was bool, err error) {
	reply, err := wire.Call(wire.Request{Op: wire.Nochk, FD: fd, On: exempt})
	return reply.On, err
}

// Unsafe returns the descriptors that are known to be safe to read and safe to
// write: those that passed a check and have seen no label change since. If the
// caller has the capability label.NoChk, the descriptors in read and write then
// lose that standing. After SIGLAB, Unsafe tells which descriptor it was for.
func Unsafe(read, write []int) (safeRead, safeWrite []int, err error) {
	reply, err := wire.Call(wire.Request{Op: wire.Unsafe, Read: read, Write: write})
	return reply.Read, reply.Write, err
}

// Pex takes or gives up process-exclusive access to the file behind fd. While
// the caller holds it, other processes get EBUSY. A pipe carries data only when
// both ends are held, or neither.
func Pex(fd int, exclusive bool) error {
	_, err := wire.Call(wire.Request{Op: wire.Pex, FD: fd, On: exclusive})
	return err
}

// NotifyLabelChange sends SIGLAB to c whenever the label behind one of the
// caller's descriptors changes, until signal.Stop(c). As with signal.Notify, c
// needs a buffer.
func NotifyLabelChange(c chan<- os.Signal) error {
	signal.Notify(c, SIGLAB)
	_, err := wire.Call(wire.Request{Op: wire.Notify, On: true, Signal: int(SIGLAB)})
	if err != nil {
		signal.Stop(c)
	}
	return err
}
