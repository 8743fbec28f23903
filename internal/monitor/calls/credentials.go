package calls

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
)

// sendAsItself has the kernel make a sendmsg whose reader is told who sent it,
// since the monitor may not claim to be another process. That is safe while
// nobody can change the message: its header and ancillary data must lie in
// private memory, whose other users are halted. It reports false if it has
// done nothing.
func (c *call) sendAsItself(e *object.Entry, fd, flags int) (answer, bool) {
	const whole = 16 << 10 // a socket with room takes this much without waiting
	if peer := e.Socket.Peer; peer == nil || !peer.PassesCredentials || e.Socket.Family != unix.AF_UNIX ||
		c.wait.progress > 0 || !kernel.Ready(fd, unix.POLLOUT) {
		return answer{}, false
	}
	regions, ok := c.family.Regions(c.P.Space)
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Writes != nil && t.Flight.Writes.Proc != nil })
	private := func(addr, size uint64) bool {
		addr = kernel.Untagged(addr)
		return !slices.ContainsFunc(regions, func(r kernel.Region) bool { return r.Start < addr+size && addr < r.End })
	}
	var h messageHeader
	if !ok || !private(c.args[1], headerSize) || c.load(c.args[1], kernel.Bytes(&h)) != nil || h.name != 0 {
		return answer{}, false
	}
	out, err := c.loadMessage(c.args[1])
	var size uint64
	for _, s := range out.spans {
		size += min(s.size, whole+1)
	}
	if err != nil || size > whole || h.length > 0 && !private(h.control, h.length) {
		return answer{}, false
	}
	if _, err = c.write(c.int(0), flow.AtOffset); err == nil {
		err = c.vetControl(out.control, e.Out)
	}
	if err != nil {
		return done(c.sendError(err, flags)), true
	}
	_, _ = c.run() // the caller has the error
	return answered, true
}
