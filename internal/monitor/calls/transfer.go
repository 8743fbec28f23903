package calls

// Calls that move data from one descriptor to another. Each is a read and
// then a write, as if the data had passed through the caller, unless it
// goes from file to file under --flows data.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/socket"
)

// A transfer names its ends. An offset is an address, or 0 for the seek pointer.
type transfer struct {
	in, out             int
	inOffset, outOffset uint64
	count               uint64
	nonblocking         bool
}

func sysSendfile(c *call) answer {
	return c.transfer(transfer{out: c.int(0), in: c.int(1), inOffset: c.args[2], count: c.args[3]})
}

func (c *call) spliceArgs() transfer {
	return transfer{in: c.int(0), inOffset: c.args[1], out: c.int(2), outOffset: c.args[3], count: c.args[4]}
}

func sysSplice(c *call) answer {
	x := c.spliceArgs()
	x.nonblocking = c.int(5)&unix.SPLICE_F_NONBLOCK != 0
	return c.transfer(x)
}

func sysTee(c *call) answer {
	return c.transfer(transfer{in: c.int(0), out: c.int(1), nonblocking: c.int(3)&unix.SPLICE_F_NONBLOCK != 0})
}

func sysCopyFileRange(c *call) answer { return c.betweenFiles(c.spliceArgs()) }

// betweenFiles is for calls that programs try on anything, and that the kernel
// refuses unless both ends are regular files.
func (c *call) betweenFiles(x transfer) answer {
	for _, fd := range [...]int{x.in, x.out} {
		if e, err := c.entry(fd); err != nil || e.FileType != unix.S_IFREG {
			return unless(err)
		}
	}
	return c.transfer(x)
}

func (c *call) transfer(x transfer) answer {
	out, err := c.usable(x.out, true)
	if err != nil {
		return done(err)
	}
	if copied, err := c.copyFile(x.in, out); copied || err != nil {
		return unless(err)
	}
	in, err := c.read(x.in, x.inOffset == 0)
	if err != nil {
		return c.partly(err)
	}
	if c.Mutes(out) {
		return c.partly(unix.EINVAL) // on which callers copy for themselves
	} else if out.Socket != nil {
		c.onSocket(out, x.out).Cork()
	}
	if _, err := c.write(x.out, x.outOffset == 0); err != nil {
		return c.partly(c.brokenPipe(err))
	}
	toStream := out.FileType == unix.S_IFIFO || out.FileType == unix.S_IFSOCK && c.number == unix.SYS_SENDFILE
	if !c.terms.DataOnly && in.FileType == unix.S_IFREG && in.In.Disk != nil && toStream && x.outOffset == 0 && c.number != unix.SYS_TEE {
		return c.copyOut(x, out)
	}
	if !x.nonblocking {
		c.mayWait(x.in, unix.POLLIN)
		c.mayWait(x.out, unix.POLLOUT)
	}
	return proceed
}

// copyFile judges a copy between two files, if it need not raise the caller.
// In a multilevel place it must, since the caller's label says whose the file is.
func (c *call) copyFile(fd int, out *object.Entry) (bool, error) {
	in, err := c.entry(fd)
	if err != nil || in.FileType != unix.S_IFREG || out.FileType != unix.S_IFREG || c.Collects(out) || out.Out.Disk != nil && c.dir.IsMultilevel(out.Out.Disk.Path) {
		return false, err
	}
	if err := c.mayMove(in, fd, false); err != nil {
		return false, err
	}
	return c.CopyThrough(in, out)
}

// copyOut copies from a file to a pipe or socket. The kernel would only lend
// the file's pages, and whatever was later written to them would arrive too.
func (c *call) copyOut(x transfer, out *object.Entry) answer {
	from, err := c.tracer.Borrow(c.T.Task, x.in)
	if err != nil {
		return done(err)
	}
	to, err := c.tracer.Borrow(c.T.Task, x.out)
	if err != nil {
		return done(err)
	}
	var offset int64
	if x.inOffset != 0 {
		err = c.load(x.inOffset, kernel.Bytes(&offset))
	} else {
		offset, err = unix.Seek(from, 0, unix.SEEK_CUR)
	}
	if err != nil {
		return c.partly(err)
	}
	most := uint64(hold.Chunk)
	if out.Socket == nil {
		most = 64 << 10 // what a pipe holds
	}
	data := c.hold.Buffer(int(min(x.count-uint64(c.wait.progress), most)))
	n, err := unix.Pread(from, data, offset)
	if err != nil || n == 0 {
		return c.partly(err)
	}
	if out.Socket != nil {
		n, err = c.onSocket(out, x.out).SendChecked(to, socket.Message{Data: data[:n]})
	} else {
		n, err = kernel.WritePipe(to, data[:n])
	}
	switch {
	case err == unix.EAGAIN && !x.nonblocking:
		return c.blockOnSocket(to, unix.POLLOUT, err)
	case err != nil:
		return c.partly(c.brokenPipe(err))
	}
	if offset += int64(n); x.inOffset != 0 {
		err = c.store(x.inOffset, kernel.Bytes(&offset))
	} else {
		_, err = unix.Seek(from, offset, unix.SEEK_SET)
	}
	c.wait.progress += n
	if err == nil && out.Socket != nil && uint64(c.wait.progress) < x.count && c.wait.progress < mostAtOnce {
		return c.blockOnSocket(to, unix.POLLOUT, nil)
	}
	return c.partly(err)
}

// sysVmsplice writes by copying, for the same reason: the caller could fill
// its pages with something else while they lay in the pipe.
func sysVmsplice(c *call) answer {
	e, err := c.entry(c.int(0))
	switch {
	case err != nil || e.FileType != unix.S_IFIFO:
		return unless(err) // the kernel refuses it
	case !e.Writable:
		return c.readCall(flow.AtOffset)
	}
	if _, err := c.write(c.int(0), flow.AtOffset); err != nil {
		return done(c.brokenPipe(err))
	}
	spans, err := c.loadSpans(c.args[1], c.args[2])
	if err != nil {
		return done(err)
	}
	data, _, err := c.gather(spans, 0, true)
	if err != nil || len(data) == 0 {
		return done(err)
	}
	to, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	n, err := kernel.WritePipe(to, data)
	if err == unix.EAGAIN && c.int(3)&unix.SPLICE_F_NONBLOCK == 0 {
		return c.block(to, unix.POLLOUT)
	}
	return result(n, c.brokenPipe(err))
}

// cloneRange is FICLONERANGE, whose source descriptor is in memory.
func (c *call) cloneRange() answer {
	var r unix.FileCloneRange
	if err := c.load(c.args[2], kernel.Bytes(&r)); err != nil {
		return done(err)
	}
	x := transfer{in: int(r.Src_fd), out: c.int(0), inOffset: 1, outOffset: 1}
	if a := c.betweenFiles(x); a.kind != proceeds {
		return a
	}
	from, err := c.tracer.Borrow(c.T.Task, x.in)
	if err != nil {
		return done(err)
	}
	to, err := c.tracer.Borrow(c.T.Task, x.out)
	if err != nil {
		return done(err)
	}
	r.Src_fd = int64(from)
	return done(c.asCaller(func() error { return unix.IoctlFileCloneRange(to, &r) }))
}
