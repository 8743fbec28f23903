package tracee

// How long a call may sleep.

import (
	"math"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

type limit struct {
	length    time.Duration // negative if there is none
	result    int64         // of a call that reaches it with nothing done
	renews    bool          // it begins again whenever some data has moved
	afterData bool          // it runs only once some has
}

var noLimit = limit{length: -1}

const tryAgain = -int64(unix.EAGAIN)

// timeLimit returns the limit of one of the filter's sleepers.
func (tr *Tracer) timeLimit(t *Task, call request) limit {
	switch tr.filter.Sleeper(call.number) {
	case "epoll_wait", "epoll_pwait":
		return limit{length: time.Duration(int32(call.args[3])) * time.Millisecond}
	case "epoll_pwait2":
		return t.limitAt(call.args[3], 0)
	case "rt_sigtimedwait":
		return t.limitAt(call.args[2], tryAgain)
	case "semtimedop":
		return t.limitAt(call.args[3], tryAgain)
	case "accept", "accept4":
		return tr.descriptorLimit(t, call.args[0], unix.POLLIN)
	}
	x, ok := transfers[call.number]
	if !ok || x.events == 0 {
		return noLimit
	}
	l := tr.descriptorLimit(t, call.args[x.fd], x.events)
	if l == noLimit && call.number == unix.SYS_SPLICE {
		return tr.descriptorLimit(t, call.args[0], unix.POLLIN)
	}
	l.renews = l.renews || x.layout == messages || x.layout == counted // the kernel makes a call of each part
	return l
}

// limitAt reads a struct timespec. A null address is no limit.
func (t *Task) limitAt(addr uint64, result int64) limit {
	const longest = math.MaxInt32 // seconds, so that no sum overflows
	var spec unix.Timespec
	if t.Memory().Read(addr, kernel.Bytes(&spec)) != nil || spec.Sec > longest {
		return noLimit
	}
	return limit{length: time.Duration(spec.Nano()), result: result}
}

// descriptorLimit returns the limit that a socket or a terminal of t's puts on a wait for events.
func (tr *Tracer) descriptorLimit(t *Task, number uint64, events int16) limit {
	f, ok := tr.examineEnd(t, number)
	switch {
	case ok && f.Mode&unix.S_IFMT == unix.S_IFSOCK:
		if length := SocketTimeLimit(f.fd, events); length > 0 {
			return limit{length: length, result: tryAgain, renews: events == unix.POLLOUT && f.option(unix.SO_DOMAIN) == unix.AF_UNIX}
		}
	case ok && events == unix.POLLIN:
		if least, tenths := f.rawTerminal(); tenths > 0 {
			return limit{length: time.Duration(tenths) * time.Second / 10, renews: true, afterData: least > 0}
		}
	}
	return noLimit
}

// SocketTimeLimit returns how long a call may wait for events, or 0 if for ever.
func SocketTimeLimit(fd int, events int16) time.Duration {
	option := unix.SO_SNDTIMEO
	if events == unix.POLLIN {
		option = unix.SO_RCVTIMEO
	}
	limit, err := unix.GetsockoptTimeval(fd, unix.SOL_SOCKET, option)
	if err != nil || limit.Sec > math.MaxInt32 {
		return 0
	}
	return time.Duration(limit.Nano())
}
