package park

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
)

// A queue is the calls that wait for the same events of one socket or pipe. It has a
// descriptor of its own, which is closed as soon as none is left.
type queue struct {
	queueKey
	fd     int
	awake  []*spot
	dozing []*tracee.Task
}

type queueKey struct {
	file   state.ID
	events int16
}

// queues has them all in one epoll set.
type queues struct {
	epoll      int // -1 until it is needed
	byKey      map[queueKey]*queue
	byFD       map[int32]*queue
	muted      []*queue // out of the set while a roused thread comes back
	mutedUntil time.Duration
}

func (qs *queues) descriptor() int {
	if len(qs.byKey) == 0 {
		return -1
	}
	return qs.epoll
}

// join puts s in the queue for its descriptor.
func (qs *queues) join(s *spot) error {
	var stat unix.Stat_t
	if err := unix.Fstat(s.wait.FD, &stat); err != nil {
		return err
	}
	key := queueKey{state.ID{Dev: stat.Dev, Ino: stat.Ino}, s.wait.Events}
	if qs.byKey[key] == nil {
		if err := qs.open(key, s.wait.FD); err != nil {
			return err
		}
	}
	s.queue = qs.byKey[key]
	s.queue.awake = append(s.queue.awake, s)
	return nil
}

func (qs *queues) open(key queueKey, fd int) (err error) {
	if qs.epoll == -1 {
		qs.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
		if err != nil {
			return err
		}
		qs.byKey, qs.byFD = map[queueKey]*queue{}, map[int32]*queue{}
	}
	q := &queue{queueKey: key}
	q.fd, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return err
	}
	if err := qs.control(unix.EPOLL_CTL_ADD, q, uint32(key.events)); err != nil {
		unix.Close(q.fd)
		return err
	}
	qs.byKey[key], qs.byFD[int32(q.fd)] = q, q
	return nil
}

func (qs *queues) control(op int, q *queue, events uint32) error {
	return unix.EpollCtl(qs.epoll, op, q.fd, &unix.EpollEvent{Events: events, Fd: int32(q.fd)})
}

func (qs *queues) leave(s *spot) {
	if q := s.queue; q != nil {
		q.awake = slices.DeleteFunc(q.awake, func(other *spot) bool { return other == s })
		qs.closeIfEmpty(q)
	}
}

func (qs *queues) closeIfEmpty(q *queue) {
	if len(q.awake)+len(q.dozing) > 0 {
		return
	}
	_ = qs.control(unix.EPOLL_CTL_DEL, q, 0) // it is in the set
	unix.Close(q.fd)
	delete(qs.byKey, q.queueKey)
	delete(qs.byFD, int32(q.fd))
	q.fd = -1
}

// doze has the thread of s wait in the kernel, and keeps its place.
func (qs *queues) doze(s *spot) {
	q, t := s.queue, s.task
	q.dozing = append(q.dozing, t)
	t.Doze(func() {
		q.dozing = slices.DeleteFunc(q.dozing, func(other *tracee.Task) bool { return other == t })
		qs.closeIfEmpty(q)
	})
}

func (qs *queues) ready() (ready []*queue) {
	var events [64]unix.EpollEvent
	n, _ := unix.EpollWait(qs.epoll, events[:], 0) // if a signal comes first, the loop asks again
	for _, event := range events[:max(n, 0)] {
		ready = append(ready, qs.byFD[event.Fd])
	}
	return ready
}

func (q *queue) ready() bool {
	fds := []unix.PollFd{{Fd: int32(q.fd), Events: q.events}}
	n, _ := unix.Poll(fds, 0) // as above
	return n > 0
}

// rouseOne wakes the first of q's dozing threads, and gives it a moment to take the event.
func (qs *queues) rouseOne(q *queue, now time.Duration) {
	if len(q.dozing) == 0 {
		return
	}
	q.dozing[0].Rouse()
	q.dozing = slices.Delete(q.dozing, 0, 1)
	if qs.closeIfEmpty(q); q.fd == -1 {
		return
	}
	if len(qs.muted) == 0 {
		qs.mutedUntil = now + leastPause
	}
	qs.muted = append(qs.muted, q)
	_ = qs.control(unix.EPOLL_CTL_MOD, q, unix.EPOLLONESHOT) // else more are roused than need be
}

func (qs *queues) unmuteAt() time.Duration {
	if len(qs.muted) == 0 {
		return never
	}
	return qs.mutedUntil
}

func (qs *queues) unmute(now time.Duration) {
	if now < qs.unmuteAt() {
		return
	}
	for _, q := range qs.muted {
		if q.fd != -1 {
			_ = qs.control(unix.EPOLL_CTL_MOD, q, uint32(q.events)) // a change needs no memory
		}
	}
	qs.muted = nil
}
