package explain

import (
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
)

// An outlet writes lines to standard error from a goroutine of its own, because
// whoever reads that, such as a pager, may never do so.
type outlet struct {
	queue   chan func()
	writing atomic.Pointer[time.Time] // since when, or nil
}

// Patience is how long a line may take to be written before standard error counts as unread.
const Patience = 250 * time.Millisecond

// mostQueued is more than a session says: each message, its repetition, and what follows each.
const mostQueued = 8 * mostSaid

// then has f run when all the earlier lines have been written. It reports false if the queue is full.
func (o *outlet) then(f func()) bool {
	if o.queue == nil {
		o.queue = make(chan func(), mostQueued)
		go func() {
			for next := range o.queue {
				next()
			}
		}()
	}
	select {
	case o.queue <- f:
		return true
	default:
		return false
	}
}

func lineOf(text string) []byte {
	return []byte("labsh: " + safetext.Line(strings.TrimSpace(text)) + "\n")
}

func (o *outlet) write(text string) {
	line := lineOf(text)
	o.then(func() {
		o.writing.Store(new(time.Now()))
		defer o.writing.Store(nil)
		for len(line) > 0 {
			n, err := unix.Write(unix.Stderr, line)
			if err == unix.EAGAIN { // a program has made it non-blocking
				_, err = unix.Poll([]unix.PollFd{{Fd: int32(unix.Stderr), Events: unix.POLLOUT}}, -1)
			}
			if err != nil && err != unix.EINTR {
				return // there is nowhere else to say it
			}
			line = line[max(n, 0):]
		}
	})
}

// WhenWritten has another goroutine call f once all that has been flushed is written. It
// reports false, and does not, if there is nothing to wait for or standard error is unread.
func (rep *Reporter) WhenWritten(f func()) bool {
	since := rep.out.writing.Load()
	return rep.out.queue != nil && (since == nil || time.Since(*since) < Patience) && rep.out.then(f)
}

// Drain is for the session's end. It waits until all has been written, or until abandoned says so.
func (rep *Reporter) Drain(abandoned func() bool) {
	written := make(chan struct{})
	if rep.out.queue == nil || !rep.out.then(func() { close(written) }) {
		return
	}
	for {
		select {
		case <-written:
			return
		case <-time.After(Patience):
			if abandoned() {
				return
			}
		}
	}
}
